/** The classes of the values that Firestore has and JavaScript lacks. */
export type ValueKind = 'Timestamp' | 'GeoPoint' | 'Ref' | 'Vector';

/** The key under which a value class's prototype holds its kind. Every copy of the package knows it. */
export const VALUE_KIND: unique symbol = Symbol.for('kindling-odm.value');

/** Lets other copies of the package recognise a value class, and keeps its name from minifiers. */
export function markValueClass(type: { prototype: object }, kind: ValueKind): void {
  Object.defineProperty(type, 'name', { value: kind });
  Object.defineProperty(type.prototype, VALUE_KIND, { value: kind });
}

/** Whether something is an instance of some library's value class, as opposed to data with the same keys. */
export function isValueObject(value: unknown): boolean {
  return typeof (value as { isEqual?: unknown } | null | undefined)?.isEqual === 'function';
}
