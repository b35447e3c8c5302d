import { arrayRemove, arrayUnion, deleteField, fieldPath, serverTimestamp } from 'kindling-odm';

/** The data in a conformance case's JSON, with its stand-ins replaced. */
export function dataOf(json: string) {
  return JSON.parse(json, (_key, value) => {
    if (value === 'ServerTimestamp') return serverTimestamp();
    if (value === 'Delete') return deleteField();
    if (value === 'NaN') return NaN;
    if (value?.[0] === 'ArrayUnion') return arrayUnion(...value.slice(1));
    return value?.[0] === 'ArrayRemove' ? arrayRemove(...value.slice(1)) : value;
  });
}

export function pathOf({ field = [] }: { field?: string[] }) {
  return fieldPath(...field);
}

/** Protobuf JSON may leave out an empty map of fields or list of values. */
export function withoutDefaults(message: object) {
  const isEmpty = (key, value) => ['fields', 'values'].includes(key) && value && Object.keys(value).length === 0;
  return JSON.parse(JSON.stringify(message, (key, value) => (isEmpty(key, value) ? undefined : value)));
}
