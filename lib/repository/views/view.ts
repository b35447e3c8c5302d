import { types } from 'node:util';
import { ModelError } from '../../errors';
import { Scope } from '../../scope/scope';
import { currentContext, withContext } from '../../support/async-context';
import { Actor } from './actor';
import { Carrier, isOrdinaryPromise, type Anchor, type Hidden } from './carrier';
import { hidesReferences, holds, LOOK, SEARCH } from './containers';
import { OWN_SCOPE, SCOPE } from './marks';
import { layeredProxy } from './layered-proxy';
import {
  descriptorOf,
  isBound,
  isTied,
  isUserFunction,
  needsOriginal,
  unwrapped,
  warnIfTied,
  wrapOwnCode,
  type Method,
} from './subclass';

type AnyScope = Scope<unknown>;
type Original = { [OWN_SCOPE]: AnyScope };

/**
 * How a view came about, which decides whom it acts for in another caller's method.
 * - `chosen`: by `as` or `in`. It stays as it is.
 * - `derived`: from `this`, by `at` or `with`. If the repository keeps it, it acts for that caller.
 * - `taken`: by `with({})`, for a callback. It is like a derived one, but counts as kept only where it is found.
 */
type Origin = 'chosen' | 'derived' | 'taken';

/** The key under which a view's proxy gives its state. In a WeakMap, each view would outlive the young generation. */
const VIEW = Symbol('view');

const ownViews = new WeakMap<object, View>();
const wrappedOriginals = new WeakSet<object>();

/** A view of another path, with the user and transaction of `base`. `isCopy`: the path is the same after all. */
export function viewAt<T extends object>(base: T, scope: unknown, isCopy = false): T {
  const { original, actor, origin: from } = viewOf(base);
  const isOutside = viewBehind(base)?.origin === 'chosen' && entered(original)?.actor !== actor;
  const origin = isOutside ? 'chosen' : isCopy || from === 'taken' ? 'taken' : 'derived';
  return new View(original, scope as AnyScope, actor, origin).proxy as T;
}

/** A view that keeps the user and transaction of `scope`, wherever it is used. */
export function viewAs<T extends object>(base: T, scope: unknown): T {
  const { original, actor } = viewOf(base);
  const { session } = scope as AnyScope;
  if (session.isView && !original[OWN_SCOPE].session.user && !session.client.endUsersOnly) warnIfTied(original);
  return new View(original, scope as AnyScope, new Actor(scope as AnyScope, actor), 'chosen').proxy as T;
}

/** The view whose proxy a value is. */
function viewBehind(value: unknown): View | undefined {
  // Another library's proxy may answer any key, or throw.
  try {
    const view = types.isProxy(value) ? (value as { [VIEW]?: unknown })[VIEW] : undefined;
    return view instanceof View ? view : undefined;
  } catch {
    return undefined;
  }
}

/** The view whose method is running on this repository. */
function entered(original: object): View | undefined {
  return currentContext().views?.get(original) as View | undefined;
}

/** The view that a repository stands for at this moment. */
function viewOf(repository: object): View {
  return viewBehind(repository)?.current ?? entered(repository) ?? ownView(repository as Original);
}

function ownView(original: Original): View {
  const scope = original[OWN_SCOPE];
  if (!ownViews.has(original)) ownViews.set(original, new View(original, scope, new Actor(scope), 'chosen', original));
  return ownViews.get(original) as View;
}

/**
 * The same repository in another scope, as a proxy that shares the original's properties. The user's methods run on a
 * proxy wherever they can. Arrow functions and `#private` members are tied to the original, so the view travels in the
 * async context as well.
 */
class View implements Anchor {
  readonly proxy: object;
  /** The properties that hold this caller's rights, and so are not shared with the original. */
  readonly #layer: object;
  #self: object | undefined;
  #carrier: Carrier | undefined;
  #isKept = false;

  constructor(
    readonly original: Original,
    readonly scope: AnyScope,
    readonly actor: Actor,
    readonly origin: Origin,
    proxy?: object,
  ) {
    this.#layer = Object.create(Object.getPrototypeOf(original) as object) as object;
    this.proxy = proxy ?? this.#newProxy(() => this.current);
    this.#self = proxy;
    if (origin !== 'chosen' && actor.parent) enterOnOwnCalls(original);
  }

