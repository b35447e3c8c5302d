const FIRST_RATE = 500;
const GROWTH = 1.5;
const STEP_MS = 5 * 60_000;

/** Below this, it is each request's own back-off that slows the writes further. */
const LEAST_RATE = 100;
/** The requests in flight meet a rate limit together, which must count as one. */
const SLOW_DOWN_EVERY_MS = 1000;
const SPEED_UP_EVERY_MS = 500;
const RECOVERY = 1.25;

/**
 * Paces bulk writes. It follows Firestore's advice: begin at 500 a second, and add half as much again every five
 * minutes. A rate limit halves the pace, which then recovers step by step while writes succeed.
 */
export class Ramp {
  readonly #startedAt: number;
  readonly #throttled: boolean;
  #countedAt: number;
  /** Writes that may go at once. Below zero, they are owed. */
  #allowance = FIRST_RATE;
  /** The writes a second that rate limits have left. */
  #cap = Infinity;
  #slowedAt = -Infinity;
  #speedUpAt = 0;

  /** Without `throttled`, only a rate limit sets a pace. */
  constructor(now: number, throttled = true) {
    this.#startedAt = this.#countedAt = now;
    this.#throttled = throttled;
  }

  /** Books some writes, and gives the milliseconds that they must wait. */
  book(count: number, now: number): number {
    const rate = this.#rate(now);
    if (rate === Infinity) return 0;
    this.#allowance = Math.min(rate, this.#allowance + ((now - this.#countedAt) * rate) / 1000) - count;
    this.#countedAt = now;
    return Math.max(0, (-this.#allowance * 1000) / rate);
  }

  /** The server answered 429. */
  slowDown(now: number): void {
    this.#speedUpAt = now + SLOW_DOWN_EVERY_MS;
    if (now < this.#slowedAt + SLOW_DOWN_EVERY_MS) return;
    const rate = this.#rate(now);
    this.#cap = rate === Infinity ? FIRST_RATE : Math.max(LEAST_RATE, rate / 2);
    this.#slowedAt = now;
  }

  /** A write went through. */
  speedUp(now: number): void {
    if (now < this.#speedUpAt) return;
    this.#cap *= RECOVERY;
    this.#speedUpAt = now + SPEED_UP_EVERY_MS;
  }

  #rate(now: number): number {
    if (!this.#throttled) return this.#cap;
    return Math.min(this.#cap, FIRST_RATE * GROWTH ** Math.floor((now - this.#startedAt) / STEP_MS));
  }
}
