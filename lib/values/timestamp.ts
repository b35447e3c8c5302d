import { EncodeError } from '../errors';
import type { TimestampLike } from './sdk-types';
import { isValueObject, markValueClass } from './value-class';

const MIN_SECONDS = -62_135_596_800;
const MAX_SECONDS = 253_402_300_799;
const RFC_3339 =
  /^(\d{4})-(\d\d)-(\d\d)[Tt]([01]\d|2[0-3]):([0-5]\d):([0-5]\d)(?:\.(\d{1,9}))?([Zz]|[+-](?:[01]\d|2[0-3]):[0-5]\d)$/;

/** A point in time, to the nanosecond, in the years 1 to 9999. Firestore floors it to microseconds. */
export class Timestamp {
  /** Whole seconds since 1970-01-01T00:00:00Z. */
  readonly seconds: number;
  /** Nanoseconds after `seconds`, from 0 to 999,999,999. */
  readonly nanoseconds: number;

  constructor(seconds: number, nanoseconds?: number);
  constructor(seconds?: number, nanoseconds = 0) {
    // class-transformer copies a value by constructing it without arguments.
    if (arguments.length === 0) seconds = 0;
    if (seconds === undefined || !Number.isInteger(seconds) || seconds < MIN_SECONDS || seconds > MAX_SECONDS) {
      throw new EncodeError(`A Timestamp's seconds must be a whole number in the years 1 to 9999, not ${seconds}.`);
    }
    if (!Number.isInteger(nanoseconds) || nanoseconds < 0 || nanoseconds > 999_999_999) {
      throw new EncodeError(`A Timestamp's nanoseconds must be a whole number below 1e9, not ${nanoseconds}.`);
    }
    this.seconds = seconds + 0;
    this.nanoseconds = nanoseconds;
  }

  /** The time of a `Date`. */
  static fromDate(date: Date): Timestamp {
    return Timestamp.fromMillis(date.getTime());
  }

  /** The time that many milliseconds after 1970 began. */
  static fromMillis(milliseconds: number): Timestamp {
    const seconds = Math.floor(milliseconds / 1000);
    return new Timestamp(seconds, Math.min(999_999_999, Math.floor((milliseconds - seconds * 1000) * 1e6)));
  }

  /** Reads RFC 3339 text, such as `2030-01-01T12:00:00.000450Z`, keeping every digit. */
  static parse(text: string): Timestamp {
    const parsed = parseTimestamp(text);
    if (parsed) return parsed;
    throw new EncodeError(`${JSON.stringify(text)} is not an RFC 3339 time, such as 2030-01-01T12:00:00Z.`);
  }

  /** The present, to the millisecond. */
  static now(): Timestamp {
    return Timestamp.fromMillis(Date.now());
  }

  /** The time floored to milliseconds. */
  toDate(): Date {
    return new Date(this.toMillis());
  }

  /** Whole milliseconds since 1970 began. */
  toMillis(): number {
    return this.seconds * 1000 + Math.floor(this.nanoseconds / 1e6);
  }

  /** Whether both are the same time, to the nanosecond. */
  isEqual(other: TimestampLike): boolean {
    return isValueObject(other) && this.seconds === other.seconds && this.nanoseconds === other.nanoseconds;
  }

  /** ISO text in UTC, with 3, 6 or 9 decimals as the time needs. */
  toString(): string {
    const fraction = String(this.nanoseconds)
      .padStart(9, '0')
      .replace(/(?<=...)(000){1,2}$/, '');
    return `${new Date(this.seconds * 1000).toISOString().slice(0, 19)}.${fraction}Z`;
  }

  /** ISO text with all nine decimals, so that `<` and `>` order times rightly. */
  valueOf(): string {
    return `${this.toString().slice(0, -1).padEnd(29, '0')}Z`;
  }

  /** The same ISO text as `toString`. */
  toJSON(): string {
    return this.toString();
  }
}

markValueClass(Timestamp, 'Timestamp');

/** Whether Firestore can store the time that many milliseconds after 1970 began. */
export function isStorableTime(milliseconds: number): boolean {
  return milliseconds >= MIN_SECONDS * 1000 && milliseconds < (MAX_SECONDS + 1) * 1000;
}

/** The time in RFC 3339 text, or undefined if the text is not a time that Firestore can store. */
export function parseTimestamp(text: string): Timestamp | undefined {
  const match = typeof text === 'string' ? RFC_3339.exec(text) : null;
  if (!match) return undefined;
  const [, year, month, day, hour, minute, second, fraction = '', zone] = match;
  // Date.parse would roll 30 February over into March.
  if (+day > 28 && new Date(`${year}-${month}-${day}T00:00:00Z`).getUTCDate() !== +day) return undefined;
  const milliseconds = Date.parse(`${year}-${month}-${day}T${hour}:${minute}:${second}${zone.toUpperCase()}`);
  return isStorableTime(milliseconds) ? new Timestamp(milliseconds / 1000, +fraction.padEnd(9, '0')) : undefined;
}

/** Orders two times in RFC 3339 text, whose decimals may differ in number. */
export function compareTimes(a: string, b: string): number {
  if (a.length === b.length && a.endsWith('Z') && b.endsWith('Z')) return a < b ? -1 : a > b ? 1 : 0;
  const [left, right] = [Timestamp.parse(a), Timestamp.parse(b)];
  return Math.sign(left.seconds - right.seconds || left.nanoseconds - right.nanoseconds);
}