  /** Itself or, if it is a kept view that another caller's method has reached, its path for that caller. */
  get current(): View {
    const caller = this.origin === 'chosen' ? undefined : entered(this.original)?.actor;
    if (!caller || caller === this.actor) return this;
    // Private members cannot be searched, so in a class that has them every derived view counts as kept.
    this.#isKept ||=
      !this.actor.parent || (this.origin === 'derived' && isTied(this.original)) || this.#keeps(this.proxy);
    if (this.#isKept) return this.#actingAs(caller, 'derived');
    // While its own call lasts, it is in a callback that this caller happens to run. After that it may be in a cache.
    return this.actor.running > 0 || caller.descendsFrom(this.actor) ? this : this.#refuse();
  }

  enter<R>(task: () => R): R {
    const { views } = currentContext();
    return views?.get(this.original) === this
      ? task()
      : withContext({ views: new Map(views).set(this.original, this) }, task);
  }

  leadsBack(value: unknown): boolean {
    const view = viewBehind(value);
    if (view?.original !== this.original) return value === this.original;
    if (view.origin !== 'chosen') return true;
    // Another caller's `this` can come out of a promise that it has stored, as in `this.ready ??= this.init()`.
    return (
      value === view.#self && (view === this || (view.actor.hasStoredOpaque && !this.actor.descendsFrom(view.actor)))
    );
  }

  redirect(value: object): object {
    const view = viewBehind(value);
    const isInside = entered(this.original)?.actor === this.actor;
    if (!view || view.origin === 'chosen') return isInside ? this.#this : this.proxy;
    return view.#actingAs(this.actor, isInside ? view.origin : 'chosen').proxy;
  }

  carry(value: unknown, hidden: Hidden): unknown {
    return (this.#carrier ??= new Carrier(this)).carry(value, hidden);
  }

  #newProxy(resolve: () => View): object {
    return layeredProxy(this.original, this.#layer, {
      get: (key) => (key === VIEW ? this : key === SCOPE ? resolve().scope : resolve().#get(key)),
      set: (key, value) => resolve().#set(key, value),
      keepsApart: ({ get, value }) => resolve().#keepsApart(value, get !== undefined),
    });
  }

  /** The `this` of the user's methods. It is apart from `proxy`, which the application may keep on purpose. */
  get #this(): object {
    return (this.#self ??= this.origin === 'chosen' ? this.#newProxy(() => this.#unlessCaptured()) : this.proxy);
  }

  /** Another caller's method may run this one's callback, but must not find its `this` in the shared repository. */
  #unlessCaptured(): View {
    const caller = entered(this.original)?.actor;
    if (!caller || caller.descendsFrom(this.actor) || !this.actor.parent) return this;
    return this.actor.hasStoredOpaque || this.#keeps(this.#self) ? this.#refuse() : this;
  }

