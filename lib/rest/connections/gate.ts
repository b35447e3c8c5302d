import { RestartableTimer } from '../timers';

const WIDTH = 100;
const STALL_MS = 500;

/**
 * Limits how many requests await their answer at once, so that a burst of calls shares sockets instead of opening one
 * each. A hard cap could deadlock, since the requests inside may wait for a lock that a queued one would free: when
 * nothing has moved for a while, those inside stop counting.
 */
export class Gate {
  readonly #inside = new Set<object>();
  readonly #waiting = new Map<object, () => void>();
  #stall: RestartableTimer | undefined;

  /** Runs `start`, at once or in its turn. */
  enter(request: object, start: () => void): void {
    if (this.#inside.size < WIDTH && this.#waiting.size === 0) {
      this.#inside.add(request);
      start();
      return;
    }
    this.#waiting.set(request, start);
    this.#stall ??= new RestartableTimer(() => {
      this.#inside.clear();
      this.#admit();
    }, STALL_MS);
  }

  /** The request has its answer, or was given up. */
  leave(request: object): void {
    if (this.#inside.delete(request)) {
      // Later, because this runs inside undici's parser and because `start` may itself leave.
      if (this.#waiting.size > 0) void Promise.resolve().then(() => this.#admit());
    } else if (this.#waiting.delete(request) && this.#waiting.size === 0) {
      this.#admit();
    }
  }

  #admit(): void {
    for (const [request, start] of this.#waiting) {
      if (this.#inside.size >= WIDTH) break;
      this.#waiting.delete(request);
      this.#inside.add(request);
      start();
    }
    if (this.#waiting.size > 0) {
      this.#stall?.restart();
    } else {
      this.#stall?.clear();
      this.#stall = undefined;
    }
  }
}
