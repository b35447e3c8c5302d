import type { Difference } from '../codec/difference';
import type { PlacedTransform } from '../codec/writer';
import { fieldAt, putFieldAt } from '../values/fields';
import { compareValues } from '../values/ordering';
import type { FieldTransform, WireFields, WireValue } from '../values/wire';
import type { Content } from './document-write';

type Edit = Pick<Difference, 'path' | 'after'>;

/** `base` with some places changed. */
export function withEdits(base: WireFields | undefined, edits: readonly Edit[]): WireFields {
  const fields = { ...base };
  const copies = new Set<WireFields>();
  for (const { path, after } of edits) putFieldAt(fields, path, after, copies);
  return fields;
}

/** The content that changes just these places. */
export function contentOfEdits(edits: readonly Edit[], transforms: readonly PlacedTransform[]): Content {
  return { fields: withEdits({}, edits), mask: edits.map(({ path }) => path), transforms };
}

export function isArrayTransform({ appendMissingElements, removeAllFromArray }: FieldTransform): boolean {
  return (appendMissingElements ?? removeAllFromArray) !== undefined;
}

/** The fields once the transforms have run. An array that could not be read back is worked out here. */
export function withResults(
  written: WireFields,
  transforms: readonly PlacedTransform[],
  results: readonly WireValue[] = [],
): WireFields {
  if (transforms.length === 0) return written;
  const fields = { ...written };
  const copies = new Set<WireFields>();
  transforms.forEach(({ path, transform }, i) => {
    const result =
      isArrayTransform(transform) && !results[i]?.arrayValue
        ? applyToArray(fieldAt(fields, path), transform)
        : results[i];
    if (result) putFieldAt(fields, path, result, copies);
  });
  return fields;
}

function applyToArray(
  stored: WireValue | undefined,
  { appendMissingElements, removeAllFromArray }: FieldTransform,
): WireValue {
  const isIn = (list: readonly WireValue[], value: WireValue): boolean =>
    list.some((other) => compareValues(other, value) === 0);
  const values = (stored?.arrayValue?.values ?? []).filter((value) => !isIn(removeAllFromArray?.values ?? [], value));
  for (const value of appendMissingElements?.values ?? []) if (!isIn(values, value)) values.push(value);
  return { arrayValue: { values } };
}
