import { FirestoreError } from '../errors';
import type { CallOptions } from '../rest/backend';

import { MAX_TIMER_MS } from '../rest/timers';

function cancelled(signal: AbortSignal): FirestoreError {
  return new FirestoreError('CANCELLED', 'The call was cancelled by its signal.', { cause: signal.reason });
}

export function timedOut(timeoutMs: number): FirestoreError {
  return new FirestoreError(
    'DEADLINE_EXCEEDED',
    `The call did not finish within ${timeoutMs} ms. Raise timeoutMs if it needs longer.`,
  );
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw cancelled(signal);
}

/** Waits for a promise, unless the call's signal or deadline comes first. */
export function within<T>(promise: Promise<T>, { signal, timeoutMs = Infinity }: CallOptions): Promise<T> {
  return new Promise<T>((resolve, reject) => {
    const settle =
      <V>(how: (value: V) => void) =>
      (value: V): void => {
        clearTimeout(timer);
        signal?.removeEventListener('abort', abort);
        how(value);
      };
    const abort = (): void => settle(reject)(cancelled(signal as AbortSignal));
    const timer =
      timeoutMs <= MAX_TIMER_MS ? setTimeout(() => settle(reject)(timedOut(timeoutMs)), timeoutMs) : undefined;
    promise.then(settle(resolve), settle(reject));
    if (signal?.aborted) abort();
    else signal?.addEventListener('abort', abort);
  });
}

/** Waits, unless the signal ends the call first. */
export function sleep(milliseconds: number, signal: AbortSignal | undefined): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  return within(new Promise<void>((resolve) => (timer = setTimeout(resolve, milliseconds))), { signal }).finally(() =>
    clearTimeout(timer),
  );
}

/** The items of a source, whose waits a signal can end. */
export async function* abortable<T>(items: AsyncIterable<T>, signal: AbortSignal): AsyncGenerator<T> {
  const iterator = items[Symbol.asyncIterator]();
  try {
    for (;;) {
      const { done, value } = await within(Promise.resolve(iterator.next()), { signal });
      if (done) return;
      yield value;
    }
  } finally {
    // Not waited for: a generator answers only after the item that it is still making.
    Promise.resolve(iterator.return?.()).catch(() => undefined);
  }
}
