// Checks values and brings them into the one form in which they are stored and sent back.
import { doubleValue, putOwn } from '../../values/fields';
import { isReservedName } from '../../values/resource-path';
import { MAX_DEPTH, MAX_FIELD_NAME_BYTES } from '../../values/size';
import type { WireFields, WireValue } from '../../values/wire';
import { invalid } from '../api-error';
import { formatTimestamp } from '../store/clock';
import { hasFields } from '../store/mask';
import * as proto from './proto-json';
import { readDocumentName } from './read-name';

const MAX_VALUE_BYTES = 1_048_487;
const MAX_VECTOR_DIMENSIONS = 2048;

/** Where a value lies: its place in the request, and the document's top-level field that holds it. */
export interface ValuePlace {
  at: string;
  property: string;
}

/** The fields of a document. */
export function readFields(json: unknown, at: string): WireFields {
  return readMapFields(json, { at, property: '' }, 1);
}

/** A value that lies in `depth` maps and arrays, the document counted. */
export function readValue(json: unknown, place: ValuePlace, depth: number): WireValue {
  if (!proto.isObject(json)) throw proto.badValue(place.at, 'type.googleapis.com/google.firestore.v1.Value', json);
  let value: WireValue | undefined;
  for (const key in json) {
    if (json[key] === null && proto.camelCase(key) !== 'nullValue') continue;
    const member = readMember(key, json[key], place, depth);
    if (value)
      throw invalid(`Invalid value at '${place.at}' (oneof), 'value_type' is already set. Cannot set '${key}'`);
    value = member;
  }
  if (value) return value;
  throw invalid(`Cannot convert firestore.v1.Value with type unset, in property ${place.property}.`);
}

/** The elements of an `ArrayValue` that lies at `depth`. */
export function readElements(json: unknown, place: ValuePlace, depth: number): WireValue[] {
  checkDepth(depth, place);
  const { values = [] } = proto.readMessage(json, place.at, ['values']);
  if (!Array.isArray(values)) throw proto.badValue(place.at, 'a list of values', values);
  return values.map((element) => readValue(element, place, depth + 1));
}

export function checkNoNestedArray(elements: readonly WireValue[]): void {
  if (elements.some((element) => element.arrayValue)) throw invalid('Nested arrays are not allowed');
}

export function checkFieldName(name: string): void {
  if (name === '') throw invalid('The property.name is the empty string.');
  proto.readString(name, 'property.name');
  if (isReservedName(name)) throw invalid(`field name ${name} is reserved`);
  if (isLonger(name, MAX_FIELD_NAME_BYTES)) {
    throw invalid(`The property.name is longer than ${MAX_FIELD_NAME_BYTES} bytes.`);
  }
}

/** Refuses a map or array that lies at `depth`. Only they count as levels: a plain value may lie in the last. */
export function checkDepth(depth: number, { property }: ValuePlace): void {
  if (depth > MAX_DEPTH) throw invalid(`Property ${property} contains an invalid nested entity.`);
}

function readMember(key: string, json: unknown, place: ValuePlace, depth: number): WireValue {
  const { at } = place;
  switch (key) {
    case 'stringValue': {
      const stringValue = proto.readString(json, at);
      if (isLonger(stringValue, MAX_VALUE_BYTES)) throw tooLong(place);
      return { stringValue };
    }
    case 'integerValue':
      return { integerValue: proto.readInt64(json, at) };
    case 'doubleValue':
      return doubleValue(proto.readDouble(json, at));
    case 'booleanValue':
      return { booleanValue: proto.readBoolean(json, at) };
    case 'timestampValue':
      return { timestampValue: formatTimestamp(proto.readTimestamp(json, at)) };
    case 'mapValue':
      return readMap(json, place, depth);
    case 'arrayValue': {
      const values = readElements(json, place, depth);
      // Depth 0 is the list that IN takes, which may hold arrays.
      if (depth > 0) checkNoNestedArray(values);
      return { arrayValue: values.length > 0 ? { values } : {} };
    }
    case 'nullValue':
      if (json !== null && json !== 0 && json !== 'NULL_VALUE') throw proto.badValue(at, 'TYPE_ENUM', json);
      return { nullValue: null };
    case 'bytesValue': {
      const bytesValue = proto.readBytes(json, at);
      if (Buffer.byteLength(bytesValue, 'base64') > MAX_VALUE_BYTES) throw tooLong(place);
      return { bytesValue };
    }
    case 'referenceValue':
      return { referenceValue: readDocumentName(json, at) };
    case 'geoPointValue':
      return readGeoPoint(json, at);
    default:
      if (proto.camelCase(key) === key) throw proto.unknownMember(key, at);
      return readMember(proto.camelCase(key), json, place, depth);
  }
}

