import { types } from 'node:util';
import { sessions } from '../../client/session';
import type { Actor } from './actor';
import { GLANCE, hidesReferences, holds, lensOf, LOOK } from './containers';
import { isUserFunction, type Method } from './subclass';
import { databaseThrough } from './view-database';

/** What a {@link Carrier} needs of its view. */
export interface Anchor {
  readonly actor: Actor;
  /** Runs a task with the view in the async context. */
  enter<R>(task: () => R): R;
  /** Whether a value is the repository, or a view of it that acts for whoever reaches it. */
  leadsBack(value: unknown): boolean;
  /** The repository that such a value is when reached through the view. */
  redirect(value: object): object;
}

/**
 * What may lead back to the original repository unseen: nothing, since the view is in the async context or the value was
 * made with the view as its `this`; closures; or closures and other objects' private members.
 */
export type Hidden = 'nothing' | 'closures' | 'anything';

/** Takes a view along with the values that come out of it, so that every way back to the repository leads to the view. */
export class Carrier {
  /** What each function and container has become, so that it keeps its identity. */
  readonly #carried = new WeakMap<object, unknown>();

  constructor(private readonly view: Anchor) {}

  carry(value: unknown, hidden: Hidden): unknown {
    if (typeof value === 'function')
      return isUserFunction(value) ? this.once(value, () => this.#bind(value, hidden)) : value;
    if (typeof value !== 'object' || value === null) return value;
    const { view } = this;
    if (view.leadsBack(value)) return view.redirect(value);
    const carry = (member: unknown): unknown => this.carry(member, hidden);
    // A subclass or an extended promise, such as our own in a transaction, has more to it than `then` would keep.
    if (types.isPromise(value)) return isOrdinaryPromise(value) ? value.then(carry) : value;
    if (types.isGeneratorObject(value) || types.isMapIterator(value) || types.isSetIterator(value))
      return this.#stepping(value as Generator, carry);
    if (sessions.has(value)) return this.once(value, () => databaseThrough(value, view.actor));
    const needsLens =
      holds(value, (member) => view.leadsBack(member), hidden === 'anything' ? LOOK : GLANCE) ||
      (hidden !== 'nothing' && hidesReferences(value, hidden === 'anything'));
    if (!needsLens) return value;
    // What is inside is reached later, perhaps from another async context.
    const inner = hidden === 'nothing' ? 'closures' : hidden;
    return this.once(value, () => lensOf(value, carry, (method, self) => this.#bind(method, inner, self)));
  }

  once(key: object, make: () => unknown): unknown {
    return this.#carried.get(key) ?? this.#carried.set(key, make()).get(key);
  }

  /** A function that runs in the view's context. */
  #bind(fn: Method, hidden: Hidden, self?: object): Method {
    const apply = (_: Method, given: unknown, args: unknown[]): unknown =>
      this.carry(
        this.view.enter(() => Reflect.apply(fn, self ?? given, args)),
        hidden === 'nothing' ? 'closures' : hidden,
      );
    return new Proxy(fn, { apply });
  }

  /** A generator's body runs in the context of whoever calls `next`. */
  #stepping(iterator: Generator, carry: (value: unknown) => unknown): Generator {
    const carryStep = ({ done, value }: IteratorResult<unknown>): unknown => ({ value: carry(value), done });
    return new Proxy(iterator, {
      get: (target, key, stepping) => {
        const member: unknown = Reflect.get(target, key);
        if (typeof member !== 'function' || key === 'constructor') return member;
        if (key !== 'next' && key !== 'return' && key !== 'throw') return member.bind(stepping) as unknown;
        return (value: unknown) => {
          const step = this.view.enter(() => member.call(target, value) as unknown);
          return types.isPromise(step) ? step.then(carryStep as Method) : carryStep(step as IteratorResult<unknown>);
        };
      },
    });
  }
}

export function isOrdinaryPromise(value: unknown): value is Promise<unknown> {
  return types.isPromise(value) && value.constructor.name === 'Promise' && Object.keys(value).length === 0;
}
