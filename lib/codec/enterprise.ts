import { ModelError } from '../errors';
import type { WireValue } from '../values/wire';

// What only Enterprise edition stores: arrays directly in arrays, and BSON values, which are maps with one reserved key.
// Without the option `edition`, such a value is still written if it was read from a database.

const BSON_KEYS = new Set(
  ['int', 'decimal128', 'oid', 'regex', 'request_timestamp', 'binary', 'min', 'max'].map((type) => `__${type}__`),
);

export const NESTED_ARRAY =
  "Firestore's Standard edition cannot store an array directly in an array; wrap the inner one in an object, or set edition: 'enterprise'";

const readFromDatabase = new WeakSet<object>();

export function isBsonKey(key: string): boolean {
  return key.charCodeAt(0) === 0x5f && BSON_KEYS.has(key);
}

/** Whether an object, or a stored map's fields, has the form of a BSON value. It is then written whole. */
export function isBsonValue(map: object | undefined): boolean {
  let keys = 0;
  for (const key in map) if (++keys > 1 || !isBsonKey(key)) return false;
  return keys === 1;
}

/** Notes that an array within an array, or a BSON value, came from a database. */
export function markAsRead(value: unknown): void {
  if (typeof value === 'object' && value !== null) readFromDatabase.add(value);
}

export function wasRead(value: unknown): boolean {
  return readFromDatabase.has(value as object);
}

/** Whether a stored value holds, at any depth, what only Enterprise edition stores. */
export function needsEnterprise({ arrayValue, mapValue }: WireValue): boolean {
  if (arrayValue) return (arrayValue.values ?? []).some((element) => element.arrayValue || needsEnterprise(element));
  return isBsonValue(mapValue?.fields) || Object.values(mapValue?.fields ?? {}).some(needsEnterprise);
}

/** As much of a codec as says how its values nest. */
interface Layout {
  readonly open?: boolean;
  readonly element?: Layout;
  readonly entry?: Layout;
  readonly members?: { readonly declared?: readonly { readonly property: string; readonly codec: Layout }[] };
}

/** Refuses a model that declares an array of arrays, for a client of Standard edition. */
export function checkStandardTypes(root: Layout, subject: string): void {
  const seen = new Set<Layout>();
  const check = (codec: Layout, place: string): void => {
    if (codec.open || seen.has(codec)) return;
    seen.add(codec);
    const inner = codec.element ?? codec.entry;
    if (codec.element?.element && !codec.element.open) throw new ModelError(`${place}: ${NESTED_ARRAY}.`);
    if (inner) check(inner, place);
    for (const member of codec.members?.declared ?? []) check(member.codec, `${place}.${member.property}`);
  };
  check(root, subject);
}
