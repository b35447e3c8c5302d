import type { Client } from '../../client/client';
import type { Session } from '../../client/session';
import { throwIfAborted, within } from '../../client/waiting';
import { FirestoreError } from '../../errors';
import type { DocumentSink, ReadCall } from '../../rest/backend';
import { checkSignal } from '../../rest/signal-watch';
import { checkedTimeout } from '../../rest/transport';

/** A larger burst is split, so that no caller waits for a very long answer. */
const MAX_NAMES = 500;
/**
 * A burst is sent once this many promise jobs have passed without a new get. That lets callers `await` a little before
 * theirs, takes under a microsecond, and unlike `process.nextTick` still works under fake timers.
 */
const QUIET_JOBS = 16;

/** One caller's read of documents by name. */
export interface Get {
  session: Session;
  database: string;
  /** No name comes twice. */
  names: readonly string[];
  mask: readonly string[] | undefined;
  sink: DocumentSink;
  call: ReadCall;
}

interface Member {
  get: Get;
  timeoutMs: number;
  /** How many of its names no earlier member had asked for. */
  billed: number;
  resolve(billed: number | Promise<number>): void;
  reject(error: unknown): void;
}

/** Each client's bursts that are not sent yet, by all that their gets must agree on. */
const gathering = new WeakMap<Client, Map<string, Burst>>();

/**
 * Reads documents, in one request with the other gets of this tick where that is safe. Gives the number of reads that
 * it is billed for.
 */
export function getInBurst(get: Get): Promise<number> {
  const { session, database, names, mask, call } = get;
  // Security rules deny a request as a whole, and a transaction locks whatever its request names.
  if (session.user || call.transaction || call.newTransaction || names.length >= MAX_NAMES) return getAlone(get);
  // A bad option must fail its own caller only.
  checkSignal(call.signal);
  const timeoutMs = call.timeoutMs === undefined ? session.client.transport.timeoutMs : checkedTimeout(call.timeoutMs);
  throwIfAborted(call.signal);

  const bursts = gathering.get(session.client) ?? new Map<string, Burst>();
  gathering.set(session.client, bursts);
  const key = mask || call.readTime ? JSON.stringify([database, mask, call.readTime]) : database;
  let burst = bursts.get(key);
  if (!burst?.hasRoomFor(names)) {
    const begun: Burst = new Burst(() => bursts.get(key) === begun && bursts.delete(key));
    bursts.set(key, (burst = begun));
  }
  return burst.add(get, timeoutMs);
}

async function getAlone({ session, database, names, mask, sink, call }: Get): Promise<number> {
  await session.backend.batchGet(database, { names, mask }, sink, call);
  return names.length;
}

/** Gets that share one `batchGet`. Each keeps its own error, signal, deadline and call record. */
class Burst {
  readonly #members: Member[] = [];
  readonly #sinks = new Map<string, DocumentSink[]>();
  #quietJobs = 0;

  constructor(onSending: () => void) {
    const ready = Promise.resolve();
    const wait = (): void => {
      if (++this.#quietJobs < QUIET_JOBS) return void ready.then(wait);
      onSending();
      const [first, second] = this.#members;
      if (second) this.#send();
      else first.resolve(getAlone(first.get));
    };
    void ready.then(wait);
  }

  hasRoomFor(names: readonly string[]): boolean {
    return this.#sinks.size + names.length <= MAX_NAMES;
  }

  add(get: Get, timeoutMs: number): Promise<number> {
    const before = this.#sinks.size;
    for (const name of get.names) if (!this.#sinks.get(name)?.push(get.sink)) this.#sinks.set(name, [get.sink]);
    const billed = this.#sinks.size - before;
    this.#quietJobs = 0;
    return new Promise((resolve, reject) => this.#members.push({ get, timeoutMs, billed, resolve, reject }));
  }

  /** The request lasts as long as its most patient member, and ends when none is left. */
  #send(): void {
    const members = this.#members;
    const longestMs = members.reduce((longest, { timeoutMs }) => Math.max(longest, timeoutMs), 0);
    const canLeave = ({ get, timeoutMs }: Member): boolean => get.call.signal !== undefined || timeoutMs < longestMs;
    const abandoned = members.every(canLeave) ? new AbortController() : undefined;
    const answered = this.#request(longestMs, abandoned?.signal);
    const startedAt = Date.now();
    let waiting = members.length;
    for (const member of members) {
      const { get, timeoutMs, billed, resolve, reject } = member;
      const own = canLeave(member)
        ? within(answered, { signal: get.call.signal, timeoutMs: timeoutMs < longestMs ? timeoutMs : Infinity })
        : answered;
      own.then(
        () => resolve(billed),
        (error: unknown) => {
          if (--waiting === 0) abandoned?.abort();
          // One name that the server refuses, such as too long a path, must not fail the others.
          if (error instanceof FirestoreError && error.status === 'INVALID_ARGUMENT')
            resolve(within(getAlone(get), { timeoutMs: Math.max(0, timeoutMs - (Date.now() - startedAt)) }));
          else reject(copyOf(error));
        },
      );
    }
  }

  async #request(timeoutMs: number, signal: AbortSignal | undefined): Promise<void> {
    const [{ get }, ...others] = this.#members;
    // The first member's backend tells its own record.
    const records = others.flatMap((member) => member.get.session.record ?? []);
    records.forEach((record) => record.noteRequest());
    let attempts = 0;
    const onAttempt = (): void => void (attempts++ > 0 && records.forEach((record) => record.noteRetry()));
    const sink: DocumentSink = (document, json) =>
      this.#sinks.get(document.name)?.forEach((deliver) => void deliver(document, json));
    const call = { readTime: get.call.readTime, timeoutMs, signal, onAttempt };
    await getAlone({ ...get, names: [...this.#sinks.keys()], sink, call });
  }
}

/** Each caller adds its own line to its error's stack, so none can share one. */
function copyOf(error: unknown): unknown {
  if (!(error instanceof Error)) return error;
  const { stack, ...properties } = Object.getOwnPropertyDescriptors(error);
  const copy = Object.setPrototypeOf(new Error(), Object.getPrototypeOf(error) as object) as Error;
  return Object.assign(Object.defineProperties(copy, properties), { stack: error.stack });
}
