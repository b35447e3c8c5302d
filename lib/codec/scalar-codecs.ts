import { types } from 'node:util';
import { doubleValue, isVectorValue, vectorElements } from '../values/fields';
import { ownValue, valueKindOf } from '../values/foreign';
import { GeoPoint } from '../values/geo-point';
import { isoText } from '../values/iso-time';
import { Ref } from '../values/ref';
import { fullName, hasLoneSurrogate, pathProblem, splitName } from '../values/resource-path';
import { isStorableTime, parseTimestamp, Timestamp } from '../values/timestamp';
import { Vector, vectorProblem } from '../values/vector';
import type { WireValue } from '../values/wire';
import { isDate, isPlainObject } from './kinds';
import { copyBuiltIn, scalarCodec } from './scalar-codec';
import type { AnyClass, ValueCodec } from './value-codec';
import type { Writer } from './writer';

export const stringCodec = scalarCodec({
  expected: 'a string',
  json: 'string',
  decode: (wire, reader) => wire.stringValue ?? reader.mismatch('a string', wire),
  write(value, writer) {
    if (typeof value !== 'string') return undefined;
    if (hasLoneSurrogate(value)) writer.fail('the text holds half of a surrogate pair; mend it with toWellFormed()');
    return { stringValue: value };
  },
});

export const booleanCodec = scalarCodec({
  expected: 'a boolean',
  json: 'boolean',
  decode: (wire, reader) => wire.booleanValue ?? reader.mismatch('a boolean', wire),
  write: (value) => (typeof value === 'boolean' ? { booleanValue: value } : undefined),
});

const MILLISECOND_TEXT_LENGTH = '2030-01-01T00:00:00.000Z'.length;

export const dateCodec = scalarCodec({
  expected: 'a Date',
  json: 'time',
  copy: copyBuiltIn,
  readsTime: true,
  decode(wire, reader) {
    const text = wire.timestampValue;
    if (text === undefined) return reader.mismatch('a timestamp', wire);
    if (text.length > MILLISECOND_TEXT_LENGTH) reader.losses++;
    const milliseconds = Date.parse(text);
    return Number.isNaN(milliseconds)
      ? reader.fault('dataCorrupted', 'the timestamp is malformed')
      : new Date(milliseconds);
  },
  write(value, writer) {
    if (isDate(value)) return writeDate(value, writer);
    return writer.options.purpose === 'operand' ? writeTimestamp(value) : undefined;
  },
  fromJson: (json) =>
    (/^\d{4}-\d\d-\d\d$/.test(json as string)
      ? parseTimestamp(`${json}T00:00:00Z`)
      : parseTimestamp(json as string)
    )?.toDate(),
});

export const timestampCodec = scalarCodec({
  expected: 'a Timestamp',
  json: 'time',
  copy: copyBuiltIn,
  readsTime: true,
  decode(wire, reader) {
    if (wire.timestampValue === undefined) return reader.mismatch('a timestamp', wire);
    return parseTimestamp(wire.timestampValue) ?? reader.fault('dataCorrupted', 'the timestamp is malformed');
  },
  write: (value, writer) => (isDate(value) ? writeDate(value, writer) : writeTimestamp(value)),
  fromJson: (json) => (isDate(json) ? Timestamp.fromDate(json) : parseTimestamp(json as string)),
});

function writeDate(date: Date, writer: Writer): WireValue {
  if (Number.isNaN(date.getTime()))
    writer.fail('it is an invalid Date; check the text or number that it was made from');
  if (!isStorableTime(date.getTime()))
    writer.fail(`Firestore stores the years 1 to 9999, not ${date.getUTCFullYear()}`);
  return { timestampValue: isoText(date.getTime()) ?? date.toISOString() };
}

/** Floored as Firestore will, so that what a model remembers having stored is true. */
function writeTimestamp(value: unknown): WireValue | undefined {
  const time = ownValue(value);
  if (!(time instanceof Timestamp)) return undefined;
  const { seconds, nanoseconds } = time;
  return { timestampValue: new Timestamp(seconds, nanoseconds - (nanoseconds % 1000)).toString() };
}

