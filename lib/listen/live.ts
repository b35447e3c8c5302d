import { ModelError } from '../errors';
import { whenReady } from '../support/eventually';
import { Timestamp } from '../values/timestamp';
import type { WireDocument } from '../values/wire';
import type { Observer } from './feed';
import type { DocumentSnapshot, Listener, QueryListener, QuerySnapshot } from './listener';
import { Pipeline, type ListenerHost, type Plan, type Source } from './pipeline';
import { DecodedQuery, presentQuery, type QueryState } from './query-state';
import type { WatchTarget } from './watcher';

/** What a query listener watches, and how it makes models. */
export interface QueryPlan<T> {
  database: string;
  /** Undefined for a query that cannot match anything. It gets one empty snapshot, without a request. */
  target: WatchTarget | undefined;
  /** Gives an entry for each document, in order, with an `Error` for a skipped one. A permanent failure ends the listener. */
  decode(documents: readonly WireDocument[]): Promise<(T | Error)[]>;
}

/** What a document listener watches, and how it makes the model. */
export interface DocumentPlan<T> {
  database: string;
  name: string;
  /** Gets undefined while the document does not exist. A permanent failure ends the listener. */
  decode(document: WireDocument | undefined): Promise<T | null>;
}

/** Starts a query listener. What `plan` throws is thrown from here, or from `setQuery`; a permanent rejection ends it. */
export function listenToQuery<T, Options>(
  host: ListenerHost,
  plan: (options: Options) => QueryPlan<T> | Promise<QueryPlan<T>>,
  options: Options,
): QueryListener<T, Options> {
  const planOf =
    (chosen: Options): Plan<QueryState<T>> =>
    () =>
      whenReady(plan(chosen), querySource);
  const pipeline = new Pipeline<QueryState<T>, QuerySnapshot<T>>(host, presentQuery);
  pipeline.start(planOf(options));
  return new LiveQuery(pipeline, (chosen: Options) => pipeline.switchTo(planOf(chosen)));
}

/** Starts a document listener. What `plan` throws is thrown from here; a permanent rejection ends it. */
export function listenToDocument<T>(
  host: ListenerHost,
  plan: () => DocumentPlan<T> | Promise<DocumentPlan<T>>,
): Listener<DocumentSnapshot<T>> {
  const pipeline = new Pipeline<DocumentSnapshot<T>, DocumentSnapshot<T>>(host, (state) => ({ ...state }));
  pipeline.start(() => whenReady(plan(), documentSource));
  return new Live(pipeline);
}

function querySource<T>(plan: QueryPlan<T>): Source<QueryState<T>> {
  const query = new DecodedQuery(plan.target, (documents) => plan.decode(documents));
  return {
    database: plan.database,
    target: plan.target,
    advance: (updates, readTime) => query.advance(updates, readTime),
  };
}

function documentSource<T>(plan: DocumentPlan<T>): Source<DocumentSnapshot<T>> {
  return {
    database: plan.database,
    target: { document: plan.name },
    advance: async (updates, readTime) => ({
      model: await plan.decode(updates.get(plan.name)),
      readTime: Timestamp.parse(readTime),
    }),
  };
}

/** The object that users hold. Its members are private, so that inspecting or serialising it shows no token. */
class Live<State, S> implements Listener<S> {
  readonly #pipeline: Pipeline<State, S>;

  constructor(pipeline: Pipeline<State, S>) {
    this.#pipeline = pipeline;
    // Looked up each time, since a polyfill may define the symbol after this file has loaded.
    const { observable } = Symbol as { observable?: symbol };
    if (observable) Object.defineProperty(this, observable, { value: this['@@observable'] });
  }

  subscribe(next: (snapshot: S) => unknown, error?: (error: Error) => unknown): () => void {
    if (typeof next !== 'function' || (error !== undefined && typeof error !== 'function')) {
      throw new ModelError('subscribe() takes functions: subscribe((snapshot) => …, (error) => …).');
    }
    return this.#pipeline.feed.subscribe(next, error);
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<S> {
    return this.#pipeline.feed.iterate();
  }

  /** rxjs prefers this to iterating, where it would notice an unsubscription only at the next snapshot. */
  '@@observable'(): { subscribe(observer: Observer<S> | ((snapshot: S) => unknown)): { unsubscribe(): void } } {
    const { feed } = this.#pipeline;
    return { subscribe: (observer) => feed.observe(typeof observer === 'function' ? { next: observer } : observer) };
  }

  stop(): void {
    this.#pipeline.stop();
  }
}

class LiveQuery<T, Options> extends Live<QueryState<T>, QuerySnapshot<T>> implements QueryListener<T, Options> {
  readonly #pipeline: Pipeline<QueryState<T>, QuerySnapshot<T>>;
  readonly #switchTo: (options: Options) => void;

  constructor(pipeline: Pipeline<QueryState<T>, QuerySnapshot<T>>, switchTo: (options: Options) => void) {
    super(pipeline);
    this.#pipeline = pipeline;
    this.#switchTo = switchTo;
  }

  setQuery(options: Options): void {
    if (this.#pipeline.ended) {
      throw new ModelError('setQuery() was called on a listener that has stopped or failed. Call listen() again.');
    }
    this.#switchTo(options);
  }
}
