import { types } from 'node:util';
import { sessions } from '../../client/session';
import { Scope } from '../../scope/scope';
import { currentContext, withContext } from '../../support/async-context';
import { holds, isPlainContainer, lensOf, type Reach } from './containers';
import { OWN_SCOPE, SCOPE } from './marks';
import {
  descriptorOf,
  isTied,
  isUserFunction,
  needsOriginal,
  unwrapped,
  warnIfTied,
  wrapOwnCode,
  type Method,
} from './subclass';
import { databaseThrough } from './view-database';

type AnyScope = Scope<unknown>;
type Original = { [OWN_SCOPE]: AnyScope };
/** As whom, and within what, a view acts. Views that `with` and `at` derive share their parent's very object. */
type Actor = Pick<AnyScope, 'session' | 'unit'>;

/** Enough to tell a container of views from other data, at each read of a property. */
const GLANCE: Reach = { depth: 3, breadth: 16 };
/** For the rare question whether a view is kept anywhere in its repository. */
const SEARCH: Reach = { depth: 4, breadth: 10_000 };

/** The key under which a view's proxy gives its state. In a WeakMap, each view would outlive the young generation. */
const VIEW = Symbol('view');
const wrappedOriginals = new WeakSet<object>();

/** A view of another path, with the user and transaction of `base`. */
export function viewAt<T extends object>(base: T, scope: unknown): T {
  const { original, actor } = viewOf(base);
  const follows = viewBehind(base)?.follows !== false || entered(original)?.actor === actor;
  return new View(original, scope as AnyScope, actor, follows).proxy as T;
}

