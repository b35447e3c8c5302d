import { BulkWriteError, FirestoreError, ModelError, UnknownOutcomeError, type BulkFailure } from '../errors';
import type { BackendCall, CallOptions } from '../rest/backend';
import { isRateLimit } from '../rest/failure';
import { nameOfWrite } from '../values/fields';
import { pathOfName } from '../values/resource-path';
import { callSafely } from '../client/handlers';
import { fail, runAfterCommit, settle, recordResults, type Applied, type PendingWrite } from './commit';
import { commitGuarded, filled, isPreconditionFailure, type Slots } from './guarded-commit';
import { Outage } from './outage';
import { Ramp } from './ramp';
import type { Session } from '../client/session';
import { abortable, sleep, throwIfAborted } from '../client/waiting';

/** How far a bulk call has come. */
export interface BulkProgress {
  succeeded: number;
  failed: number;
}

/** Options of `saveMany`, `deleteMany` and `deleteRecursive`. `timeoutMs` is each request's, with its retries. */
export interface BulkOptions extends CallOptions {
  /** With `false`, writes go as fast as they can, rather than from 500 a second upwards. A 429 still slows them. */
  throttle?: boolean;
  /** Called after each request. */
  onProgress?: (progress: BulkProgress) => unknown;
}

/** What a bulk call writes. */
export interface BulkJob<T> {
  items: Iterable<T> | AsyncIterable<T>;
  /** Undefined: there is nothing to write for it. */
  prepare(item: T): PendingWrite | undefined | Promise<PendingWrite | undefined>;
  /** Whether `prepare` would wait for an earlier write of the same item. */
  isBusy?(item: T): boolean;
}

interface Entry {
  index: number;
  pending: PendingWrite;
}

const CHUNK_WRITES = 250;
/** Of JSON, well within the 10 MiB that a request holds. */
const CHUNK_BYTES = 4_000_000;
/** How long gathered writes wait for more: the source may be slow, or be waiting for one of them. */
const LINGER_MS = 100;
const CHUNKS_IN_FLIGHT = 4;
/** An end user has no bulk call, so each write is a request. */
const END_USER_CHUNK_WRITES = 5;

/** Writes each item by itself, holding only a few requests' worth at a time. */
export async function runBulk<T>(
  session: Session,
  database: string,
  job: BulkJob<T>,
  options: BulkOptions,
): Promise<BulkProgress> {
  const items = job.items as Partial<Iterable<T> & AsyncIterable<T>> | undefined;
  if (typeof items === 'string' || !(items?.[Symbol.iterator] ?? items?.[Symbol.asyncIterator])) {
    throw new ModelError('saveMany() takes an array, or another iterable or async iterable.');
  }
  const bulk = new Bulk(session, database, options);
  let index = 0;
  let interruption: { error: unknown } | undefined;
  try {
    const { signal } = options;
    for await (const item of signal && Symbol.asyncIterator in job.items ? abortable(job.items, signal) : job.items) {
      throwIfAborted(signal);
      if (job.isBusy?.(item)) bulk.flush();
      let pending: PendingWrite | undefined;
      try {
        pending = await job.prepare(item);
        if (!pending) bulk.succeeded++;
      } catch (error) {
        bulk.failures.push({
          index,
          path: (error as { document?: string } | undefined)?.document,
          error: error as Error,
        });
      }
      if (pending) await bulk.add({ index, pending });
      index++;
    }
  } catch (error) {
    interruption = { error };
  }
  await bulk.drain();
  bulk.tell();

  const { failures, succeeded } = bulk;
  if (failures.length === 0 && !interruption) return { succeeded, failed: 0 };
  if (failures.every(({ error }) => isCancelled(error))) throw interruption ? interruption.error : failures[0].error;
  if (interruption) failures.push({ index, path: undefined, error: interruption.error as Error });
  throw new BulkWriteError(
    failures.sort((a, b) => a.index - b.index),
    succeeded,
  );
}

function isCancelled(error: unknown): boolean {
  return error instanceof FirestoreError && error.status === 'CANCELLED' && !(error instanceof UnknownOutcomeError);
}

/** Gathers writes into requests, and keeps count of how they end. */
class Bulk {
  readonly failures: BulkFailure[] = [];
  succeeded = 0;
  readonly #ramp: Ramp;
  readonly #outage = new Outage();
  readonly #call: CallOptions & { checkUser(): void };
  readonly #inFlight = new Set<Promise<void>>();
  /** The documents that are gathered or in flight. */
  readonly #names = new Set<string>();
  #chunk: Entry[] = [];
  #bytes = 0;
  #told = 0;
  #lingering: NodeJS.Timeout | undefined;

  constructor(
    private readonly session: Session,
    private readonly database: string,
    private readonly options: BulkOptions,
  ) {
    this.#ramp = new Ramp(Date.now(), options.throttle !== false);
    this.#call = { signal: options.signal, timeoutMs: options.timeoutMs, checkUser: session.pinUser() };
  }

