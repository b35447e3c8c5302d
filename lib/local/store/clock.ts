import timers from 'node:timers/promises';
import type { Timestamp } from '../../values/timestamp';

// Taken now, because a test may later replace the timers with ones that stand still.
const { setTimeout: sleep } = timers;
const MAX_SLEEPS = 3;

/** Microseconds since 1970. */
export type Micros = number;

/** A server's time, which never runs backwards and gives every commit a moment of its own. */
export class Clock {
  #latest: Micros = 0;

  /** A time at or after every commit so far, and before every later one. */
  now(): Micros {
    return (this.#latest = Math.max(this.#latest, Date.now() * 1000));
  }

  /** Keeps later commits after a stored one, even if the system's clock has been set back since. */
  advanceTo(time: Micros): void {
    this.#latest = Math.max(this.#latest, time);
  }

  /** The time of a new commit. */
  tick(): Micros {
    return (this.#latest = this.now() + 1);
  }
}

/** Waits until the millisecond that holds a time is over, but not for a clock that a test has stopped. */
export async function outlastMillisecond(time: Micros): Promise<void> {
  for (let i = 0; i < MAX_SLEEPS && Date.now() * 1000 <= time; i++) await sleep(1);
}

export function microsOf({ seconds, nanoseconds }: Timestamp): Micros {
  return seconds * 1e6 + Math.floor(nanoseconds / 1000);
}

export function formatMicros(time: Micros): string {
  return formatTimestamp({ seconds: Math.floor(time / 1e6), nanoseconds: (time % 1e6) * 1000 });
}

/** Reads what {@link formatMicros} wrote. */
export function parseMicros(text: string): Micros {
  return Date.parse(`${text.slice(0, 19)}Z`) * 1000 + Number(text.slice(20, -1).padEnd(6, '0'));
}

/** A time as Firestore prints it: floored to microseconds, with 0, 3 or 6 decimals. */
export function formatTimestamp({ seconds, nanoseconds }: { seconds: number; nanoseconds: number }): string {
  const micros = Math.floor(nanoseconds / 1000);
  const fraction = micros === 0 ? '' : `.${String(micros).padStart(6, '0').replace(/000$/, '')}`;
  return `${new Date(seconds * 1000).toISOString().slice(0, 19)}${fraction}Z`;
}
