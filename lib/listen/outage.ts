import { FirestoreError } from '../errors';

/** Tracks a run of transient failures, and reports it once. Unreported, stale results would look like a quiet database. */
export class Outage {
  readonly #patienceMs: number;
  #since: number | undefined;
  #told = false;

  constructor(patienceMs = 0) {
    this.#patienceMs = patienceMs;
  }

  /** Notes a failure. Gives an error to report when the run first outlasts the patience. */
  note(cause: Error): FirestoreError | undefined {
    const now = performance.now();
    this.#since ??= now;
    if (this.#told || now - this.#since < this.#patienceMs) return undefined;
    this.#told = true;
    const status = cause instanceof FirestoreError ? cause.status : 'UNAVAILABLE';
    return new FirestoreError(status, `A listener is getting no updates, and keeps trying. ${cause.message}`, {
      cause,
    });
  }

  end(): void {
    this.#since = undefined;
    this.#told = false;
  }
}
