import type { DecodeError } from '../errors';
import type { Timestamp } from '../values/timestamp';

/**
 * A live view of the database. It runs from the moment it is made until it is stopped or fails, and keeps the process
 * alive meanwhile. rxjs's `from(listener)` takes it, and stops it on unsubscribing.
 */
export interface Listener<S> extends AsyncIterable<S> {
  /**
   * Calls `next` with the current state, once there is one, and then with each change. `error` gets the failure that
   * ends the listener. The function returned removes these two handlers, and leaves the listener running.
   */
  subscribe(next: (snapshot: S) => unknown, error?: (error: Error) => unknown): () => void;

  /**
   * The snapshots, for `for await`. A loop that falls behind gets all that it missed as one snapshot. Leaving the loop
   * stops the listener, unless another loop or handler is using it.
   */
  [Symbol.asyncIterator](): AsyncIterableIterator<S>;

  /** Stops for good: no handler is called again, and loops end. */
  stop(): void;
}

/** A live query. */
export interface QueryListener<T, Options> extends Listener<QuerySnapshot<T>> {
  /**
   * Listens to another query instead, with the same handlers and loops. The next snapshot removes the old query's
   * models and adds the new one's. If this throws, the old query goes on.
   */
  setQuery(options: Options): void;
}

/** A query's results at one moment. */
export interface QuerySnapshot<T> {
  /** In the query's order. A document that has not changed keeps its instance from one snapshot to the next. */
  models: T[];
  /** What turns the previous snapshot's `models` into these, applied in order. At first, every model is `added`. */
  changes: DocumentChange<T>[];
  /** One error for each document that matches the query now, but that `onInvalid` keeps out of `models`. */
  errors: DecodeError[];
  /** When the database was in this state. */
  readTime: Timestamp;
}

/** One step from the previous results to the present ones. Its indexes count the steps before it as done. */
export interface DocumentChange<T> {
  /** `removed` also stands for a document that still exists, but has left the results. */
  type: 'added' | 'modified' | 'removed';
  /** For `removed`, the model as it was last seen. */
  model: T;
  /** Where the model was; -1 for `added`. */
  oldIndex: number;
  /** Where the model is; -1 for `removed`. */
  newIndex: number;
}

/** A document at one moment. */
export interface DocumentSnapshot<T> {
  /** Null while the document does not exist. */
  model: T | null;
  /** When the database was in this state. */
  readTime: Timestamp;
}
