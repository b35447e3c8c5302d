import { segmentsOf } from '../../values/field-path';
import { fieldAt } from '../../values/fields';
import type { WireFields, WireValue, Write } from '../../values/wire';

/**
 * JavaScript cannot tell 4.0 from 4, so a rename would turn a whole double into an integer. This keeps a number that
 * an edit writes a double, if the fields that the edit removes or replaces held it only as a double.
 */
export function keepMovedDoubles({ update, updateMask }: Write, stored: WireFields | undefined): void {
  const replaced = (updateMask?.fieldPaths ?? []).flatMap((path) => scalarsIn(fieldAt(stored, segmentsOf(path))));
  const doubles = new Set(
    replaced
      .map(({ doubleValue }) => doubleValue)
      .filter(Number.isSafeInteger)
      .map(String),
  );
  if (doubles.size === 0 || !update?.fields) return;
  for (const { integerValue } of replaced) doubles.delete(integerValue as string);

  const restore = (value: WireValue): WireValue => {
    if (doubles.has(value.integerValue as string)) return { doubleValue: Number(value.integerValue) };
    if (value.arrayValue?.values) return { arrayValue: { values: value.arrayValue.values.map(restore) } };
    return value.mapValue?.fields ? { mapValue: { fields: restoreAll(value.mapValue.fields) } } : value;
  };
  const restoreAll = (fields: WireFields): WireFields =>
    Object.fromEntries(Object.entries(fields).map(([name, value]) => [name, restore(value)]));
  update.fields = restoreAll(update.fields);
}

function scalarsIn(value: WireValue | undefined): WireValue[] {
  if (value?.arrayValue) return (value.arrayValue.values ?? []).flatMap(scalarsIn);
  if (value?.mapValue) return Object.values(value.mapValue.fields ?? {}).flatMap(scalarsIn);
  return value ? [value] : [];
}