function readMap(json: unknown, place: ValuePlace, depth: number): WireValue {
  const members = proto.readMessage(json, place.at, ['fields']).fields;
  if (proto.isObject(members) && Object.hasOwn(members, '__type__')) return readVector(members, place.at);
  checkDepth(depth, place);
  const fields = readMapFields(members, place, depth + 1);
  return { mapValue: hasFields(fields) ? { fields } : {} };
}

function readMapFields(json: unknown, place: ValuePlace, depth: number): WireFields {
  const fields: WireFields = {};
  if (json === undefined) return fields;
  if (!proto.isObject(json)) throw proto.badValue(place.at, 'a map of fields', json);
  for (const key in json) {
    checkFieldName(key);
    const inner = depth === 1 ? { at: `${place.at}.${key}`, property: key } : place;
    putOwn(fields, key, readValue(json[key], inner, depth));
  }
  return fields;
}

/** A vector travels as a map but is a single value: its insides do not count as nesting. */
function readVector({ __type__: type, value, ...others }: proto.JsonObject, at: string): WireValue {
  if (soleMember(type, 'stringValue') !== '__vector__') throw invalid('field name __type__ is reserved');
  const list = soleMember(value, 'arrayValue');
  if (list === undefined || Object.keys(others).length > 0) {
    throw invalid('A vector must have exactly the fields "__type__" and "value", an array.');
  }
  const values = proto.readList(proto.readMessage(list, at, ['values']).values, at, (element) => {
    const double = soleMember(element, 'doubleValue');
    if (double === undefined) throw invalid('Vectors must only contain doubles.');
    if (double === 'NaN') throw invalid('Vector cannot contain NaN values.');
    return doubleValue(proto.readDouble(double, at));
  });
  if (values.length === 0) throw invalid('Cannot have a zero length vector.');
  if (values.length > MAX_VECTOR_DIMENSIONS) {
    throw invalid(`Vectors must be at most ${MAX_VECTOR_DIMENSIONS} dimensions.`);
  }
  return { mapValue: { fields: { __type__: { stringValue: '__vector__' }, value: { arrayValue: { values } } } } };
}

/** The content of a value, if it is of that kind. */
function soleMember(json: unknown, kind: keyof WireValue): unknown {
  const [first, second] = proto.isObject(json) ? Object.entries(json) : [];
  return first && !second && proto.camelCase(first[0]) === kind ? first[1] : undefined;
}

function readGeoPoint(json: unknown, at: string): WireValue {
  const point = proto.readMessage(json, at, ['latitude', 'longitude']);
  const geoPointValue: NonNullable<WireValue['geoPointValue']> = {};
  for (const [member, bound] of [
    ['latitude', 90],
    ['longitude', 180],
  ] as const) {
    const degrees = proto.readDouble(point[member] ?? 0, at);
    if (!(Math.abs(degrees) <= bound)) {
      throw invalid(`Geo point ${member} '${degrees}' outside permitted range -${bound}.0 to ${bound}.0.`);
    }
    if (degrees !== 0) geoPointValue[member] = degrees;
  }
  return { geoPointValue };
}

function isLonger(text: string, bytes: number): boolean {
  return text.length * 3 > bytes && Buffer.byteLength(text) > bytes;
}

function tooLong({ property }: ValuePlace): Error {
  return invalid(`The value of property "${property}" is longer than ${MAX_VALUE_BYTES} bytes.`);
}
