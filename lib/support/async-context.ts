import { AsyncLocalStorage } from 'node:async_hooks';

/** What follows a program through `await` and timers. Only the layer that sets a member knows its type. */
export interface AsyncContext {
  /** The innermost `transactional` callback that is running. */
  readonly transaction?: object;
  /** The innermost callback that has joined a transaction under way. */
  readonly nested?: object;
  /** For each client, the user of the `db.as(idToken).transactional` callback that led here. */
  readonly users?: ReadonlyMap<object, object>;
  /** For each repository whose own methods are running, the view that they were called on. */
  readonly views?: ReadonlyMap<object, object>;
}

const EMPTY: AsyncContext = {};

// It slows every promise of the process once it has been entered, so it is entered only where a feature needs it.
const storage = new AsyncLocalStorage<AsyncContext>();

export function currentContext(): AsyncContext {
  return storage.getStore() ?? EMPTY;
}

/** Runs a task with some members of the context replaced. */
export function withContext<R>(members: AsyncContext, task: () => R): R {
  return storage.run({ ...currentContext(), ...members }, task);
}

/** Runs a task in a context that was saved earlier. A socket's callbacks otherwise run in that of whoever opened it. */
export function inContext<R>(context: AsyncContext, task: () => R): R {
  return context === currentContext() ? task() : storage.run(context, task);
}

/** The present context, without its transaction. */
export function contextOutsideTransaction(): AsyncContext {
  const context = currentContext();
  return context.transaction ? { users: context.users, views: context.views } : context;
}

/** Runs a task that is no part of what the calling code is doing. */
export function withoutContext<R>(task: () => R): R {
  return inContext(EMPTY, task);
}

/** Runs a task whose calls must not join the `transactional` callback around it. */
export function outsideTransaction<R>(task: () => R): R {
  return inContext(contextOutsideTransaction(), task);
}
