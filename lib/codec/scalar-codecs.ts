import { types } from 'node:util';
import { doubleValue, isVectorValue, vectorElements } from '../values/fields';
import { GeoPoint } from '../values/geo-point';
import { Ref } from '../values/ref';
import { fullName, hasLoneSurrogate, pathProblem, splitName } from '../values/resource-path';
import { isStorableTime, parseTimestamp, Timestamp } from '../values/timestamp';
import { Vector, vectorProblem } from '../values/vector';
import type { WireValue } from '../values/wire';
import { isDate, isPlainObject } from './kinds';
import { keepUntouched } from './untouched';
import type { AnyClass, ValueCodec } from './value-codec';
import type { Writer } from './writer';

/** A codec for a value that is replaced as a whole. */
export interface ScalarDefinition extends Pick<ValueCodec, 'expected' | 'decode' | 'readsTime' | 'custom' | 'target'> {
  /** Undefined where the value is of another type. */
  write(value: unknown, writer: Writer): WireValue | undefined;
  /** The value that a JSON form stands for. Undefined, or an error, where it stands for none. */
  fromJson?(json: unknown): unknown;
}

export function scalarCodec({ write, fromJson, ...rest }: ScalarDefinition): ValueCodec {
  const codec: ValueCodec = {
    ...rest,
    encode(value, writer, prior) {
      const wire = write(value, writer) ?? writer.mismatch(rest.expected, value);
      return prior === undefined ? wire : keepUntouched(codec, wire, prior, writer);
    },
    adopt:
      fromJson &&
      ((value, adopter) => {
        try {
          return (adopter.fromJson ? fromJson(value) : undefined) ?? value;
        } catch {
          return value;
        }
      }),
  };
  return codec;
}

export const stringCodec = scalarCodec({
  expected: 'a string',
  decode: (wire, reader) => wire.stringValue ?? reader.mismatch('a string', wire),
  write(value, writer) {
    if (typeof value !== 'string') return undefined;
    if (hasLoneSurrogate(value)) writer.fail('the text holds half of a surrogate pair; mend it with toWellFormed()');
    return { stringValue: value };
  },
});

export const booleanCodec = scalarCodec({
  expected: 'a boolean',
  decode: (wire, reader) => wire.booleanValue ?? reader.mismatch('a boolean', wire),
  write: (value) => (typeof value === 'boolean' ? { booleanValue: value } : undefined),
});

const MILLISECOND_TEXT_LENGTH = '2030-01-01T00:00:00.000Z'.length;

export const dateCodec = scalarCodec({
  expected: 'a Date',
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
    return value instanceof Timestamp && writer.options.purpose === 'operand' ? writeTimestamp(value) : undefined;
  },
  fromJson: (json) =>
    (/^\d{4}-\d\d-\d\d$/.test(json as string)
      ? parseTimestamp(`${json}T00:00:00Z`)
      : parseTimestamp(json as string)
    )?.toDate(),
});

export const timestampCodec = scalarCodec({
  expected: 'a Timestamp',
  readsTime: true,
  decode(wire, reader) {
    if (wire.timestampValue === undefined) return reader.mismatch('a timestamp', wire);
    return parseTimestamp(wire.timestampValue) ?? reader.fault('dataCorrupted', 'the timestamp is malformed');
  },
  write: (value, writer) =>
    value instanceof Timestamp ? writeTimestamp(value) : isDate(value) ? writeDate(value, writer) : undefined,
  fromJson: (json) => (isDate(json) ? Timestamp.fromDate(json) : parseTimestamp(json as string)),
});

function writeDate(date: Date, writer: Writer): WireValue {
  if (Number.isNaN(date.getTime()))
    writer.fail('it is an invalid Date; check the text or number that it was made from');
  if (!isStorableTime(date.getTime()))
    writer.fail(`Firestore stores the years 1 to 9999, not ${date.getUTCFullYear()}`);
  return { timestampValue: date.toISOString() };
}

/** Floored as Firestore will, so that what a model remembers having stored is true. */
function writeTimestamp({ seconds, nanoseconds }: Timestamp): WireValue {
  return { timestampValue: new Timestamp(seconds, nanoseconds - (nanoseconds % 1000)).toString() };
}

function bytesCodec(expected: string, wrap: (bytes: Buffer) => Uint8Array): ValueCodec {
  return scalarCodec({
    expected,
    decode: (wire, reader) =>
      wire.bytesValue === undefined ? reader.mismatch('bytes', wire) : wrap(Buffer.from(wire.bytesValue, 'base64')),
    write: (value) => (types.isUint8Array(value) ? { bytesValue: toBase64(value) } : undefined),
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
  decode(wire, reader) {
    if (wire.geoPointValue === undefined) return reader.mismatch('a geopoint', wire);
    const { latitude = 0, longitude = 0 } = wire.geoPointValue;
    if (Math.abs(latitude) <= 90 && Math.abs(longitude) <= 180) return new GeoPoint(latitude, longitude);
    return reader.fault('dataCorrupted', 'the geopoint is out of range');
  },
  write: (value) => (value instanceof GeoPoint ? { geoPointValue: value.toJSON() } : undefined),
  fromJson: (json) =>
    isPlainObject(json) ? new GeoPoint(json.latitude as number, json.longitude as number) : undefined,
});

export const vectorCodec = scalarCodec({
  expected: 'a Vector',
  decode(wire, reader) {
    if (!isVectorValue(wire)) return reader.mismatch('a vector', wire);
    const values = vectorElements(wire).map((element) => Number(element.doubleValue ?? element.integerValue));
    const problem = vectorProblem(values);
    return problem === undefined ? new Vector(values) : reader.fault('dataCorrupted', problem);
  },
  write(value, writer) {
    if (!(value instanceof Vector)) return undefined;
    const problem = vectorProblem(value.values);
    if (problem !== undefined) writer.fail(problem);
    const values = value.values.map(doubleValue);
    return { mapValue: { fields: { __type__: { stringValue: '__vector__' }, value: { arrayValue: { values } } } } };
  },
  fromJson: (json) => (Array.isArray(json) ? new Vector(json as number[]) : undefined),
});

/** References, to documents of the `target` model where one is named. JSON may only give a path that `fits`. */
export function refCodec(target?: () => AnyClass, fits: (path: string) => boolean = () => true): ValueCodec {
  return scalarCodec({
    expected: `a Ref (from repository.ref(id)${target ? "; in JSON, the path of a document in its model's collection" : ''})`,
    target,
    decode(wire, reader) {
      if (wire.referenceValue === undefined) return reader.mismatch('a reference', wire);
      const name = splitName(wire.referenceValue);
      if (name && pathProblem(name.path, 'document') === undefined) return new Ref(name.path, name.database);
      return reader.fault('dataCorrupted', 'the reference does not name a document');
    },
    write: (value, writer) =>
      value instanceof Ref
        ? { referenceValue: fullName(value.database ?? writer.options.database, value.path) }
        : undefined,
    fromJson: (json) => (typeof json === 'string' && fits(json) ? new Ref(json) : undefined),
  });
}

export const anyRefCodec = refCodec();
