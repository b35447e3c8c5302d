// Readers for the JSON form of protocol buffers. `at` is the member's place in the request, for errors.
import { parseTimestamp, type Timestamp } from '../../values/timestamp';
import { invalid, type ApiError } from '../api-error';

export type JsonObject = Record<string, unknown>;

export const MAX_INT64 = 2n ** 63n - 1n;
export const MIN_INT64 = -(2n ** 63n);

const SMALL_INTEGER = /^(?:0|-?[1-9]\d{0,17})$/;
const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;

export function isObject(json: unknown): json is JsonObject {
  return typeof json === 'object' && json !== null && !Array.isArray(json);
}

export function badValue(at: string, type: string, json: unknown): ApiError {
  const shown = Array.isArray(json) ? 'a list' : isObject(json) ? 'an object' : JSON.stringify(json ?? null);
  return invalid(`Invalid value at '${at}' (${type}), ${shown.slice(0, 100)}`);
}

export function unknownMember(name: string, at: string): ApiError {
  const place = at === '' ? '' : ` at '${at}'`;
  return invalid(`Invalid JSON payload received. Unknown name "${name.slice(0, 100)}"${place}: Cannot find field.`);
}

export function camelCase(name: string): string {
  return name.replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase());
}

/** A message's members. Names may be in snake_case, null means absent, and an unknown member is refused. */
export function readMessage<K extends string>(
  json: unknown,
  at: string,
  members: readonly K[],
): Partial<Record<K, unknown>> {
  if (!isObject(json)) throw badValue(at, 'TYPE_MESSAGE', json);
  const message: Partial<Record<K, unknown>> = {};
  for (const key in json) {
    const name = (members.includes(key as K) ? key : camelCase(key)) as K;
    if (!members.includes(name)) throw unknownMember(key, at);
    if (json[key] !== null) message[name] = json[key];
  }
  return message;
}

/** Which of some members that exclude each other is present. */
export function oneOf<K extends string>(
  message: Partial<Record<NoInfer<K>, unknown>>,
  at: string,
  members: readonly K[],
): K | undefined {
  let found: K | undefined;
  for (const member of members) {
    if (message[member] === undefined) continue;
    if (found) throw invalid(`Invalid value at '${at}' (oneof), '${found}' is already set. Cannot set '${member}'`);
    found = member;
  }
  return found;
}

/** A repeated member. As in Google's parser, a lone element stands for a list of one. */
export function readList<T>(json: unknown, at: string, read: (element: unknown, at: string) => T): T[] {
  if (json === undefined) return [];
  return (Array.isArray(json) ? json : [json]).map((element, i) => read(element, `${at}[${i}]`));
}

/** JSON can spell half of a surrogate pair, but a protocol buffer cannot hold one, so no gRPC client could read it back. */
export function readString(json: unknown, at: string): string {
  if (typeof json !== 'string') throw badValue(at, 'TYPE_STRING', json);
  if (json.isWellFormed()) return json;
  throw invalid(`Invalid JSON payload received. The text at '${at}' holds half of a surrogate pair.`);
}

export function readBoolean(json: unknown, at: string): boolean {
  if (json === true || json === 'true') return true;
  if (json === false || json === 'false') return false;
  throw badValue(at, 'TYPE_BOOL', json);
}

/** A 64-bit integer, as decimal text. */
export function readInt64(json: unknown, at: string): string {
  if (typeof json === 'string' && SMALL_INTEGER.test(json)) return json;
  if (typeof json === 'string' ? /^[+-]?\d{1,40}$/.test(json) : Number.isInteger(json)) {
    const integer = BigInt(json as string | number);
    if (integer >= MIN_INT64 && integer <= MAX_INT64) return String(integer);
  }
  throw badValue(at, 'TYPE_INT64', json);
}

export function readInt32(json: unknown, at: string): number {
  const number = typeof json === 'string' && DECIMAL.test(json) ? Number(json) : json;
  if (typeof number === 'number' && number === (number | 0)) return number;
  throw badValue(at, 'TYPE_INT32', json);
}

export function readDouble(json: unknown, at: string): number {
  if (json === 'NaN' || json === 'Infinity' || json === '-Infinity') return Number(json);
  const number = typeof json === 'string' && DECIMAL.test(json) ? Number(json) : json;
  // Adding zero drops the sign of -0, as production does.
  if (typeof number === 'number' && Number.isFinite(number)) return number + 0;
  throw badValue(at, 'TYPE_DOUBLE', json);
}

/** The content of a wrapper such as `Int32Value`, which may come bare or as `{ value }`. */
export function unwrap(json: unknown, at: string): unknown {
  return isObject(json) ? (readMessage(json, at, ['value']).value ?? 0) : json;
}

/** Bytes, as padded standard base64. */
export function readBytes(json: unknown, at: string): string {
  const digits = typeof json === 'string' ? json.replace(/==?$/, '') : undefined;
  if (digits === undefined || digits.length % 4 === 1 || /[^\w+/-]/.test(digits)) {
    throw badValue(at, 'TYPE_BYTES', json);
  }
  return Buffer.from(digits, 'base64').toString('base64');
}

export function readTimestamp(json: unknown, at: string): Timestamp {
  const timestamp = parseTimestamp(json as string);
  if (timestamp) return timestamp;
  throw badValue(at, 'type.googleapis.com/google.protobuf.Timestamp', json);
}

/** An enum by name or by number. Number 0, "unspecified", gives undefined. */
export function readEnum<N extends string>(
  json: unknown,
  at: string,
  numbers: Readonly<Record<N, number>>,
): N | undefined {
  if (json === undefined || json === 0 || (typeof json === 'string' && json.endsWith('_UNSPECIFIED'))) return undefined;
  for (const name in numbers) if (json === name || json === numbers[name]) return name;
  throw badValue(at, 'TYPE_ENUM', json);
}
