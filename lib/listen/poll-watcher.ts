import { QueryError } from '../errors';
import type { Backend } from '../rest/backend';
import { MAX_TIMER_MS } from '../rest/timers';
import { checkOptions } from '../support/options';
import { Timestamp } from '../values/timestamp';
import type { WireDocument } from '../values/wire';
import { Outage } from './outage';
import { ResultSet } from './result-set';
import { asError, isTransient } from './transient';
import type { Watcher, WatchObserver, WatchSnapshot, WatchTarget } from './watcher';

const THRIFTY_INTERVAL_MS = 120_000;
const POLL_OPTIONS: ReadonlySet<string> = new Set(['intervalMs', 'allowCostly']);

/** How a listener polls. Every poll is billed as a read of all of its results, changed or not. */
export interface PollOptions {
  /** The wait between the end of one poll and the next. The default and the minimum are 120,000: two minutes. */
  intervalMs?: number;
  /** Lifts the minimum. */
  allowCostly?: boolean;
}

/** The calls that polling makes. */
export type Reads = Pick<Backend, 'batchGet' | 'runQuery'>;

/** Watches by reading again and again, and publishes what differs. */
export class PollWatcher implements Watcher {
  readonly #backend: Reads;
  readonly #intervalMs: number;

  constructor(backend: Reads, options: PollOptions) {
    this.#backend = backend;
    this.#intervalMs = intervalOf(options);
  }

  watch(database: string, target: WatchTarget, observer: WatchObserver): () => void {
    const results = new ResultSet(target);
    const stopped = new AbortController();
    const outage = new Outage();
    let timer: NodeJS.Timeout | undefined;
    let hasWorked = false;

    const poll = async (): Promise<void> => {
      let snapshot: WatchSnapshot | undefined;
      try {
        snapshot = await this.#read(database, target, results, stopped.signal);
        hasWorked = true;
        outage.end();
      } catch (error) {
        if (stopped.signal.aborted) return;
        if (!isTransient(error, hasWorked)) return observer.error(asError(error));
        const news = outage.note(asError(error));
        if (news) observer.outage?.(news);
      }
      if (stopped.signal.aborted) return;
      timer = setTimeout(() => void poll(), this.#intervalMs);
      if (snapshot) observer.next(snapshot);
    };

    void poll();
    return () => {
      stopped.abort();
      clearTimeout(timer);
    };
  }

  async #read(
    database: string,
    target: WatchTarget,
    results: ResultSet,
    signal: AbortSignal,
  ): Promise<WatchSnapshot | undefined> {
    const updates = results.removalOfAll();
    const sink = (document: WireDocument): void => void updates.set(document.name, document);
    const { readTime } = await ('document' in target
      ? this.#backend.batchGet(database, { names: [target.document] }, sink, { signal })
      : this.#backend.runQuery(database, target.query, sink, { signal }));
    return results.advance(updates, readTime ?? Timestamp.now().toString());
  }
}

function intervalOf(options: PollOptions): number {
  if (typeof options !== 'object' || options === null) {
    throw new QueryError(`poll takes an object, such as { intervalMs: 300_000 } or {}, not ${String(options)}.`);
  }
  checkOptions(options, POLL_OPTIONS, 'poll');
  const { intervalMs = THRIFTY_INTERVAL_MS, allowCostly } = options;
  if (typeof intervalMs !== 'number' || !(intervalMs > 0 && intervalMs <= MAX_TIMER_MS)) {
    const found = typeof intervalMs === 'string' ? JSON.stringify(intervalMs) : String(intervalMs);
    throw new QueryError(`poll.intervalMs must be a number above 0 and at most ${MAX_TIMER_MS}, not ${found}.`);
  }
  if (intervalMs < THRIFTY_INTERVAL_MS && allowCostly !== true) {
    throw new QueryError(
      `poll.intervalMs is ${intervalMs}, below the minimum of two minutes (${THRIFTY_INTERVAL_MS}): every poll is ` +
        'billed as a read of all its results. Leave out poll to have changes pushed, or add allowCostly: true to it.',
    );
  }
  return intervalMs;
}
