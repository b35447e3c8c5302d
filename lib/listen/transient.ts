import { mayRecover } from '../auth/token-cache';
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

/**
 * Whether a listener retries after a failure. A token source or a route that has worked before is probably down for
 * a moment, as when a gateway answers 404 during a restart. One that has never worked is probably set up wrongly.
 */
export function isTransient(error: unknown, hasWorked: boolean): boolean {
  if (error instanceof AuthError) return hasWorked ? mayRecover(error) : error.code === 'UNAVAILABLE';
  if (!(error instanceof FirestoreError)) return false;
  return TRANSIENT.has(error.status) || (hasWorked && error.status === 'UNIMPLEMENTED');
}

/** What was thrown, as an error. Users' code can throw anything. */
export function asError(thrown: unknown): Error {
  // Not `instanceof`: under a test runner, Node's own errors come from another realm.
  if (typeof (thrown as Error | undefined)?.message === 'string') return thrown as Error;
  return new Error(typeof thrown === 'string' ? thrown : 'A listener failed: see `cause`.', { cause: thrown });
}
