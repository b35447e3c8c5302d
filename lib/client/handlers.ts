import { messageOf } from '../codec/kinds';
import { withoutContext } from '../support/async-context';

/** Calls a user's handler, whose throw or rejection must harm nothing else. */
export function callSafely(handler: () => unknown, onFailure: (error: unknown) => void): void {
  try {
    Promise.resolve(handler()).catch(onFailure);
  } catch (error) {
    onFailure(error);
  }
}

/** Calls `onError` or `onCall` handlers. What they write, to a log say, has neither the caller's transaction nor its user. */
export function notify<T>(handlers: readonly ((value: T) => unknown)[], value: T): void {
  for (const handler of handlers) callSafely(() => withoutContext(() => handler(value)), warnUnhandled);
}

export function warnUnhandled(error: unknown): void {
  process.emitWarning(messageOf(error), {
    type: (error as Error | undefined)?.name ?? 'Error',
    code: 'KINDLING_UNHANDLED',
  });
}
