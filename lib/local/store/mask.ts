import { isVectorValue, ownField, putOwn, type Segments } from '../../values/fields';
import type { WireFields, WireValue } from '../../values/wire';

/** Whether a map has any key. An empty one is sent without its `fields` member. */
export function hasFields(fields: WireFields): boolean {
  for (const key in fields) if (Object.hasOwn(fields, key)) return true;
  return false;
}

/**
 * A copy of `base` in which the masked paths are as in `source`: set where it has them, deleted where it does not.
 * Each map is copied once, however many of the paths lead into it.
 */
export function applyMask(
  base: WireFields | undefined,
  source: WireFields | undefined,
  mask: readonly Segments[],
): WireFields {
  const result = { ...base };
  for (const [key, rests] of groupByFirstKey(mask)) {
    const [old, given] = [ownField(base, key), ownField(source, key)];
    const value = rests.some((rest) => rest.length === 0) ? given : applyInside(old, given, rests);
    if (value) putOwn(result, key, value);
    else delete result[key];
  }
  return result;
}

function applyInside(
  old: WireValue | undefined,
  given: WireValue | undefined,
  mask: Segments[],
): WireValue | undefined {
  const fields = applyMask(fieldsInside(old), fieldsInside(given), mask);
  if (hasFields(fields)) return { mapValue: { fields } };
  // Deleting from inside something that is not a map leaves it as it is.
  return fieldsInside(old) ? { mapValue: {} } : old;
}

function fieldsInside(value: WireValue | undefined): WireFields | undefined {
  return value && !isVectorValue(value) ? value.mapValue?.fields : undefined;
}

function groupByFirstKey(mask: readonly Segments[]): Map<string, Segments[]> {
  const groups = new Map<string, Segments[]>();
  for (const [key, ...rest] of mask) if (!groups.get(key)?.push(rest)) groups.set(key, [rest]);
  return groups;
}
