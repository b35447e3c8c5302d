import { types } from 'node:util';
import { isPlainObject } from '../../codec/kinds';
import { Model } from '../../model/model';
import { isUserFunction, type Method } from './subclass';

// A repository can keep its views in arrays, maps and other objects, and hand them out in such containers too.

/** How far to look into an object. */
export interface Reach {
  depth: number;
  /** How many members of each container. */
  breadth: number;
}

/** Whether an object holds, within reach, a value that passes the test. No getter or proxy trap runs. */
export function holds(
  root: object,
  test: (value: unknown, container: object) => boolean,
  { depth, breadth }: Reach,
): boolean {
  const seen = new Set<object>([root]);
  let level = [root];
  for (let left = depth; left > 0 && level.length > 0; left--) {
    const next: object[] = [];
    for (const container of level) {
      let count = 0;
      for (const value of membersOf(container)) {
        if (count++ === breadth) break;
        if (test(value, container)) return true;
        if (typeof value === 'object' && value !== null && !seen.has(value)) next.push((seen.add(value), value));
      }
    }
    level = next;
  }
  return false;
}

function* membersOf(container: object): Generator<unknown> {
  if (types.isProxy(container) || container instanceof Model || ArrayBuffer.isView(container)) return;
  if (isCollection(container)) return yield* container.values();
  for (const key in container) yield Object.getOwnPropertyDescriptor(container, key)?.value;
}

function isCollection(value: object): value is unknown[] | Map<unknown, unknown> | Set<unknown> {
  return Array.isArray(value) || types.isMap(value) || types.isSet(value);
}

/** Whether it is a container and nothing more, unlike a service or a stream. */
export function isPlainContainer(value: object): boolean {
  return isCollection(value) || isPlainObject(value);
}

/** A container as seen through a view: `carry` maps what comes out of it, and `bind` its methods. Writes go through. */
export function lensOf(
  container: object,
  carry: (value: unknown) => unknown,
  bind: (method: Method, self: object) => Method,
): object {
  // Other objects have private members or internal slots, which a proxy lacks.
  const isOrdinary = Array.isArray(container) || isPlainObject(container);
  const lens: object = new Proxy(isOrdinary && Object.isFrozen(container) ? copyOf(container) : container, {
    get(target, key) {
      const value: unknown = Reflect.get(target, key);
      const own = Object.getOwnPropertyDescriptor(target, key);
      // A proxy may not report another value for a fixed property.
      if (own?.writable === false && !own.configurable) return value;
      return isUserFunction(value) ? bind(value, isOrdinary ? lens : target) : carry(value);
    },
    set: (target, key, value) => Reflect.set(container, key, value, target),
  });
  return lens;
}

function copyOf(container: object): object {
  return Array.isArray(container) ? [...(container as unknown[])] : { ...container };
}
