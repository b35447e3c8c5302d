import { AuthError, FirestoreError, type FirestoreStatus } from '../errors';

const TRANSIENT: ReadonlySet<FirestoreStatus> = new Set([
  'ABORTED',
  'CANCELLED',
  'UNKNOWN',
  'DEADLINE_EXCEEDED',
  'RESOURCE_EXHAUSTED',
  'INTERNAL',
  'UNAVAILABLE',
]);

/** Whether a failure may pass by itself, so that a listener outlasts it. */
export function isTransient(error: unknown): boolean {
  if (error instanceof AuthError) return error.code === 'UNAVAILABLE';
  return error instanceof FirestoreError && TRANSIENT.has(error.status);
}

/** What was thrown, as an error. Users' code can throw anything. */
export function asError(thrown: unknown): Error {
  // Not `instanceof`: under a test runner, Node's own errors come from another realm.
  if (typeof (thrown as Error | undefined)?.message === 'string') return thrown as Error;
  return new Error(typeof thrown === 'string' ? thrown : 'A listener failed: see `cause`.', { cause: thrown });
}
