import { FirestoreError } from '../errors';

export function cancelled(reason: unknown): FirestoreError {
  return new FirestoreError('CANCELLED', 'The call was cancelled by its signal.', { cause: reason });
}

/** `cause` is the last failure before the deadline, if there was one. */
export function timedOut(timeoutMs: number, cause?: unknown): FirestoreError {
  const last = cause instanceof Error ? ` The last failure: ${cause.message}` : '';
  const message = `The call did not finish within ${timeoutMs} ms. Raise timeoutMs if it needs longer.${last}`;
  return new FirestoreError('DEADLINE_EXCEEDED', message, cause === undefined ? undefined : { cause });
}

export function clientClosed(): FirestoreError {
  return new FirestoreError('FAILED_PRECONDITION', 'This Firestore client has been closed. Create a new one.');
}
