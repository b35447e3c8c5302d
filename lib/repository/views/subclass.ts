import { ownFunctions } from './marks';
import { declaresPrivateMembers, isBoundFunction, mayReachPrivateMembers } from './source-text';

// What views need to know about a user's subclass of Repository.

export type Method = (...args: unknown[]) => unknown;

const warned = new WeakSet<object>();

/** Whether a value is a function of the user's that can be called, as a class cannot. */
export function isUserFunction(value: unknown): value is Method {
  if (typeof value !== 'function' || ownFunctions.has(value)) return false;
  return Object.getOwnPropertyDescriptor(value, 'prototype')?.writable !== false;
}

function remembered<K extends object>(test: (key: K) => boolean): (key: K) => boolean {
  const answers = new WeakMap<K, boolean>();
  return (key) => answers.get(key) ?? (answers.set(key, test(key)).get(key) as boolean);
}

const inheritsPrivateMembers: (type: object) => boolean = remembered(
  (type) => !ownFunctions.has(type) && (declaresPrivateMembers(type) || hasPrivateMembers(Object.getPrototypeOf(type))),
);

/** Whether a class of the user's, or one that it extends, gives its instances private members. */
export function hasPrivateMembers(type: unknown): boolean {
  return typeof type === 'function' && inheritsPrivateMembers(type);
}

const reachesPrivateMembers = remembered(mayReachPrivateMembers);
export const isBound = remembered<Method>(isBoundFunction);

/** Whether a method must run on the original repository, because a view has no private members. */
export function needsOriginal(repository: object, method: Method): boolean {
  return hasPrivateMembers(repository.constructor) && reachesPrivateMembers(method);
}

/** Whether some of a repository's code is tied to the original object, and so finds its view only in the async context. */
export function isTied(repository: object): boolean {
  if (hasPrivateMembers(repository.constructor)) return true;
  const prototype = Object.getPrototypeOf(repository) as object;
  return Object.entries(Object.getOwnPropertyDescriptors(repository)).some(([key, { value }]) => {
    const fn = isUserFunction(value) && unwrapped(value);
    // A method may hold arrow functions, and be an own property only because it was wrapped.
    return fn && isBound(fn) && fn !== descriptorOf(prototype, key)?.value;
  });
}

/** Says once for each class that its views can be lost, and how to be safe. */
export function warnIfTied(repository: object): void {
  const type = repository.constructor;
  if (ownFunctions.has(type) || warned.has(type) || !isTied(repository)) return;
  warned.add(type);
  process.emitWarning(
    `${type.name} has arrow-function properties or #private members. Under as(idToken), a callback of theirs that runs outside the call's async context, such as an event handler or a queue's job, acts with the server's rights, or with those of whoever runs it. Use new ${type.name}(db.as(idToken), Model) instead. A client made with endUsersOnly: true at least rules out the server's rights.`,
    { type: 'KindlingWarning', code: 'KINDLING_TIED_REPOSITORY' },
  );
}

/** The descriptor of a property, own or inherited. */
export function descriptorOf(object: object | null, key: PropertyKey): PropertyDescriptor | undefined {
  if (object === null) return undefined;
  return Object.getOwnPropertyDescriptor(object, key) ?? descriptorOf(Object.getPrototypeOf(object) as object, key);
}

/** What stands behind each wrapper that {@link wrapOwnCode} made. */
const wrapped = new WeakMap<object, () => Method>();

export function unwrapped(method: Method): Method {
  return wrapped.get(method)?.() ?? method;
}

/** Has every method, getter and arrow property of the user's, on this one object, run through `around`. */
export function wrapOwnCode(repository: object, around: (task: () => unknown) => unknown): void {
  const wrap = (find: () => Method): Method => {
    const wrapper = new Proxy(find(), { apply: (_, self, args) => around(() => Reflect.apply(find(), self, args)) });
    wrapped.set(wrapper, find);
    return wrapper;
  };
  const seen = new Set<PropertyKey>(['constructor']);
  let holder = repository;
  for (; holder === repository || !ownFunctions.has(holder.constructor); holder = Object.getPrototypeOf(holder)) {
    for (const key of Reflect.ownKeys(holder).filter((key) => !seen.has(key))) {
      seen.add(key);
      const [source, descriptor] = [holder, Object.getOwnPropertyDescriptor(holder, key) as PropertyDescriptor];
      const part = descriptor.get ? 'get' : 'value';
      if (!isUserFunction(descriptor[part])) continue;
      // A prototype's method is looked up at each call, so that a test can still replace it.
      const find = (): Method => (source === repository ? descriptor : descriptorOf(source, key))?.[part] as Method;
      Reflect.defineProperty(repository, key, { ...descriptor, [part]: wrap(find) });
    }
  }
}
