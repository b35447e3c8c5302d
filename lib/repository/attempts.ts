import { FirestoreError } from '../errors';
import type { CallOptions } from '../rest/backend';
import { checkedTimeout } from '../rest/transport';
import { checkedCount } from '../values/options';
import type { Session } from './session';

/** Options of the calls that run a callback again on contention. */
export interface AttemptOptions extends CallOptions {
  /** How often the callback may run. Default: 20. */
  maxAttempts?: number;
}

const FIRST_DELAY_MS = 10;
const MAX_DELAY_MS = 500;

/** Counts and spaces the runs of a callback, within one deadline and one signal, and as one user. */
export class Attempts {
  readonly #signal: AbortSignal | undefined;
  readonly #deadline: number | undefined;
  readonly #checkUser: () => void;
  #left: number;
  #ceilingMs = FIRST_DELAY_MS;

  constructor(session: Session, { maxAttempts = 20, signal, timeoutMs }: AttemptOptions) {
    this.#checkUser = session.pinUser();
    this.#left = checkedCount('maxAttempts', maxAttempts, 1);
    this.#signal = signal;
    this.#deadline = timeoutMs === undefined ? undefined : Date.now() + checkedTimeout(timeoutMs);
    throwIfAborted(signal);
  }

  /** The options for a request that is made now, within its own. */
  call(own: CallOptions = {}): CallOptions {
    this.#checkUser();
    const signal =
      own.signal && this.#signal ? AbortSignal.any([own.signal, this.#signal]) : (own.signal ?? this.#signal);
    if (this.#deadline === undefined) return { signal, timeoutMs: own.timeoutMs };
    return { signal, timeoutMs: Math.min(own.timeoutMs ?? Infinity, Math.max(1, this.#deadline - Date.now())) };
  }

  /** Waits for the next attempt, or throws the error that ended the last one. */
  async next(error: unknown): Promise<void> {
    const delay = Math.random() * this.#ceilingMs;
    if (--this.#left === 0 || Date.now() + delay >= (this.#deadline ?? Infinity)) throw error;
    this.#ceilingMs = Math.min(this.#ceilingMs * 1.5, MAX_DELAY_MS);
    await sleep(delay, this.#signal);
  }
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted)
    throw new FirestoreError('CANCELLED', 'The call was cancelled by its signal.', { cause: signal.reason });
}

/** Waits, unless the signal ends the call first. */
export async function sleep(milliseconds: number, signal: AbortSignal | undefined): Promise<void> {
  throwIfAborted(signal);
  await new Promise<void>((resolve) => {
    const wake = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', wake);
      resolve();
    };
    const timer = setTimeout(wake, milliseconds);
    signal?.addEventListener('abort', wake);
  });
  throwIfAborted(signal);
}
