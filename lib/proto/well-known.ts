import { isStorableTime, parseTimestamp } from '../values/timestamp';
import type { MessageName } from './messages';
import { expected } from './scalars';

export type JsonObject = Record<string, unknown>;

/** Converts between a message's fields and the special form that JSON has for it. */
export interface JsonForm {
  toJson(fields: JsonObject): unknown;
  fromJson(json: unknown): unknown;
}

const MAX_NANOS = 999_999_999;
const MAX_DURATION_SECONDS = 315_576_000_000;
const DURATION = /^(-?)(\d{1,12})(?:\.(\d{1,9}))?s$/;

export function isJsonObject(json: unknown): json is JsonObject {
  return typeof json === 'object' && json !== null && !Array.isArray(json);
}

/** Nanoseconds as 0, 3, 6 or 9 decimals, as Google prints them. */
function decimalsOf(nanos: number): string {
  if (nanos === 0) return '';
  return `.${String(nanos)
    .padStart(9, '0')
    .slice(0, nanos % 1e6 === 0 ? 3 : nanos % 1e3 === 0 ? 6 : 9)}`;
}

function secondsAndNanos(fields: JsonObject): [number, number] {
  return [Number(fields.seconds ?? 0), Number(fields.nanos ?? 0)];
}

function wrapper(zero: unknown): JsonForm {
  return { toJson: ({ value }) => value ?? zero, fromJson: (value) => ({ value }) };
}

/** The messages of `google.protobuf` whose JSON is not an object of their fields. */
export const JSON_FORMS: Partial<Record<MessageName, JsonForm>> = {
  Int32Value: wrapper(0),
  Int64Value: wrapper('0'),
  DoubleValue: wrapper(0),
  Timestamp: {
    toJson(fields) {
      const [seconds, nanos] = secondsAndNanos(fields);
      if (!isStorableTime(seconds * 1000) || nanos < 0 || nanos > MAX_NANOS)
        throw expected('a time in the years 1 to 9999');
      return `${new Date(seconds * 1000).toISOString().slice(0, 19)}${decimalsOf(nanos)}Z`;
    },
    fromJson(json) {
      const time = parseTimestamp(json as string);
      if (!time) throw expected('an RFC 3339 time in the years 1 to 9999');
      return { seconds: String(time.seconds), nanos: time.nanoseconds };
    },
  },
  Duration: {
    toJson(fields) {
      const [seconds, nanos] = secondsAndNanos(fields);
      if (Math.abs(seconds) > MAX_DURATION_SECONDS || Math.abs(nanos) > MAX_NANOS || seconds * nanos < 0) {
        throw expected('a duration of at most 10,000 years');
      }
      return `${seconds < 0 || nanos < 0 ? '-' : ''}${Math.abs(seconds)}${decimalsOf(Math.abs(nanos))}s`;
    },
    fromJson(json) {
      const match = typeof json === 'string' ? DURATION.exec(json) : null;
      if (!match || +match[2] > MAX_DURATION_SECONDS) throw expected('a duration, such as 1.5s');
      const [, sign, seconds, decimals = ''] = match;
      return { seconds: String(Number(sign + seconds)), nanos: Number(sign + decimals.padEnd(9, '0')) | 0 };
    },
  },
  // Nothing here reads a status's details, so they stay packed: `value` is the base64 of the message.
  Any: {
    toJson: ({ typeUrl = '', value = '' }) => ({ '@type': typeUrl, value }),
    fromJson(json) {
      if (!isJsonObject(json)) throw expected('an object');
      const { '@type': typeUrl, ...rest } = json;
      return { typeUrl, ...rest };
    },
  },
  Struct: { toJson: ({ fields }) => fields ?? {}, fromJson: (fields) => ({ fields }) },
  ListValue: { toJson: ({ values }) => values ?? [], fromJson: (values) => ({ values }) },
  StructValue: {
    toJson: (fields) => Object.values(fields)[0] ?? null,
    fromJson(json) {
      if (json === null) return { nullValue: null };
      if (typeof json === 'number') return { numberValue: json };
      if (typeof json === 'string') return { stringValue: json };
      if (typeof json === 'boolean') return { boolValue: json };
      return Array.isArray(json) ? { listValue: json } : { structValue: json };
    },
  },
};
