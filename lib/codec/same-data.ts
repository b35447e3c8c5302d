import { types } from 'node:util';
import { valueKindOf } from '../values/foreign';
import { isDate, isPlainObject } from './kinds';

/** Signs of `#private` members in a class's source, as written or as compilers rewrite them. */
const PRIVATE_STATE = /#[a-z_$\u0080-\uffff]|\(this\s*,/i;
/** Deeper than any value that can be stored, so only a cycle gets here. */
const MAX_DEPTH = 100;

/**
 * Whether two of the application's values are the same, or undefined where that cannot be seen. `isDeepStrictEqual`
 * will not do: it takes instances that differ only in private members to be equal, and an edit would then be lost.
 */
export function sameData(a: unknown, b: unknown, depth = 0): boolean | undefined {
  if (typeof a === 'function' || depth > MAX_DEPTH) return undefined;
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return Object.is(a, b);
  if (isDate(a)) return isDate(b) && Object.is(a.getTime(), b.getTime());
  if (types.isUint8Array(a)) return types.isUint8Array(b) && Buffer.compare(a, b) === 0;
  if (a instanceof URL) return b instanceof URL && a.href === b.href;
  if (Array.isArray(a)) return Array.isArray(b) && sameItems(a, b, depth);
  if (types.isSet(a)) return types.isSet(b) && sameItems([...a], [...b], depth);
  if (types.isMap(a)) return types.isMap(b) && sameItems([...a], [...b], depth);
  if (isPlainObject(a)) return isPlainObject(b) && sameProperties(a, b, depth);
  if (Object.getPrototypeOf(a) !== Object.getPrototypeOf(b)) return false;
  if (valueKindOf(a)) return (a as { isEqual(other: unknown): boolean }).isEqual(b);
  return sameProperties(a, b, depth) && (hidesState(a) ? undefined : true);
}

function sameItems(a: readonly unknown[], b: readonly unknown[], depth: number): boolean | undefined {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) {
    const same = sameData(a[i], b[i], depth + 1);
    if (!same) return same;
  }
  return true;
}

function sameProperties(a: object, b: object, depth: number): boolean | undefined {
  const entriesOf = (object: object): unknown[] =>
    Reflect.ownKeys(object).flatMap((key) => {
      const value: unknown = Reflect.get(object, key);
      return value === undefined ? [] : [key, value];
    });
  return sameItems(entriesOf(a), entriesOf(b), depth);
}

function hidesState(instance: object): boolean {
  if (Reflect.ownKeys(instance).length === 0) return true;
  for (let type: unknown = instance.constructor; typeof type === 'function'; type = Object.getPrototypeOf(type))
    if (PRIVATE_STATE.test(Function.prototype.toString.call(type))) return true;
  return false;
}
