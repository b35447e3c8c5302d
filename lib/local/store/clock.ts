import type { Timestamp } from '../../values/timestamp';

/** Microseconds since 1970. */
export type Micros = number;

/** A server's time, which never runs backwards and gives every commit a moment of its own. */
export class Clock {
  #latest: Micros = 0;

  /** A time at or after every commit so far, and before every later one. */
  now(): Micros {
    return (this.#latest = Math.max(this.#latest, Date.now() * 1000));
  }

  /** The time of a new commit. */
  tick(): Micros {
    return (this.#latest = this.now() + 1);
  }
}

export function microsOf({ seconds, nanoseconds }: Timestamp): Micros {
  return seconds * 1e6 + Math.floor(nanoseconds / 1000);
}

export function formatMicros(time: Micros): string {
  return formatTimestamp({ seconds: Math.floor(time / 1e6), nanoseconds: (time % 1e6) * 1000 });
}

/** A time as Firestore prints it: floored to microseconds, with 0, 3 or 6 decimals. */
export function formatTimestamp({ seconds, nanoseconds }: { seconds: number; nanoseconds: number }): string {
  const micros = Math.floor(nanoseconds / 1000);
  const fraction = micros === 0 ? '' : `.${String(micros).padStart(6, '0').replace(/000$/, '')}`;
  return `${new Date(seconds * 1000).toISOString().slice(0, 19)}${fraction}Z`;
}
