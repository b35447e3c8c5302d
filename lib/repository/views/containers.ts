import { types } from 'node:util';
import { isPlainObject } from '../../codec/kinds';
import { Model } from '../../model/model';
import { VALUE_KIND } from '../../values/value-class';
import { SCOPE } from './marks';
import { hasPrivateMembers, isUserFunction, type Method } from './subclass';

// A repository can keep its views in arrays, maps and other objects, and hand them out in such containers too.

/** How far to look into an object. */
export interface Reach {
  depth: number;
  /** How many members of each container. */
  breadth: number;
  /** How many in all. */
  members: number;
}

/** Enough to tell a container of views from other data, at each read of a property in a method. */
export const GLANCE: Reach = { depth: 3, breadth: 16, members: 200 };
/** For what leaves a view's async context, or is stored in the repository. */
export const LOOK: Reach = { depth: 6, breadth: 100, members: 1000 };
/** For the rare question whether a view is kept anywhere in its repository. */
export const SEARCH: Reach = { depth: 6, breadth: 10_000, members: 20_000 };

/** Whether an object holds, within reach, a value that passes the test. No getter runs. */
export function holds(
  root: object,
  test: (value: unknown, container: object) => boolean,
  { depth, breadth, members }: Reach,
  searchesRepository = false,
): boolean {
  const seen = new Set<object>([root]);
  let level = isLeaf(root) && !searchesRepository ? [] : [root];
  for (let left = depth; left > 0 && level.length > 0; left--) {
    const next: object[] = [];
    for (const container of level) {
      let count = 0;
      for (const value of membersOf(container)) {
        if (count++ === breadth) break;
        if (test(value, container)) return true;
        if (--members === 0) return false;
        if (isObject(value) && !seen.has(value) && !isLeaf(value)) next.push((seen.add(value), value));
      }
    }
    level = next;
  }
  return false;
}

function* membersOf(container: object): Generator<unknown> {
  if (isCollection(container)) return yield* container.values();
  for (const key in container) yield Object.getOwnPropertyDescriptor(container, key)?.value;
}

/** Data, and repositories, which have views of their own. */
function isLeaf(value: object): boolean {
  return (
    types.isProxy(value) || value instanceof Model || ArrayBuffer.isView(value) || VALUE_KIND in value || SCOPE in value
  );
}

function isCollection(value: object): value is unknown[] | Map<unknown, unknown> | Set<unknown> {
  return Array.isArray(value) || types.isMap(value) || types.isSet(value);
}

/** Whether an object could hold a repository where no search finds it: in a closure or, if asked, a private member. */
export function hidesReferences(root: object, inPrivateMembers: boolean): boolean {
  const isOpaque = (value: unknown): boolean =>
    inPrivateMembers && isObject(value) && !isLeaf(value) && hasPrivateMembers(value.constructor);
  // The functions deep inside a service or a stream are its own.
  const isClosure = (value: unknown, container: object): boolean =>
    isUserFunction(value) && (container === root || isCollection(container) || isPlainObject(container));
  return isOpaque(root) || holds(root, (value, container) => isClosure(value, container) || isOpaque(value), GLANCE);
}

function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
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
      if (key === 'forEach' && !isOrdinary && isCollection(target))
        return (visit: Method, self?: unknown) =>
          (target as Set<unknown>).forEach((member, name) => visit.call(self, carry(member), carry(name), lens));
      return isUserFunction(value) ? bind(value, isOrdinary ? lens : target) : carry(value);
    },
    set: (target, key, value) => Reflect.set(container, key, value, target),
  });
  return lens;
}

function copyOf(container: object): object {
  return Array.isArray(container) ? [...(container as unknown[])] : { ...container };
}
