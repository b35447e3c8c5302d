import { fail } from './failure';
import { Path, ValueSet, type Value } from './value';

/** Several times a whole document, so that only a rule that doubles a value again and again gets here. */
const MAX_SIZE = 4 * 1024 * 1024;

const sizes = new WeakMap<object, number>();

/** Refuses to build a value of about this many characters and elements, which could exhaust the server. */
export function checkSize(size: number): void {
  if (size > MAX_SIZE) fail(`The value is too large: it has more than ${MAX_SIZE} characters and elements.`);
}

/** The characters and elements in a value. A part that occurs twice counts twice, as it does when compared. */
export function sizeOf(value: Value): number {
  if (typeof value === 'string' || Buffer.isBuffer(value)) return value.length + 1;
  if (value === null || typeof value !== 'object') return 1;
  let size = sizes.get(value);
  if (size === undefined) {
    size = 1;
    for (const part of partsOf(value)) size += sizeOf(part);
    sizes.set(value, size);
  }
  return size;
}

function partsOf(value: Value): Iterable<Value> {
  if (Array.isArray(value)) return value;
  if (value instanceof Map) return [...value.keys(), ...value.values()];
  if (value instanceof ValueSet) return value.members.values();
  return value instanceof Path ? value.segments : [];
}
