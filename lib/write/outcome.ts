import type { Difference } from '../codec/difference';
import type { PlacedTransform } from '../codec/writer';
import { segmentsOf } from '../values/field-path';
import { doubleValue, fieldAt, putFieldAt } from '../values/fields';
import { compareValues, exactNumber } from '../values/ordering';
import type { FieldTransform, WireFields, WireValue, Write } from '../values/wire';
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

/** What a write will make of a document's fields, as far as that can be told here. Undefined is no document. */
export function predictFields(before: WireFields | undefined, write: Write): WireFields | undefined {
  const { update, updateMask, updateTransforms = [] } = write;
  if (!update) return write.delete ? undefined : before;
  const edits =
    updateMask &&
    (updateMask.fieldPaths ?? []).map(segmentsOf).map((path) => ({ path, after: fieldAt(update.fields, path) }));
  const written = edits ? withEdits(before, edits) : (update.fields ?? {});
  const transforms = updateTransforms.map((transform) => ({ path: segmentsOf(transform.fieldPath), transform }));
  const results = transforms.map(({ path, transform }) => predictResult(fieldAt(written, path), transform));
  return withResults(written, transforms, results);
}

function predictResult(stored: WireValue | undefined, transform: FieldTransform): WireValue {
  if (isArrayTransform(transform)) return applyToArray(stored, transform);
  const { increment, maximum, minimum } = transform;
  const operand = increment ?? maximum ?? minimum;
  if (!operand) return { timestampValue: new Date().toISOString() };
  if (!stored || (stored.integerValue ?? stored.doubleValue) === undefined) return operand;
  if (!increment) return compareValues(operand, stored) * (maximum ? 1 : -1) > 0 ? operand : stored;
  if (stored.integerValue === undefined || increment.integerValue === undefined)
    return doubleValue(Number(exactNumber(stored)) + Number(exactNumber(increment)));
  return { integerValue: String(BigInt(stored.integerValue) + BigInt(increment.integerValue)) };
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
