import type { BackendCall } from '../rest/backend';

const PATIENCE_MS = 10 * 60_000;

/**
 * Decides how long the requests of one bulk call keep trying. They share the time since the last success, so that a
 * server that stays away costs ten minutes once, and not for each request.
 */
export class Outage {
  #since: number | undefined;

  /** The `keepsTrying` of one request. */
  keepsTrying(): NonNullable<BackendCall['keepsTrying']> {
    let failingSince: number | undefined;
    return (_error, retryAfterMs) => {
      const now = Date.now();
      // A request that fails while the others succeed has its own ten minutes.
      failingSince ??= this.#since ??= now;
      return now + retryAfterMs < failingSince + PATIENCE_MS;
    };
  }

  /** Whether the server has been away for longer than a call waits. */
  get isHopeless(): boolean {
    return this.#since !== undefined && Date.now() >= this.#since + PATIENCE_MS;
  }

  /** A write has succeeded. */
  end(): void {
    this.#since = undefined;
  }
}
