import { AsyncResource } from 'node:async_hooks';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { unwatchSignal, watchSignal, type Abortable } from '../rest/signal-watch';
import { MAX_TIMER_MS } from '../rest/timers';
import { Timestamp } from '../values/timestamp';
import { Feed, type HandlerHost, type Presenter } from './feed';
import { Outage } from './outage';
import type { Updates } from './result-set';
import { backOffMs, DEFAULT_TIMING } from './timing';
import { asError, isTransient } from './transient';
import type { Watcher, WatchObserver, WatchSnapshot, WatchTarget } from './watcher';

/** How many snapshots may wait to be decoded. Further ones are merged into the last. */
const MAX_BACKLOG = 64;

/** What a listener needs from the client that makes it. */
export interface ListenerHost extends Watcher, HandlerHost {
  /** The first wait after a transient failure to plan or decode. */
  initialDelayMs: number;
  /** Stops the listener, as `stop()` does. */
  signal?: AbortSignal;
  /** Runs the work of `listen` or `setQuery` in the listener's own async context. */
  enter(task: () => void): void;
  /** Called as the listener starts. `end` stops it or, with an error, fails it. The result is called once it is over. */
  register(end: (error?: Error) => void): () => void;
  /** A snapshot is about to reach the consumers. */
  published(): void;
  /** The listener has ended with an error. `handled` says whether a handler or loop takes it. */
  failed(error: Error, handled: boolean): void;
  /** The listener goes on, but is getting no updates for now. */
  outage(error: Error): void;
}

/** What to watch, and how its updates become states. */
export interface Source<State> {
  database: string;
  /** Undefined for a query that cannot match anything. */
  target: WatchTarget | undefined;
  /** May be called again with the same updates after it has failed. */
  advance(updates: Updates, readTime: string): Promise<State>;
}

/** Makes a source. It is called again if its promise rejects with a transient error. */
export type Plan<State> = () => Source<State> | Promise<Source<State>>;

/** The work on one source. A listener begins a new run at each `setQuery`. */
interface Run<State> {
  backlog: { source: Source<State>; updates: Updates; readTime: string }[];
  /** The watcher's error. It is delivered after the snapshots in the backlog. */
  failure?: Error;
  /** Cuts short the wait before planning or decoding is tried again. */
  pause?: AbortController;
}

/** The life of a listener: it watches a source, decodes snapshots one at a time, feeds them out, and ends once. */
export class Pipeline<State, S> implements Abortable {
  readonly feed: Feed<State, S>;
  readonly #host: ListenerHost;
  #run: Run<State> | undefined;
  #stopWatching: (() => void) | undefined;
  #unregister: (() => void) | undefined;
  #draining = false;
  #ended = false;

  constructor(host: ListenerHost, present: Presenter<State, S>) {
    this.#host = host;
    this.feed = new Feed(present, host, () => this.stop());
  }

  get ended(): boolean {
    return this.#ended;
  }

