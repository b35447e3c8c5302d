import { AsyncLocalStorage } from 'node:async_hooks';
import { types } from 'node:util';

/** The key under which a repository, or a view of it, gives its scope. */
export const SCOPE = Symbol('scope');

type Method = (...args: unknown[]) => unknown;

/** The scopes of the views whose subclass methods are running. Never entered for our own methods, as it slows promises. */
const entered = new AsyncLocalStorage<ReadonlyMap<object, unknown>>();
const origins = new WeakMap<object, object>();
const ownMethods = new WeakSet<object>();
const privateUsers = new WeakMap<object, boolean>();

/** The use of a `#name`, or what tsc, esbuild, swc and Babel make of one for older targets. */
const PRIVATE_MEMBER = /\.#[\p{ID_Start}$_]|_\w*[pP]rivate\w*\(|\b_\w+\.(set|add)\(this[,)]/u;

/** Marks a class's methods as ours: they find their scope through `this`, so a view can be their `this`. */
export function markOwnMethods({ prototype }: { prototype: object }): void {
  for (const { value } of Object.values(Object.getOwnPropertyDescriptors(prototype))) {
    if (typeof value === 'function') ownMethods.add(value as Method);
  }
}

/** The scope of the view that a subclass's code is running in, if any. */
export function enteredScope(repository: object): unknown {
  return entered.getStore()?.get(repository);
}

/**
 * The same repository in another scope. A subclass's arrow functions and `#private` members are tied to the
 * original object, so the scope travels in the async context too. That context can be lost, in an event handler or a
 * queue, so wherever a method can run on the view itself, it does.
 */
export function viewOf<T extends object>(base: T, scope: unknown): T {
  const origin = (origins.get(base) ?? base) as T;
  const within = <R>(task: () => R): R => entered.run(new Map(entered.getStore()).set(origin, scope), task);
  const resultOf = (result: unknown): unknown => {
    if (result === origin) return view;
    if (typeof result === 'function') return bound(result as Method, undefined);
    if (!types.isGeneratorObject(result)) return result;
    // A generator's body runs in the context of whoever calls next().
    for (const step of ['next', 'return', 'throw'] as const) {
      const original = result[step].bind(result) as Method;
      Object.assign(result, { [step]: (value: unknown) => within(() => original(value)) });
    }
    return result;
  };

  const bound = (method: Method, self: unknown): Method =>
    new Proxy(method, { apply: (_, given, args) => resultOf(within(() => method.apply(self ?? given, args))) });

  const view: T = new Proxy(origin, {
    get(target, key) {
      if (key === SCOPE) return scope;
      const value: unknown = hasGetter(target, key) ? within(() => Reflect.get(target, key)) : Reflect.get(target, key);
      if (typeof value !== 'function' || key === 'constructor' || ownMethods.has(value)) return value;
      return bound(value as Method, mayUsePrivateMembers(target.constructor) ? target : view);
    },
    set: (target, key, value) => Reflect.set(target, key, value),
  });
  origins.set(view, origin);
  return view;
}

/** Nothing but a class's text tells. A false alarm only means that its methods run on the original. */
function mayUsePrivateMembers(type: object): boolean {
  if (ownMethods.has(type) || typeof type !== 'function') return false;
  const known =
    privateUsers.get(type) ??
    (PRIVATE_MEMBER.test(Function.prototype.toString.call(type)) ||
      mayUsePrivateMembers(Object.getPrototypeOf(type) as object));
  privateUsers.set(type, known);
  return known;
}

function hasGetter(object: object | null, key: PropertyKey): boolean {
  if (object === null) return false;
  const descriptor = Object.getOwnPropertyDescriptor(object, key);
  return descriptor ? descriptor.get !== undefined : hasGetter(Object.getPrototypeOf(object) as object | null, key);
}