  async add(entry: Entry): Promise<void> {
    const { write } = entry.pending;
    const name = nameOfWrite(write);
    const bytes = Buffer.byteLength(JSON.stringify(write));
    while (this.#inFlight.size >= CHUNKS_IN_FLIGHT) await Promise.race(this.#inFlight);
    // Two writes to one document must keep their order, and cannot share a request.
    if (this.#names.has(name)) await this.drain();
    else if (this.#bytes + bytes > CHUNK_BYTES) this.flush();
    this.#names.add(name);
    this.#bytes += bytes;
    this.#lingering ??= setTimeout(() => this.flush(), LINGER_MS);
    if (this.#chunk.push(entry) >= (this.session.user ? END_USER_CHUNK_WRITES : CHUNK_WRITES)) this.flush();
  }

  /** Sends what is gathered. */
  flush(): void {
    const chunk = this.#chunk;
    if (chunk.length === 0) return;
    [this.#chunk, this.#bytes] = [[], 0];
    clearTimeout(this.#lingering);
    this.#lingering = undefined;
    const sending: Promise<void> = this.send(chunk).then(() => {
      for (const { pending } of chunk) this.#names.delete(nameOfWrite(pending.write));
      this.#inFlight.delete(sending);
      this.tell();
    });
    this.#inFlight.add(sending);
  }

  async drain(): Promise<void> {
    this.flush();
    await Promise.all(this.#inFlight);
  }

  tell(): void {
    const progress = { succeeded: this.succeeded, failed: this.failures.length };
    if (progress.succeeded + progress.failed === this.#told) return;
    this.#told = progress.succeeded + progress.failed;
    callSafely(
      () => this.options.onProgress?.(progress),
      (error) => this.session.report(error, false),
    );
  }

  private async send(chunk: readonly Entry[]): Promise<void> {
    const wait = this.#ramp.book(chunk.length, Date.now());
    // A signal ends the wait, and then fails the writes unsent.
    if (wait > 0) await sleep(wait, this.#call.signal).catch(() => undefined);
    await (this.session.user ? this.commitEach(chunk) : this.batchWrite(chunk));
  }

  /** The options of one request, which waits an outage out and slows the others down under a rate limit. */
  private request(): BackendCall & { checkUser(): void } {
    const outlasts = this.#outage.keepsTrying();
    const keepsTrying = (error: unknown, retryAfterMs: number): boolean => {
      const goesOn = outlasts(error, retryAfterMs);
      if (goesOn && isRateLimit(error)) this.#ramp.slowDown(Date.now());
      // The writes that are left then fail at their first try, and must not take hours over it.
      if (!goesOn) this.#ramp.speedUp(Date.now());
      return goesOn;
    };
    return { ...this.#call, keepsTrying };
  }

  private async commitEach(chunk: readonly Entry[]): Promise<void> {
    const send = (entry: Entry): Promise<void> => {
      const slots: Slots = [entry.pending];
      return commitGuarded(this.session, this.database, slots, this.request()).then(
        () => this.conclude(filled(slots)),
        (error) => this.note(entry, error),
      );
    };
    await Promise.all(chunk.map(send));
  }

  private async batchWrite(chunk: readonly Entry[]): Promise<void> {
    const { session, database } = this;
    const writes = chunk.map(({ pending }) => pending.write);
    const outcomes = await session.backend
      .batchWrite(database, writes, this.request())
      .catch((error: Error) => writes.map(() => error));
    const results = await Promise.all(
      outcomes.map(async (outcome, i) =>
        // Reading back from a server that stays away would cost a whole deadline for each request.
        outcome instanceof UnknownOutcomeError && !this.#outage.isHopeless
          ? ((await settle(session, database, [chunk[i].pending], this.#call))?.[0] ?? outcome)
          : outcome,
      ),
    );
    // A write that rests on a read is made again, by itself, if another writer has come between.
    const stale = chunk.filter(({ pending }, i) => pending.guard && isPreconditionFailure(results[i]));
    const stored = chunk.filter((entry, i) => {
      if (!(results[i] instanceof Error)) return true;
      if (stale.includes(entry)) return false;
      fail(session, entry.pending, results[i]);
      this.note(entry, results[i]);
      return false;
    });
    const applied = results.filter((result) => !(result instanceof Error)) as Applied[];
    await recordResults(
      session,
      database,
      stored.map(({ pending }) => pending),
      applied,
      this.#call,
    );
    for (const { pending } of stored) await this.conclude([pending]);
    await this.commitEach(stale);
  }

  /** The write is stored, so a failing hook is no failure of it, and goes to `onError`. */
  private async conclude(stored: readonly PendingWrite[]): Promise<void> {
    this.succeeded++;
    this.#outage.end();
    this.#ramp.speedUp(Date.now());
    await runAfterCommit(stored).catch((error) => this.session.report(error, false));
  }

  private note({ index, pending }: Entry, error: unknown): void {
    this.failures.push({ index, path: pathOfName(nameOfWrite(pending.write)), error: error as Error });
  }
}
