import { putOwn } from '../values/fields';
import type { WireFields, WireValue } from '../values/wire';
import { ExportFormatError } from './format-error';

/** Stands for the exported database in a reference, so that the reference can follow the data. No project has this id. */
export const OWN_DATABASE = 'projects/-/databases/-';

/**
 * The same fields, with each reference into the database `from` pointing into `to`. Other references stay.
 * `fields` is not changed, and what holds no such reference is shared with it.
 */
export function moveReferences(fields: WireFields, from: string, to: string): WireFields {
  if (from === to) return fields;
  let moved: WireFields | undefined;
  for (const key in fields) {
    const value = moveInValue(fields[key], from, to);
    if (value !== fields[key]) putOwn((moved ??= { ...fields }), key, value);
  }
  return moved ?? fields;
}

function moveInValue(value: WireValue, from: string, to: string): WireValue {
  const { referenceValue, mapValue, arrayValue } = value;
  if (referenceValue !== undefined) {
    if (referenceValue.startsWith(`${from}/`)) return { referenceValue: to + referenceValue.slice(from.length) };
    if (to !== OWN_DATABASE || !referenceValue.startsWith(`${to}/`)) return value;
    throw new ExportFormatError(
      `a reference into ${to} cannot be exported: that name stands for the exported database`,
    );
  }
  if (mapValue?.fields) {
    const fields = moveReferences(mapValue.fields, from, to);
    return fields === mapValue.fields ? value : { mapValue: { fields } };
  }
  const elements = arrayValue?.values;
  if (!elements) return value;
  const values = elements.map((element) => moveInValue(element, from, to));
  return values.every((element, i) => element === elements[i]) ? value : { arrayValue: { values } };
}