/** A view that keeps the user and transaction of `scope`, wherever it is used. */
export function viewAs<T extends object>(base: T, scope: unknown): T {
  const { original } = viewOf(base);
  const { session } = scope as AnyScope;
  if (session.isView && !original[OWN_SCOPE].session.user && !session.client.endUsersOnly) warnIfTied(original);
  return new View(original, scope as AnyScope, scope as AnyScope, false).proxy as T;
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

function entered(original: object): View | undefined {
  return currentContext().views?.get(original) as View | undefined;
}

/** The view that a repository stands for at this moment. */
function viewOf(repository: object): View {
  return viewBehind(repository)?.current ?? entered(repository) ?? ownView(repository as Original);
}

function ownView(original: Original): View {
  return new View(original, original[OWN_SCOPE], original[OWN_SCOPE], false, original);
}

/**
 * The same repository in another scope, as a proxy that shares the original's properties. The user's methods run on
 * the proxy wherever they can. Arrow functions and `#private` members are tied to the original, so the view travels in
 * the async context as well.
 */
class View {
  readonly proxy: object;
  /** What each function and container has become when seen through this view, so that it keeps its identity. */
  #carried: WeakMap<object, unknown> | undefined;
  #isKept = false;

  /** `follows`: the repository derived it from `this`. If the repository keeps it, it acts for whoever reaches it. */
  constructor(
    readonly original: Original,
    readonly scope: AnyScope,
    readonly actor: Actor,
    readonly follows: boolean,
    proxy?: object,
  ) {
    this.proxy =
      proxy ??
      new Proxy(original, {
        get: (_, key) => (key === VIEW ? this : key === SCOPE ? this.current.scope : this.current.#get(key)),
        set: (_, key, value) => this.current.#set(key, value),
      });
    if (follows && actor !== original[OWN_SCOPE]) enterOnOwnCalls(original);
  }

  /** Itself or, if it is a kept view that another caller's method has reached, its path for that caller. */
  get current(): View {
    const caller = this.follows ? entered(this.original) : undefined;
    if (!caller || caller.actor === this.actor) return this;
    // Private members and closures cannot be searched, so in a class that has them every such view counts as kept.
    this.#isKept ||= isTied(this.original) || holds(this.original, (value) => value === this.proxy, SEARCH);
    return this.#isKept ? this.#actingAs(caller.actor, true) : this;
  }

  /** Runs the user's code with this view in the async context. */
  enter<R>(task: () => R): R {
    const { views } = currentContext();
    return views?.get(this.original) === this
      ? task()
      : withContext({ views: new Map(views).set(this.original, this) }, task);
  }

  /** What a method has returned or a property holds, with every way back to the repository leading to this view. */
  carry(value: unknown, mayHoldClosures: boolean): unknown {
    if (typeof value === 'function') return isUserFunction(value) ? this.#once(value, () => this.#bind(value)) : value;
    if (typeof value !== 'object' || value === null) return value;
    if (value === this.original) return this.proxy;
    const view = viewBehind(value);
    if (view)
      return this.#leadsBack(value)
        ? view.#actingAs(this.actor, entered(this.original)?.actor === this.actor).proxy
        : value;
    const carry = (member: unknown): unknown => this.carry(member, mayHoldClosures);
    // A subclass or an extended promise, such as our own in a transaction, has more to it than `then` would keep.
    if (types.isPromise(value)) return isOrdinaryPromise(value) ? value.then(carry) : value;
    if (types.isGeneratorObject(value) || types.isMapIterator(value) || types.isSetIterator(value))
      return this.#stepping(value as Generator, carry);
    if (sessions.has(value)) return this.#once(value, () => databaseThrough(value, this.actor));
    const leadsBack = (member: unknown, container: object): boolean =>
      this.#leadsBack(member) ||
      (mayHoldClosures && isUserFunction(member) && container === value && isPlainContainer(value));
    if (!holds(value, leadsBack, GLANCE)) return value;
    return this.#once(value, () => lensOf(value, carry, (method, self) => this.#bind(method, self)));
  }

  #leadsBack(value: unknown): boolean {
    const view = viewBehind(value);
    return value === this.original || (view?.original === this.original && view.follows);
  }

  #actingAs(actor: Actor, follows: boolean): View {
    if (actor === this.actor && follows === this.follows) return this;
    const scope = new Scope({ ...this.scope, session: actor.session, unit: actor.unit });
    return new View(this.original, scope, actor, follows);
  }

  #get(key: PropertyKey): unknown {
    const { original } = this;
    const getter = descriptorOf(original, key)?.get;
    if (getter && key !== OWN_SCOPE) return this.#call(unwrapped(getter), []);
    const value: unknown = Reflect.get(original, key);
    if (key === OWN_SCOPE) return value;
    if (isUserFunction(value))
      return this.#once(
        value,
        () => new Proxy(value, { apply: (_, _self, args) => this.#call(unwrapped(value), args) }),
      );
    // In the view's own context, a closure over the original finds the view by itself.
    const carried = this.carry(value, entered(original) !== this);
    // Whoever made the promise handles its rejection, and reading the property must not add an unhandled one.
    if (carried !== value && types.isPromise(carried)) carried.catch(() => undefined);
    return carried;
  }

  #set(key: PropertyKey, value: unknown): boolean {
    const setter = descriptorOf(this.original, key)?.set;
    if (setter) return (this.#call(setter, [value]), true);
    return Reflect.set(this.original, key, value === this.proxy ? this.original : this.#withoutActor(value));
  }

  /** The properties belong to all callers, so a view of this caller's is stored as the original's. */
  #withoutActor(value: unknown): unknown {
    const view = viewBehind(value);
    return view?.actor === this.actor ? view.#actingAs(this.original[OWN_SCOPE], true).proxy : value;
  }

  /** Calls one of the repository's own functions. */
  #call(method: Method, args: unknown[]): unknown {
    const { original } = this;
    const self = needsOriginal(original, method) ? original : this.proxy;
    const result = this.enter(() => Reflect.apply(method, self, args));
    if (!isTied(original)) return this.carry(result, false);
    this.#releaseProperties();
    const isPending = types.isPromise(result) && isOrdinaryPromise(result);
    return this.carry(isPending ? result.finally(() => this.#releaseProperties()) : result, true);
  }

  /** Code that runs on the original sets its properties without the proxy's knowing. */
  #releaseProperties(): void {
    for (const [key, { value }] of Object.entries(Object.getOwnPropertyDescriptors(this.original))) {
      if (viewBehind(value)?.follows) Reflect.set(this.original, key, this.#withoutActor(value));
    }
  }

  /** Any other function, to run in this view's context. */
  #bind(fn: Method, self?: object): Method {
    return new Proxy(fn, {
      apply: (_, given, args) =>
        this.carry(
          this.enter(() => Reflect.apply(fn, self ?? given, args)),
          true,
        ),
    });
  }

  /** A generator's body runs in the context of whoever calls `next`. */
  #stepping(iterator: Generator, carry: (value: unknown) => unknown): Generator {
    const carryStep = ({ done, value }: IteratorResult<unknown>): unknown => ({ value: carry(value), done });
    return new Proxy(iterator, {
      get: (target, key, stepping) => {
        const member: unknown = Reflect.get(target, key);
        if (typeof member !== 'function' || key === 'constructor') return member;
        if (key !== 'next' && key !== 'return' && key !== 'throw') return member.bind(stepping) as unknown;
        return (value: unknown) =>
          whenSettled(
            this.enter(() => member.call(target, value) as unknown),
            carryStep,
          );
      },
    });
  }

  #once(key: object, make: () => unknown): unknown {
    const carried = (this.#carried ??= new WeakMap());
    return carried.get(key) ?? carried.set(key, make()).get(key);
  }
}

/** Once a caller's view may be kept, calls on the original need a context too: without one they would pass for that caller's. */
function enterOnOwnCalls(original: Original): void {
  if (wrappedOriginals.has(original)) return;
  wrappedOriginals.add(original);
  const own = ownView(original);
  wrapOwnCode(original, (task) => (entered(original) ? task() : own.carry(own.enter(task), false)));
}

function isOrdinaryPromise(promise: Promise<unknown>): boolean {
  return promise.constructor.name === 'Promise' && Object.keys(promise).length === 0;
}

function whenSettled<T>(value: unknown, then: (value: T) => unknown): unknown {
  return types.isPromise(value) ? (value as Promise<T>).then(then) : then(value as T);
}
