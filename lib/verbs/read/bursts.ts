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
const QUIET_JOBS = 8;
const READY = Promise.resolve();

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

/** Each client's bursts that are not sent yet. */
const gathering = new WeakMap<Client, Burst[]>();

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

  let bursts = gathering.get(session.client);
  if (!bursts) gathering.set(session.client, (bursts = []));
  const key = mask || call.readTime ? JSON.stringify([database, mask, call.readTime]) : database;
  const burst = bursts.find((other) => other.key === key && other.hasRoomFor(names)) ?? new Burst(key, bursts);
  return burst.add(get, timeoutMs);
}

async function getAlone({ session, database, names, mask, sink, call }: Get): Promise<number> {
  await session.backend.batchGet(database, { names, mask }, sink, call);
  return names.length;
}

/** Gets that share one `batchGet`. Each keeps its own error, signal, deadline and call record. */
class Burst {
  readonly #members: Member[] = [];
  #size = 0;
  #quietJobs = 0;

  /** `key` is all that its gets must agree on. It stands in `unsent` until it is sent. */
  constructor(
    readonly key: string,
    unsent: Burst[],
  ) {
    unsent.push(this);
    const wait = (): void => {
      if (++this.#quietJobs < QUIET_JOBS) return void READY.then(wait);
      unsent.splice(unsent.indexOf(this), 1);
      if (this.#members.length > 1) return this.#send();
      const { get, resolve, reject } = this.#members[0];
      getAlone(get).then(resolve, reject);
    };
    void READY.then(wait);
  }

  hasRoomFor(names: readonly string[]): boolean {
    return this.#size + names.length <= MAX_NAMES;
  }

  add(get: Get, timeoutMs: number): Promise<number> {
    this.#size += get.names.length;
    this.#quietJobs = 0;
    return new Promise((resolve, reject) => this.#members.push({ get, timeoutMs, billed: 0, resolve, reject }));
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
    const sinks = new Map<string, DocumentSink[]>();
    for (const member of this.#members) {
      const { names, sink } = member.get;
      const before = sinks.size;
      for (const name of names) if (!sinks.get(name)?.push(sink)) sinks.set(name, [sink]);
      member.billed = sinks.size - before;
    }
    const [{ get }, ...others] = this.#members;
    // The first member's backend tells its own record.
    const records = others.flatMap((member) => member.get.session.record ?? []);
    records.forEach((record) => record.noteRequest());
    let attempts = 0;
    const onAttempt = (): void => void (attempts++ > 0 && records.forEach((record) => record.noteRetry()));
    const sink: DocumentSink = (document, json) =>
      sinks.get(document.name)?.forEach((deliver) => void deliver(document, json));
    const call = { readTime: get.call.readTime, timeoutMs, signal, onAttempt };
    await getAlone({ ...get, names: [...sinks.keys()], sink, call });
  }
}

/** Each caller adds its own line to its error's stack, so none can share one. */
function copyOf(error: unknown): unknown {
  if (!(error instanceof Error)) return error;
  const { stack, ...properties } = Object.getOwnPropertyDescriptors(error);
  const copy = Object.setPrototypeOf(new Error(), Object.getPrototypeOf(error) as object) as Error;
  return Object.assign(Object.defineProperties(copy, properties), { stack: error.stack });
}
