// The `retry` option, and the waits that follow from it.
import { ModelError } from '../errors';
import { isRecord } from './json';

/** How often, and how soon, a failed request is sent again. */
export interface RetryOptions {
  /** Tries in all, the first included. Default: as many as fit before the deadline, or 5 with an emulator. */
  maxAttempts?: number;
  /** The longest wait before the second try. It doubles with each further one. Default: 100. */
  initialDelayMs?: number;
  /** Where the doubling stops. Default: 10,000. */
  maxDelayMs?: number;
}

export interface RetrySettings extends Required<RetryOptions> {
  /** Whether `maxAttempts` is the user's. */
  hasOwnLimit: boolean;
}

/** The tries where waiting would not help: an emulator that does not answer has most likely not been started. */
export const FEW_ATTEMPTS = 5;

export function retrySettings(retry: RetryOptions | false = {}, emulated: boolean): RetrySettings {
  if (retry !== false && !isRecord(retry as unknown)) throw badOption('retry', 'false or an object', retry);
  const given: RetryOptions = retry === false ? { maxAttempts: 1 } : retry;
  const {
    maxAttempts = emulated ? FEW_ATTEMPTS : Infinity,
    initialDelayMs = 100,
    maxDelayMs = 10_000,
    ...unknown
  } = given;
  const [stray] = Object.keys(unknown);
  if (stray !== undefined) {
    throw new ModelError(`retry has no option "${stray}". It takes maxAttempts, initialDelayMs and maxDelayMs.`);
  }
  if (!(Number.isInteger(maxAttempts) || maxAttempts === Infinity) || maxAttempts < 1) {
    throw badOption('retry.maxAttempts', 'a whole number from 1', maxAttempts);
  }
  for (const [name, delay] of Object.entries({ initialDelayMs, maxDelayMs })) {
    if (!Number.isFinite(delay) || delay < 0) throw badOption(`retry.${name}`, 'a number from 0', delay);
  }
  return { maxAttempts, initialDelayMs, maxDelayMs, hasOwnLimit: given.maxAttempts !== undefined };
}

/** The wait after so many failures in a row, shortened at random by up to half. */
export function backOffMs({ initialDelayMs, maxDelayMs, hasOwnLimit }: RetrySettings, failures: number): number {
  // Doubling a first wait of 0 would hammer the server until the deadline.
  const first = failures >= FEW_ATTEMPTS && !hasOwnLimit ? Math.max(initialDelayMs, 1) : initialDelayMs;
  return Math.min(first * 2 ** Math.min(failures - 1, 30), maxDelayMs) * (0.5 + Math.random() / 2);
}

export function badOption(name: string, expected: string, found: unknown): ModelError {
  return new ModelError(`${name} must be ${expected}, not ${typeof found === 'string' ? `"${found}"` : found}.`);
}
