import { EncodeError } from '../errors';
import { isVectorValue, ownField, putOwn } from '../values/fields';
import { sameValue } from '../values/ordering';
import type { WireFields, WireValue } from '../values/wire';
import { Reader } from './reader';
import type { ValueCodec } from './value-codec';
import type { Origin, Writer } from './writer';

/** What an element was read from, where its value alone would not encode back to that. */
const origins = new WeakMap<object, Origin>();

/** Decodes an element of an array or record, which may later move and must take what it was read from along. */
export function decodeElement(codec: ValueCodec, wire: WireValue, reader: Reader): unknown {
  const losses = reader.losses;
  const value = codec.decode(wire, reader);
  if (reader.losses !== losses && typeof value === 'object' && value !== null && reader.selection === undefined) {
    origins.set(value, { codec, wire });
  }
  return value;
}

/** The stored value that an element was read from, if it holds more than the element shows. */
export function originOf(codec: ValueCodec, value: unknown, writer: Writer): WireValue | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  if (writer.options.bare || writer.options.purpose === 'whole') return undefined;
  const origin = origins.get(value);
  return origin?.codec === codec ? origin.wire : undefined;
}

/** Makes what elements were written as their origins, once that is stored. */
export function renewOrigins(written: Writer['rewritten']): void {
  for (const [element, origin] of written) origins.set(element, origin);
}

/** A value's stored form with nothing kept from before, or undefined if it has none. */
export function encodeBare(codec: ValueCodec, value: unknown, writer: Writer): WireValue | undefined {
  try {
    return codec.encode(value, writer.scratch());
  } catch (error) {
    if (error instanceof EncodeError) return undefined;
    throw error;
  }
}

/** `fresh`, with whatever of `prior` the codec cannot see and the user did not change. */
export function keepUntouched(codec: ValueCodec, fresh: WireValue, prior: WireValue, writer: Writer): WireValue {
  if (sameValue(fresh, prior)) return prior;
  const reader = new Reader();
  const seen = codec.decode(prior, reader);
  if (reader.faults.length > 0 || reader.losses === 0) return fresh;
  const merged = overlay(prior, encodeBare(codec, seen, writer), fresh) ?? fresh;
  if (merged === prior || merged === fresh) return merged;
  // Half of an old form and half of a new one may mean a third thing: centimetres under a new number of metres.
  const meaning = codec.decode(merged, reader);
  return reader.faults.length === 0 && sameValue(encodeBare(codec, meaning, writer), fresh) ? merged : fresh;
}

/** A three-way merge: applies to `stored` the difference between `before` and `after`, which both see less of it. */
export function overlay(
  stored: WireValue | undefined,
  before: WireValue | undefined,
  after: WireValue | undefined,
): WireValue | undefined {
  if (sameValue(before, after)) return stored;
  if (!stored || !before || !after) return after;
  if (stored.arrayValue && before.arrayValue && after.arrayValue) {
    const [kept, old, next] = [stored, before, after].map((value) => value.arrayValue?.values ?? []);
    return kept.length === old.length ? { arrayValue: { values: overlayElements(kept, old, next) } } : after;
  }
  if (![stored, before, after].every((value) => value.mapValue && !isVectorValue(value))) return after;
  const [kept, old, next] = [stored, before, after].map((value) => value.mapValue?.fields);
  const fields: WireFields = {};
  for (const key of Object.keys({ ...kept, ...next })) {
    const value = overlay(ownField(kept, key), ownField(old, key), ownField(next, key));
    if (value !== undefined) putOwn(fields, key, value);
  }
  return { mapValue: { fields } };
}

function overlayElements(stored: WireValue[], before: WireValue[], after: WireValue[]): WireValue[] {
  const unclaimed = groupIndexes(before.map((value) => JSON.stringify(value)));
  const sources = after.map((value) => unclaimed.get(JSON.stringify(value))?.shift());
  const claimed = new Set(sources);
  return after.map((value, i) => {
    const source = sources[i];
    if (source !== undefined) return stored[source];
    return !claimed.has(i) && isEditOf(before[i], value) ? (overlay(stored[i], before[i], value) ?? value) : value;
  });
}

/** Without identities to go by, a map that stays in its place and keeps one of its fields is the same element. */
function isEditOf(before: WireValue | undefined, after: WireValue): boolean {
  const fields = Object.entries(before?.mapValue?.fields ?? {});
  return fields.length === 1 || fields.some(([key, value]) => sameValue(value, ownField(after.mapValue?.fields, key)));
}

/** The indexes at which each key stands, in order. */
export function groupIndexes(keys: readonly (string | undefined)[]): Map<string, number[]> {
  const groups = new Map<string, number[]>();
  keys.forEach((key, index) => {
    if (key !== undefined) (groups.get(key) ?? groups.set(key, []).get(key))?.push(index);
  });
  return groups;
}