  #keeps(proxy: unknown): boolean {
    return [this.original, this.original.constructor].some((root) =>
      holds(root, (value) => value === proxy, SEARCH, true),
    );
  }

  #refuse(): never {
    throw new ModelError(
      `${this.original.constructor.name || 'A repository'} has kept a view of one caller, and a call with another user or transaction has reached it. Make helpers, and the views that they hold, in the constructor or anew in each call.`,
    );
  }

  #actingAs(actor: Actor, origin: Origin): View {
    if (actor === this.actor && origin === this.origin) return this;
    const scope = new Scope({ ...this.scope, session: actor.session, unit: actor.unit });
    return new View(this.original, scope, actor, origin);
  }

  #get(key: PropertyKey): unknown {
    const { original } = this;
    if (key === OWN_SCOPE) return original[OWN_SCOPE];
    if (Object.hasOwn(this.#layer, key)) return Reflect.get(this.#layer, key, this.#this);
    const getter = descriptorOf(original, key)?.get;
    if (getter) return this.#call(unwrapped(getter), []);
    const value: unknown = Reflect.get(original, key);
    if (isUserFunction(value)) {
      const apply = (_: Method, _self: unknown, args: unknown[]): unknown => this.#call(unwrapped(value), args);
      return (this.#carrier ??= new Carrier(this)).once(value, () => new Proxy(value, { apply }));
    }
    // In the view's own context, whatever leads to the original finds the view by itself.
    const carried = this.carry(value, entered(original) === this ? 'nothing' : 'anything');
    // Whoever made the promise handles its rejection, and reading the property must not add an unhandled one.
    if (carried !== value && types.isPromise(carried)) carried.catch(() => undefined);
    return carried;
  }

  #set(key: PropertyKey, value: unknown): boolean {
    const { original } = this;
    const setter = descriptorOf(original, key)?.set;
    if (setter && !Object.hasOwn(this.#layer, key)) return (this.#call(setter, [value]), true);
    if (Object.hasOwn(this.#layer, key) && Reflect.getOwnPropertyDescriptor(this.#layer, key)?.set)
      return Reflect.set(this.#layer, key, value);
    if (this.#keepsApart(value)) return Reflect.defineProperty(this.#layer, key, { ...DATA, value });
    Reflect.deleteProperty(this.#layer, key);
    return Reflect.set(original, key, viewBehind(value) === this ? original : this.#withoutActor(value));
  }

  /** Whether something that a method stores holds this caller's rights. What cannot be searched for them is noted. */
  #keepsApart(value: unknown, isAccessor = false): boolean {
    const { actor } = this;
    if (!actor.parent || viewBehind(value)) return false;
    if (isAccessor || (isUserFunction(value) && isBound(value))) return true;
    if (Object(value) !== value) return false;
    if (holds(value as object, (member) => viewBehind(member)?.actor === actor, LOOK)) return true;
    if (typeof value === 'function' || types.isPromise(value) || hidesReferences(value as object, true)) {
      actor.hasStoredOpaque = true;
      enterOnOwnCalls(this.original);
    }
    return false;
  }

  /** The properties belong to all callers, so a view of this caller's is stored as the original's. */
  #withoutActor(value: unknown): unknown {
    const view = viewBehind(value);
    return view?.actor === this.actor ? view.#actingAs(ownView(this.original).actor, 'derived').proxy : value;
  }

  /** Calls one of the repository's own functions. */
  #call(method: Method, args: unknown[]): unknown {
    const { original, actor } = this;
    const self = needsOriginal(original, method) ? original : this.#this;
    const tied = isTied(original);
    const end = (): void => {
      actor.running--;
      if (tied) this.#releaseProperties();
    };
    const carry = (value: unknown): unknown =>
      this.carry(value, isPropertyOf(original, value) ? 'anything' : tied ? 'closures' : 'nothing');
    let result: unknown;
    actor.running++;
    try {
      result = this.enter(() => Reflect.apply(method, self, args));
    } finally {
      if (!isOrdinaryPromise(result)) end();
      else if (tied) this.#releaseProperties();
    }
    return isOrdinaryPromise(result) ? result.finally(end).then(carry) : carry(result);
  }

  /** Code that runs on the original sets its properties without the proxy's knowing. */
  #releaseProperties(): void {
    for (const [key, { value }] of Object.entries(Object.getOwnPropertyDescriptors(this.original))) {
      if ((viewBehind(value)?.origin ?? 'chosen') !== 'chosen')
        Reflect.set(this.original, key, this.#withoutActor(value));
    }
  }
}

function isPropertyOf(object: object, value: unknown): boolean {
  return Object.values(Object.getOwnPropertyDescriptors(object)).some((property) => property.value === value);
}

const DATA: PropertyDescriptor = { writable: true, enumerable: true, configurable: true };

/** Once a caller's view may be kept, calls on the original need a context too: without one they would pass for that caller's. */
function enterOnOwnCalls(original: Original): void {
  if (wrappedOriginals.has(original)) return;
  wrappedOriginals.add(original);
  const own = ownView(original);
  wrapOwnCode(original, (task) => (entered(original) ? task() : own.carry(own.enter(task), 'nothing')));
}
