// A document while it is edited. What the user leaves alone is sent back as it came, without passing through text.
import { ownField } from '../../../../values/fields';
import type { WireFields, WireValue } from '../../../../values/wire';
import type { FieldEdit } from '../../protocol';
import { typeOf, type ValueType } from '../../value-type';
import { parseScalar, textOf } from '../scalar-text';

/** A field, or an array's element. It keeps its text and its children while the user tries other types. */
export interface Draft {
  key: string;
  type: ValueType;
  text: string;
  children: Draft[];
  readonly original?: WireValue;
}

/** A map's fields in the order in which the page shows them. */
export function sortedEntries(fields: WireFields = {}): [string, WireValue][] {
  return Object.entries(fields).sort(([a], [b]) => (a < b ? -1 : 1));
}

export function draftOf(key: string, original: WireValue, database: string): Draft {
  const type = typeOf(original);
  const members = type === 'map' ? sortedEntries(original.mapValue!.fields) : [];
  const children = [
    ...members.map(([name, value]) => draftOf(name, value, database)),
    ...(original.arrayValue?.values ?? []).map((element) => draftOf('', element, database)),
  ];
  return { key, type, text: textOf(original, database), children, original };
}

export function blankDraft(): Draft {
  return { key: '', type: 'string', text: '', children: [] };
}

/** A map's fields. It throws at the first that is not valid, and passes over a new row that was left blank. */
export function fieldsOf({ children }: Draft, database: string, prefix = ''): WireFields {
  const fields = new Map<string, WireValue>();
  for (const child of children) {
    const { key, original, type, text } = child;
    if (key === '' && !original && type === 'string' && text === '') continue;
    if (key === '') throw new Error(`A field${prefix && ` of ${prefix.slice(0, -1)}`} has no name.`);
    if (fields.has(key)) throw new Error(`Two fields have the name ${prefix}${key}.`);
    fields.set(key, valueOf(child, database, prefix + key));
  }
  return Object.fromEntries(fields);
}

/** The top-level fields that differ. */
export function editsBetween(before: WireFields, after: WireFields): FieldEdit[] {
  return [...new Set([...Object.keys(before), ...Object.keys(after)])]
    .map((key) => ({ key, before: ownField(before, key), after: ownField(after, key) }))
    .filter((edit) => edit.before !== edit.after);
}

/** Gives the very `original` wherever nothing in it has changed. */
function valueOf(draft: Draft, database: string, place: string): WireValue {
  const { type, text, children } = draft;
  const original = draft.original && typeOf(draft.original) === type ? draft.original : undefined;
  if (type === 'map') {
    const fields = fieldsOf(draft, database, `${place}.`);
    const isSame = original && editsBetween(original.mapValue!.fields ?? {}, fields).length === 0;
    return isSame ? original : { mapValue: { fields } };
  }
  if (type === 'array') {
    const values = children.map((child, i) => valueOf(child, database, `${place}[${i}]`));
    const old = original?.arrayValue!.values ?? [];
    const isSame = original && old.length === values.length && old.every((element, i) => element === values[i]);
    return isSame ? original : { arrayValue: { values } };
  }
  return original && textOf(original, database) === text ? original : parseScalar(type, text, database, place);
}
