import { formatFieldPath } from '../values/field-path';
import { doubleValue, isVectorValue, putOwn, vectorElements } from '../values/fields';
import { hasLoneSurrogate, isReservedName, pathProblem, splitName } from '../values/resource-path';
import { MAX_DEPTH, MAX_FIELD_NAME_BYTES } from '../values/size';
import { parseTimestamp } from '../values/timestamp';
import { vectorProblem } from '../values/vector';
import type { WireFields, WireValue } from '../values/wire';
import { ExportFormatError } from './format-error';
import { OWN_DATABASE } from './references';

/** The names and array indexes that lead to the value that is being read. */
type Trail = (string | number)[];

/** For each type: what its content must be, and how to read it. `read` gives undefined for anything else. */
const SCALARS: Record<string, { expected: string; read(content: unknown): WireValue | undefined }> = {
  nullValue: {
    expected: 'null',
    read: (content) =>
      content === null || content === 'NULL_VALUE' || content === 0 ? { nullValue: null } : undefined,
  },
  booleanValue: {
    expected: 'true or false',
    read: (content) => (typeof content === 'boolean' ? { booleanValue: content } : undefined),
  },
  stringValue: {
    expected: 'well-formed text',
    read: (content) =>
      typeof content === 'string' && !hasLoneSurrogate(content) ? { stringValue: content } : undefined,
  },
  integerValue: { expected: 'a whole number of 64 bits, in quotes', read: readInteger },
  doubleValue: { expected: 'a number, "NaN", "Infinity" or "-Infinity"', read: readDouble },
  timestampValue: { expected: 'a time such as 2030-01-01T12:00:00Z', read: readTimestamp },
  bytesValue: { expected: 'base64 text', read: readBytes },
  referenceValue: {
    expected: `a document's full name, such as ${OWN_DATABASE}/documents/books/dune`,
    read: readReference,
  },
  geoPointValue: { expected: 'a latitude from -90 to 90 and a longitude from -180 to 180', read: readGeoPoint },
};

/** The Enterprise edition stores a BSON value as a map with one of these keys. */
const BSON_KEY = /^__(int|decimal128|oid|regex|request_timestamp|binary|min|max)__$/;

/**
 * Checks a document's fields in REST form, and gives them in the spelling that the server answers with.
 * An error names the field, but never its value.
 */
export function readFields(json: unknown): WireFields {
  if (json === undefined) return {};
  if (!isObject(json)) throw new ExportFormatError('"fields" must be an object');
  return readMembers(json, [], false);
}

export function isObject(json: unknown): json is Record<string, unknown> {
  return typeof json === 'object' && json !== null && !Array.isArray(json);
}

function readMembers(json: Record<string, unknown>, trail: Trail, special: boolean): WireFields {
  const fields: WireFields = {};
  for (const key in json) {
    trail.push(key);
    if (key === '' || hasLoneSurrogate(key)) fail(trail, 'a name must be well-formed text, and not empty');
    if (!special && isReservedName(key)) fail(trail, 'names like this are reserved');
    if (key.length * 3 > MAX_FIELD_NAME_BYTES && Buffer.byteLength(key) > MAX_FIELD_NAME_BYTES) {
      fail(trail, `a name cannot be longer than ${MAX_FIELD_NAME_BYTES} bytes`);
    }
    putOwn(fields, key, readValue(json[key], trail, special));
    trail.pop();
  }
  return fields;
}

/** The insides of a vector or a BSON value are `special`: Firestore does not count them as nesting. */
function readValue(json: unknown, trail: Trail, special = false): WireValue {
  const types = isObject(json) ? Object.keys(json) : [];
  if (types.length !== 1) fail(trail, 'a value must be an object with one member, such as { "stringValue": "a" }');
  const [type] = types;
  const content = (json as Record<string, unknown>)[type];
  if (type === 'mapValue') return readMap(content, trail, special);
  if (type === 'arrayValue') return readArray(content, trail, special);
  if (!Object.hasOwn(SCALARS, type)) fail(trail, `${JSON.stringify(type.slice(0, 60))} is not a type of value`);
  return SCALARS[type].read(content) ?? fail(trail, `${type} must be ${SCALARS[type].expected}`);
}