  /** What `plan` throws at once is thrown from here, as from `switchTo`. */
  start(plan: Plan<State>): void {
    this.#host.enter(() => {
      const source = plan();
      // If the host refuses the listener, nobody waits for the source, and its rejection would be unhandled.
      if (source instanceof Promise) source.catch(() => undefined);
      if (this.#host.signal?.aborted) return this.#end();
      const unregister = this.#host.register((error) => this.#end(error));
      if (this.#ended) return unregister();
      this.#unregister = unregister;
      if (this.#host.signal) watchSignal(this.#host.signal, this);
      this.#beginRun(plan, source);
    });
  }

  /** From now on, nothing of the previous source reaches a consumer. */
  switchTo(plan: Plan<State>): void {
    this.#host.enter(() => this.#beginRun(plan, plan()));
  }

  stop(): void {
    this.#end();
  }

  onAbort(): void {
    this.#end();
  }

  #beginRun(plan: Plan<State>, source: ReturnType<Plan<State>>): void {
    const run: Run<State> = { backlog: [] };
    this.#run?.pause?.abort();
    this.#run = run;
    this.feed.withdraw();
    // A plan waits only for the project's id, which comes from a metadata server that may not be up yet.
    const planned = (): Promise<Source<State>> =>
      this.#retrying(run, 'plan', async (failures) => (failures === 0 ? source : plan()));
    const watch = async (): Promise<void> => this.#watch(run, source instanceof Promise ? await planned() : source);
    watch().catch((error) => this.#failRun(run, asError(error)));
  }

  #watch(run: Run<State>, source: Source<State>): void {
    if (this.#run !== run) return;
    // Listeners share sockets. Unbound, hooks would run in the async context of whoever opened the socket.
    const observer: WatchObserver = {
      next: AsyncResource.bind((snapshot: WatchSnapshot) => this.#enqueue(run, source, snapshot)),
      error: AsyncResource.bind((error: Error) => this.#failRun(run, error)),
      outage: AsyncResource.bind((error: Error) => this.#host.outage(error)),
    };
    const stopPrevious = this.#stopWatching;
    this.#stopWatching = source.target
      ? this.#host.watch(source.database, source.target, observer)
      : watchNothing(observer);
    // The old watch stops after the new one has started, so that their stream stays open.
    stopPrevious?.();
  }

  #enqueue(run: Run<State>, source: Source<State>, { changes, readTime }: WatchSnapshot): void {
    if (this.#run !== run) return;
    const updates: Updates = run.backlog.length < MAX_BACKLOG ? new Map() : run.backlog.pop()!.updates;
    for (const { type, document } of changes) updates.set(document.name, type === 'removed' ? undefined : document);
    run.backlog.push({ source, updates, readTime });
    void this.#drain();
  }

  #failRun(run: Run<State>, error: Error): void {
    run.failure ??= error;
    void this.#drain();
  }

  async #drain(): Promise<void> {
    if (this.#draining) return;
    this.#draining = true;
    // Decoding runs users' hooks, which are kept out of the watcher's call stack.
    await undefined;
    for (let run = this.#run; run?.backlog.length; run = this.#run) {
      const { source, updates, readTime } = run.backlog.shift()!;
      try {
        const state = await this.#retrying(run, 'decode', () => source.advance(updates, readTime));
        if (this.#run === run) this.#host.published();
        // Checked again, since an `onCall` handler may have stopped the listener.
        if (this.#run === run) this.feed.publish(state);
      } catch (error) {
        if (this.#run === run) this.#end(asError(error), 'after the latest state');
      }
      // Yielding a turn lets a fast loop ask for the next snapshot, so that it misses none.
      if (this.#run?.backlog.length) await nextTurn();
    }
    this.#draining = false;
    if (this.#run?.failure) this.#end(this.#run.failure, 'after the latest state');
  }

  /** Repeats a step while it fails with transient errors. Decoding can fail so because `populate` makes requests. */
  async #retrying<T>(run: Run<State>, step: 'plan' | 'decode', attempt: (failures: number) => Promise<T>): Promise<T> {
    // A read has been retried already, so its failure is reported at once.
    const outage = new Outage(step === 'plan' ? DEFAULT_TIMING.outageMs : 0);
    for (let failures = 0; ; failures++) {
      try {
        return await attempt(failures);
      } catch (error) {
        if (this.#run !== run || !isTransient(error, step === 'decode')) throw error;
        if (run.failure) throw run.failure;
        const { signal } = (run.pause = new AbortController());
        const news = outage.note(asError(error));
        if (news) this.#host.outage(news);
        const timing = { ...DEFAULT_TIMING, initialDelayMs: this.#host.initialDelayMs };
        await sleep(backOffMs(timing, failures), undefined, { signal });
      }
    }
  }

  #end(error?: Error, when: 'at once' | 'after the latest state' = 'at once'): void {
    if (when === 'at once') this.feed.withdraw();
    if (this.#ended) return;
    this.#ended = true;
    this.#run?.pause?.abort();
    this.#run = undefined;
    this.#stopWatching?.();
    if (this.#host.signal) unwatchSignal(this.#host.signal, this);
    if (error) this.#host.failed(error, this.feed.takesErrors);
    this.#unregister?.();
    this.feed.end(error);
  }
}

/** Gives one empty snapshot without a request. The timer keeps the process alive, as any other listener would. */
function watchNothing(observer: WatchObserver): () => void {
  const timer = setInterval(() => undefined, MAX_TIMER_MS);
  queueMicrotask(() => observer.next({ documents: [], changes: [], readTime: Timestamp.now().toString() }));
  return () => clearInterval(timer);
}
