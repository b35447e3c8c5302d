import type { Session } from '../client/session';
import { callSafely } from '../client/handlers';
import { ModelError } from '../errors';

/** Wraps an `onProgress` option. What the handler throws goes to `onError`, and does not stop the work. */
export function progressReporter<P>(
  session: Session,
  handler: ((progress: P) => unknown) | undefined,
): (progress: P) => void {
  if (handler !== undefined && typeof handler !== 'function') throw new ModelError('onProgress must be a function.');
  return (progress) =>
    callSafely(
      () => handler?.(progress),
      (error) => session.report(error, false),
    );
}
