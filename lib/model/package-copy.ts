import type { AnyClass } from '../codec/value-codec';
import { ModelError } from '../errors';
import { Tracked } from './tracking';

// Two installed copies of the package share no classes and no metadata. These checks let an error say so.

/** Every copy's decorators note themselves on a class under this key. */
const DECORATED_BY = Symbol.for('kindling-odm.decorated-by');
const THIS_COPY = Symbol();

/** Notes that this copy's decorators are on a class. */
export function markDecorated(type: AnyClass): void {
  if (!Object.hasOwn(type, DECORATED_BY)) Reflect.defineProperty(type, DECORATED_BY, { value: THIS_COPY });
}

/** Whether a class, or an instance's class, has the `Model` or the decorators of another copy of the package. */
function fromAnotherCopy(value: unknown): boolean {
  const type: unknown = typeof value === 'object' && value !== null ? value.constructor : value;
  if (typeof type !== 'function') return false;
  const prototype = Object(type.prototype) as object;
  if ('$transforms' in prototype && '$onChange' in prototype && !(prototype instanceof Tracked)) return true;
  for (let base: unknown = type; typeof base === 'function'; base = Object.getPrototypeOf(base))
    if ((Reflect.get(base, DECORATED_BY) ?? THIS_COPY) !== THIS_COPY) return true;
  return false;
}

/** Refuses a class or an instance that belongs to another copy of the package. */
export function refuseAnotherCopy(value: unknown): void {
  if (!fromAnotherCopy(value)) return;
  const { name } = (typeof value === 'function' ? value : (value as object).constructor) as AnyClass;
  throw new ModelError(
    `${name} comes from a second copy of kindling-odm, whose models this copy cannot read. Keep one copy: "npm ls kindling-odm" shows them, and "npm dedupe" may join them.`,
  );
}
