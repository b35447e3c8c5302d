import type { CallOptions } from '../rest/backend';
import { timedOut } from '../rest/call-errors';
import { checkedTimeout } from '../rest/transport';
import { checkedCount } from '../support/options';
import type { Session } from '../client/session';
import { sleep, throwIfAborted } from '../client/waiting';

/** Options of the calls that run a callback again on contention. */
export interface AttemptOptions extends CallOptions {
  /** How often the callback may run. Default: 20. Once the client's `timeoutMs` has passed, the default is 5. */
  maxAttempts?: number;
}

const DEFAULT_ATTEMPTS = 20;
/** Attempts that each wait long for a lock are not the brief contention that more of them would outlast. */
const DEFAULT_SLOW_ATTEMPTS = 5;
const FIRST_DELAY_MS = 10;
const MAX_DELAY_MS = 500;

/** Counts and spaces the runs of a callback, within one deadline and one signal, and as one user. */
export class Attempts {
  readonly #session: Session;
  readonly #signal: AbortSignal | undefined;
  readonly #timeoutMs: number;
  readonly #deadline: number;
  readonly #checkUser: () => void;
  readonly #most: number;
  readonly #slowAfter: number;
  #made = 0;
  #ceilingMs = FIRST_DELAY_MS;

  constructor(session: Session, { maxAttempts, signal, timeoutMs }: AttemptOptions) {
    this.#session = session;
    this.#checkUser = session.pinUser();
    this.#most = checkedCount('maxAttempts', maxAttempts ?? DEFAULT_ATTEMPTS, 1);
    this.#slowAfter = maxAttempts === undefined ? Date.now() + session.client.transport.timeoutMs : Infinity;
    this.#signal = signal;
    this.#timeoutMs = checkedTimeout(timeoutMs ?? Infinity);
    this.#deadline = Date.now() + this.#timeoutMs;
    throwIfAborted(signal);
  }

  /** The options for a request that is made now, within its own. */
  call(own: CallOptions = {}): CallOptions {
    this.#checkUser();
    const signal =
      own.signal && this.#signal ? AbortSignal.any([own.signal, this.#signal]) : (own.signal ?? this.#signal);
    const left = this.#deadline - Date.now();
    if (left <= 0) throw timedOut(this.#timeoutMs);
    return { signal, timeoutMs: left === Infinity ? own.timeoutMs : Math.min(own.timeoutMs ?? left, left) };
  }

  /** Waits for the next attempt, or throws the error that ended the last one. */
  async next(error: unknown): Promise<void> {
    const delay = Math.random() * this.#ceilingMs;
    const most = Date.now() > this.#slowAfter ? DEFAULT_SLOW_ATTEMPTS : this.#most;
    if (++this.#made >= most || Date.now() + delay >= this.#deadline) throw error;
    this.#ceilingMs = Math.min(this.#ceilingMs * 1.5, MAX_DELAY_MS);
    this.#session.record?.noteRetry();
    await sleep(delay, this.#signal);
  }
}
