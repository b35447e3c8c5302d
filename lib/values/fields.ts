import type { WireFields, WireValue, Write } from './wire';

/** The names that lead to a field, outermost first. */
export type Segments = readonly string[];

/** Reads a key that is users' text, so that `constructor` is never the inherited one. */
export function ownField<T>(fields: Readonly<Record<string, T>> | undefined, key: string): T | undefined {
  return fields !== undefined && Object.hasOwn(fields, key) ? fields[key] : undefined;
}

/** Writes a key that is users' text, so that `__proto__` is a key like any other. */
export function putOwn<T>(target: Record<string, T>, key: string, value: T): void {
  if (key !== '__proto__') target[key] = value;
  else Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
}

/** The value at a path, or undefined. */
export function fieldAt(fields: WireFields | undefined, path: Segments): WireValue | undefined {
  let value = ownField(fields, path[0]);
  for (let i = 1; i < path.length && value !== undefined; i++) value = ownField(value.mapValue?.fields, path[i]);
  return value;
}

/**
 * Sets or, with undefined, removes the value at a path. `fields` itself changes; nested maps are copied first.
 * Calls that share `copies` copy each map once.
 */
export function putFieldAt(
  fields: WireFields,
  path: Segments,
  value: WireValue | undefined,
  copies?: Set<WireFields>,
): void {
  if (value === undefined && fieldAt(fields, path) === undefined) return;
  let parent = fields;
  for (let i = 0; i < path.length - 1; i++) {
    let inner = ownField(parent, path[i])?.mapValue?.fields;
    if (!inner || !copies?.has(inner)) {
      inner = { ...inner };
      copies?.add(inner);
      putOwn<WireValue>(parent, path[i], { mapValue: { fields: inner } });
    }
    parent = inner;
  }
  const key = path[path.length - 1];
  if (value === undefined) delete parent[key];
  else putOwn(parent, key, value);
}

/** The full name of the document that a write is about. */
export function nameOfWrite(write: Write): string {
  return write.update?.name ?? write.delete ?? write.verify ?? '';
}

/** Whether a map is Firestore's stored form of a vector. */
export function isVectorValue(value: WireValue): boolean {
  return value.mapValue?.fields?.__type__?.stringValue === '__vector__';
}

/** The elements of a stored vector. */
export function vectorElements(value: WireValue): WireValue[] {
  return value.mapValue?.fields?.value?.arrayValue?.values ?? [];
}

/** A double as it travels: JSON has no NaN or infinities. */
export function doubleValue(value: number): WireValue {
  return { doubleValue: Number.isFinite(value) ? value : String(value) };
}
