import { buildQuery } from '../../query/build-query';
import { checkOptions } from '../../support/options';
import { withTotalOrder } from '../../values/query-order';
import { readCallOf, type Fetched } from './fetch';
import { fetchQuery, querySubject } from './fetch-query';
import { isItem, Loader, type Skipped } from './loader';
import { find, FIND_OPTIONS, type RawFind } from './queries';
import type { Scope } from '../../scope/scope';
import { throwIfAborted } from '../../client/waiting';

/** How many documents may wait for the consumer before the socket is paused. */
const HIGH_WATER = 100;

/** A query's results, read no faster than they are consumed. Leaving the loop ends the request. */
export async function* stream<Item>(scope: Scope<Item>, options: RawFind): AsyncGenerator<Item, void, undefined> {
  const database = await scope.run(async (name) => name);
  try {
    checkOptions(options, FIND_OPTIONS, 'stream');
    // The last results arrive first, so they have to be gathered.
    if (options.limitToLast !== undefined) return yield* await find(scope, database, options);
    const { target, empty, selection } = buildQuery(scope.querySource(database), options);
    const loader = Loader.of(scope, database, options, selection);
    if (empty) return;

    const queue = new Handover<Fetched>();
    const leaving = new AbortController();
    const signal = options.signal ? AbortSignal.any([options.signal, leaving.signal]) : leaving.signal;
    const call = { ...readCallOf(options), signal, rollingDeadline: true };
    const reading = fetchQuery(
      scope,
      querySubject(scope, database),
      database,
      // Resuming behind the last document needs an order that repeats itself, and names would fill the memory.
      { ...target, structuredQuery: withTotalOrder(target.structuredQuery) },
      (document, json) => queue.put({ document, json }),
      call,
    );
    const ended = reading.then(
      () => queue.close(),
      () => queue.close(),
    );
    try {
      for (let batch = await queue.take(); batch.length > 0; batch = await queue.take()) {
        for (const entry of loader.needsFinish ? await finished(loader, batch) : decoded(loader, batch)) {
          throwIfAborted(options.signal);
          if (isItem(entry)) yield entry;
        }
      }
      await reading;
    } finally {
      leaving.abort();
      await ended;
    }
  } catch (error) {
    if (!scope.unit?.callsForRetry(error)) scope.session.report(error);
    throw error;
  }
}

/** One at a time, so that the documents before a faulty one are delivered. */
function* decoded<Item>(loader: Loader<Item>, batch: readonly Fetched[]): Generator<Item | Skipped> {
  for (const { document, json } of batch) yield loader.decode(document, json);
}

async function finished<Item>(loader: Loader<Item>, batch: readonly Fetched[]): Promise<(Item | Skipped)[]> {
  const entries = [...decoded(loader, batch)];
  await loader.finish(entries);
  return entries;
}

/** Passes values from a producer that can be paused to one consumer. */
class Handover<T> {
  #waiting: T[] = [];
  #closed = false;
  #wakeConsumer: (() => void) | undefined;
  #wakeProducer: (() => void) | undefined;
  #room: Promise<void> | undefined;

  /** A promise asks the producer to pause until it resolves. */
  put(value: T): Promise<void> | undefined {
    if (this.#waiting.push(value) === 1) this.#wakeConsumer?.();
    if (this.#waiting.length >= HIGH_WATER) this.#room ??= new Promise((resolve) => (this.#wakeProducer = resolve));
    return this.#room;
  }

  close(): void {
    this.#closed = true;
    this.#wakeConsumer?.();
  }

  /** All that waits; empty once nothing more will come. */
  async take(): Promise<T[]> {
    if (this.#waiting.length === 0 && !this.#closed)
      await new Promise<void>((resolve) => (this.#wakeConsumer = resolve));
    const taken = this.#waiting;
    this.#waiting = [];
    this.#room = undefined;
    this.#wakeProducer?.();
    return taken;
  }
}