function readMap(content: unknown, trail: Trail, inSpecial: boolean): WireValue {
  const members = soleMember(content, 'fields', {});
  if (!isObject(members)) fail(trail, 'mapValue must be { "fields": { … } }');
  const keys = Object.keys(members);
  const vector = keys.length === 2 && keys.includes('__type__') && keys.includes('value');
  const special = vector || (keys.length === 1 && BSON_KEY.test(keys[0]));
  checkDepth(trail, special || inSpecial);
  const value = { mapValue: keys.length === 0 ? {} : { fields: readMembers(members, trail, special) } };
  if (!vector) return value;
  if (!isVectorValue(value)) fail([...trail, '__type__'], 'names like this are reserved');
  const numbers = vectorElements(value).map((element) => Number(element.doubleValue ?? element.integerValue));
  const problem = vectorProblem(numbers);
  if (problem !== undefined) fail(trail, problem);
  value.mapValue.fields!.value = { arrayValue: { values: numbers.map(doubleValue) } };
  return value;
}

function readArray(content: unknown, trail: Trail, special: boolean): WireValue {
  const elements = soleMember(content, 'values', []);
  if (!Array.isArray(elements)) fail(trail, 'arrayValue must be { "values": [ … ] }');
  checkDepth(trail, special);
  const values = elements.map((element, i) => {
    trail.push(i);
    const value = readValue(element, trail);
    trail.pop();
    return value;
  });
  return { arrayValue: values.length === 0 ? {} : { values } };
}

/** The one member that an object may have, `absent` without it, and undefined if `json` is anything else. */
function soleMember(json: unknown, name: string, absent: unknown): unknown {
  if (!isObject(json) || Object.keys(json).some((key) => key !== name)) return undefined;
  return json[name] === undefined ? absent : json[name];
}

function checkDepth(trail: Trail, special: boolean): void {
  if (trail.length <= MAX_DEPTH + (special ? 2 : 0)) return;
  fail(trail.slice(0, 1), `maps and arrays cannot nest more than ${MAX_DEPTH} deep`);
}

function readInteger(content: unknown): WireValue | undefined {
  // JSON.parse has rounded a bare number that is larger.
  if (Number.isSafeInteger(content)) return { integerValue: String(content) };
  if (typeof content !== 'string' || !/^-?\d{1,19}$/.test(content)) return undefined;
  const integer = BigInt(content);
  return BigInt.asIntN(64, integer) === integer ? { integerValue: String(integer) } : undefined;
}

function readDouble(content: unknown): WireValue | undefined {
  if (content === 'NaN' || content === 'Infinity' || content === '-Infinity') return { doubleValue: content };
  const number =
    typeof content === 'string' && /^-?\d+(\.\d+)?(e[+-]?\d+)?$/i.test(content) ? Number(content) : content;
  return Number.isFinite(number) ? { doubleValue: number as number } : undefined;
}

function readTimestamp(content: unknown): WireValue | undefined {
  const time = parseTimestamp(content as string);
  return time && { timestampValue: time.toString().replace('.000Z', 'Z') };
}

function readBytes(content: unknown): WireValue | undefined {
  if (typeof content !== 'string') return undefined;
  // Node's decoder skips whatever is not base64, so only text that comes back from it is taken.
  const bytesValue = Buffer.from(content, 'base64').toString('base64');
  const given = content.replaceAll('-', '+').replaceAll('_', '/');
  return bytesValue === given.padEnd(Math.ceil(given.length / 4) * 4, '=') ? { bytesValue } : undefined;
}

function readReference(content: unknown): WireValue | undefined {
  const path = typeof content === 'string' && !hasLoneSurrogate(content) ? splitName(content)?.path : undefined;
  return pathProblem(path, 'document') === undefined ? { referenceValue: content as string } : undefined;
}

function readGeoPoint(content: unknown): WireValue | undefined {
  if (!isObject(content)) return undefined;
  const geoPointValue: Record<string, number> = {};
  for (const [key, degrees] of Object.entries(content)) {
    const limit = key === 'latitude' ? 90 : key === 'longitude' ? 180 : -1;
    if (typeof degrees !== 'number' || !(Math.abs(degrees) <= limit)) return undefined;
    if (degrees !== 0) geoPointValue[key] = degrees;
  }
  return { geoPointValue };
}

function fail(trail: Trail, problem: string): never {
  const steps = trail.map((step) =>
    typeof step === 'number' ? `[${step}]` : `.${formatFieldPath([step.slice(0, 60)])}`,
  );
  throw new ExportFormatError(`field ${steps.join('').slice(1)}: ${problem}`);
}
