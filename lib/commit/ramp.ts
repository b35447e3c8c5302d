const FIRST_RATE = 500;
const GROWTH = 1.5;
const STEP_MS = 5 * 60_000;

/** Firestore's advice for bulk writes: begin at 500 a second, and add half as much again every five minutes. */
export class Ramp {
  readonly #startedAt: number;
  #countedAt: number;
  /** Writes that may go at once. Below zero, they are owed. */
  #allowance = FIRST_RATE;

  constructor(now: number) {
    this.#startedAt = this.#countedAt = now;
  }

  /** Books some writes, and gives the milliseconds that they must wait. */
  book(count: number, now: number): number {
    const rate = FIRST_RATE * GROWTH ** Math.floor((now - this.#startedAt) / STEP_MS);
    this.#allowance = Math.min(rate, this.#allowance + ((now - this.#countedAt) * rate) / 1000) - count;
    this.#countedAt = now;
    return Math.max(0, (-this.#allowance * 1000) / rate);
  }
}