function bytesCodec(expected: string, wrap: (bytes: Buffer) => Uint8Array): ValueCodec {
  return scalarCodec({
    expected,
    json: 'bytes',
    copy: copyBuiltIn,
    decode: (wire, reader) =>
      wire.bytesValue === undefined ? reader.mismatch('bytes', wire) : wrap(Buffer.from(wire.bytesValue, 'base64')),
    write(value, writer) {
      if (!types.isUint8Array(value)) return undefined;
      writer.needRoom(value.length);
      return { bytesValue: toBase64(value) };
    },
    fromJson: (json) =>
      typeof json === 'string' && /^[\w+/-]*={0,2}$/.test(json) ? wrap(Buffer.from(json, 'base64')) : undefined,
  });
}

export function toBase64(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength).toString('base64');
}

export const bufferCodec = bytesCodec('a Buffer', (bytes) => bytes);
export const uint8ArrayCodec = bytesCodec('a Uint8Array', (bytes) => new Uint8Array(bytes));

export const urlCodec = scalarCodec({
  expected: 'a URL',
  json: 'url',
  copy: copyBuiltIn,
  decode(wire, reader) {
    if (wire.stringValue === undefined) return reader.mismatch('a string', wire);
    if (!URL.canParse(wire.stringValue)) return reader.fault('dataCorrupted', 'expected a URL, found other text');
    const url = new URL(wire.stringValue);
    if (url.href !== wire.stringValue) reader.losses++;
    return url;
  },
  write: (value) => (value instanceof URL ? { stringValue: value.href } : undefined),
  fromJson: (json) => (typeof json === 'string' ? new URL(json) : undefined),
});

export const geoPointCodec = scalarCodec({
  expected: 'a GeoPoint',
  json: 'geoPoint',
  copy: copyBuiltIn,
  decode(wire, reader) {
    if (wire.geoPointValue === undefined) return reader.mismatch('a geopoint', wire);
    const { latitude = 0, longitude = 0 } = wire.geoPointValue;
    if (Math.abs(latitude) <= 90 && Math.abs(longitude) <= 180) return new GeoPoint(latitude, longitude);
    return reader.fault('dataCorrupted', 'the geopoint is out of range');
  },
  write(value) {
    const point = ownValue(value);
    return point instanceof GeoPoint ? { geoPointValue: point.toJSON() } : undefined;
  },
  fromJson: (json) =>
    isPlainObject(json) ? new GeoPoint(json.latitude as number, json.longitude as number) : undefined,
});

export const vectorCodec = scalarCodec({
  expected: 'a Vector',
  json: 'vector',
  copy: copyBuiltIn,
  decode(wire, reader) {
    if (!isVectorValue(wire)) return reader.mismatch('a vector', wire);
    const values = vectorElements(wire).map((element) => Number(element.doubleValue ?? element.integerValue));
    const problem = vectorProblem(values);
    return problem === undefined ? new Vector(values) : reader.fault('dataCorrupted', problem);
  },
  write(value, writer) {
    if (valueKindOf(value) !== 'Vector') return undefined;
    const numbers = (value as Vector).toArray();
    const problem = vectorProblem(numbers);
    if (problem !== undefined) writer.fail(problem);
    const values = numbers.map(doubleValue);
    return { mapValue: { fields: { __type__: { stringValue: '__vector__' }, value: { arrayValue: { values } } } } };
  },
  fromJson: (json) => (Array.isArray(json) ? new Vector(json as number[]) : undefined),
});

/** References, to documents of the `target` model where one is named. JSON may only give a path that `fits`. */
export function refCodec(target?: () => AnyClass, fits: (path: string) => boolean = () => true): ValueCodec {
  return scalarCodec({
    expected: `a Ref (from repository.ref(id)${target ? "; in JSON, the path of a document in its model's collection" : ''})`,
    target,
    json: 'reference',
    copy: copyBuiltIn,
    decode(wire, reader) {
      if (wire.referenceValue === undefined) return reader.mismatch('a reference', wire);
      const name = splitName(wire.referenceValue);
      if (name && pathProblem(name.path, 'document') === undefined) return new Ref(name.path, name.database);
      return reader.fault('dataCorrupted', 'the reference does not name a document');
    },
    write(value, { options: { database } }) {
      const ref = ownValue(value, database);
      return ref instanceof Ref ? { referenceValue: fullName(ref.database ?? database, ref.path) } : undefined;
    },
    fromJson: (json) => (typeof json === 'string' && fits(json) ? new Ref(json) : undefined),
  });
}

export const anyRefCodec = refCodec();
