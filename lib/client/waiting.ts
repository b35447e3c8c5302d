import type { CallOptions } from '../rest/backend';
import { cancelled, timedOut } from '../rest/call-errors';
import { unwatchSignal, watchSignal, type Abortable } from '../rest/signal-watch';

import { MAX_TIMER_MS } from '../rest/timers';

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw cancelled(signal.reason);
}

/** Waits for a promise, unless the call's signal or deadline comes first. */
export function within<T>(promise: Promise<T>, { signal, timeoutMs = Infinity }: CallOptions): Promise<T> {
  return new Promise<T>((resolve, reject) => {
    const settle =
      <V>(how: (value: V) => void) =>
      (value: V): void => {
        clearTimeout(timer);
        if (signal) unwatchSignal(signal, watcher);
        how(value);
      };
    const watcher: Abortable = { onAbort: (reason) => settle(reject)(cancelled(reason)) };
    const timer =
      timeoutMs <= MAX_TIMER_MS ? setTimeout(() => settle(reject)(timedOut(timeoutMs)), timeoutMs) : undefined;
    promise.then(settle(resolve), settle(reject));
    if (signal?.aborted) watcher.onAbort(signal.reason);
    else if (signal) watchSignal(signal, watcher);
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
