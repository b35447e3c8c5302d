/** The longest delay that Node's timers take. A longer one would fire at once. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

/** A timeout that can start anew, also on runtimes whose timers are plain numbers without Node's `refresh`. */
export class RestartableTimer {
  readonly #callback: () => void;
  readonly #milliseconds: number;
  #timer: NodeJS.Timeout | undefined;

  constructor(callback: () => void, milliseconds: number) {
    this.#callback = callback;
    this.#milliseconds = milliseconds;
    this.#timer = setTimeout(callback, milliseconds);
  }

  /** Begins the wait again, even if it has run out. It does nothing after {@link clear}. */
  restart(): void {
    if (this.#timer === undefined) return;
    if (typeof this.#timer.refresh === 'function') return void this.#timer.refresh();
    clearTimeout(this.#timer);
    this.#timer = setTimeout(this.#callback, this.#milliseconds);
  }

  clear(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }
}
