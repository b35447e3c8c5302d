import { isVectorValue, ownField, putOwn } from '../values/fields';
import { sameValue } from '../values/ordering';
import { Places, valueKey } from '../values/value-key';
import type { WireFields, WireValue } from '../values/wire';
import { isBsonValue } from './enterprise';

/** For each element of an array in `after`, the element in `before` that is the same object. */
export type Lineage = ReadonlyMap<WireValue, WireValue | undefined>;

/** A three-way merge: applies to `stored` the difference between `before` and `after`, which both see less of it. */
export function overlay(
  stored: WireValue | undefined,
  before: WireValue | undefined,
  after: WireValue | undefined,
  lineage?: Lineage,
): WireValue | undefined {
  if (sameValue(before, after)) return stored;
  if (!stored || !before || !after) return after;
  if (stored.arrayValue && before.arrayValue && after.arrayValue) {
    const [kept, old, next] = [stored, before, after].map((value) => value.arrayValue?.values ?? []);
    return kept.length === old.length ? { arrayValue: { values: overlayElements(kept, old, next, lineage) } } : after;
  }
  if (![stored, before, after].every(hasFields)) return after;
  const [kept, old, next] = [stored, before, after].map((value) => value.mapValue?.fields);
  const fields: WireFields = {};
  for (const key of Object.keys({ ...kept, ...next })) {
    const value = overlay(ownField(kept, key), ownField(old, key), ownField(next, key), lineage);
    if (value !== undefined) putOwn(fields, key, value);
  }
  return { mapValue: { fields } };
}

/** Whether a value is a map whose fields can change one by one, unlike a vector or a BSON value. */
export function hasFields(value: WireValue): boolean {
  return value.mapValue !== undefined && !isVectorValue(value) && !isBsonValue(value.mapValue.fields);
}

function overlayElements(
  stored: WireValue[],
  before: WireValue[],
  after: WireValue[],
  lineage: Lineage | undefined,
): WireValue[] {
  const indexes = new Map<WireValue | undefined, number>(before.map((value, i) => [value, i]));
  const known = after.map((value) => indexes.get(lineage?.get(value)));
  const taken = new Set(known);
  const unclaimed = new Places(before.map((value, i) => (taken.has(i) ? undefined : valueKey(value))));
  const sources = after.map((value, i) => known[i] ?? unclaimed.take(valueKey(value)));
  // Without identities, only an array in which nothing left or moved can tell an edited element by its place.
  const byPlace = !lineage && after.length >= before.length && sources.every((source, i) => (source ?? i) === i);
  return after.map((value, i) => {
    const source = sources[i] ?? (byPlace && isEditOf(before[i], value) ? i : undefined);
    return source === undefined ? value : (overlay(stored[source], before[source], value, lineage) ?? value);
  });
}

/** Whether a map keeps at least half of its fields, or has only one. */
function isEditOf(before: WireValue | undefined, after: WireValue): boolean {
  const fields = Object.entries(before?.mapValue?.fields ?? {});
  const kept = fields.filter(([key, value]) => sameValue(value, ownField(after.mapValue?.fields, key)));
  return fields.length === 1 || (kept.length > 0 && kept.length * 2 >= fields.length);
}
