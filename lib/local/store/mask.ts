import { isVectorValue, ownField, putFieldAt, putOwn, type Segments } from '../../values/fields';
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

/** The value at a path. No path leads into a vector, though it travels as a map. */
export function valueAt(fields: WireFields | undefined, path: Segments): WireValue | undefined {
  let value = ownField(fields, path[0]);
  for (let i = 1; i < path.length; i++) value = ownField(fieldsInside(value), path[i]);
  return value;
}

/** Sets the value at a path. A vector on the way gives way to a map, like anything else that is not one. */
export function putValueAt(fields: WireFields, path: Segments, value: WireValue): void {
  for (let length = 1; length < path.length; length++) {
    const outer = valueAt(fields, path.slice(0, length));
    if (outer && isVectorValue(outer)) putFieldAt(fields, path.slice(0, length), undefined);
  }
  putFieldAt(fields, path, value);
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
