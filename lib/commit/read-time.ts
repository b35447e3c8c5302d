import { types } from 'node:util';
import { describeValue } from '../codec/kinds';
import { QueryError } from '../errors';
import { ownValue } from '../values/foreign';
import type { TimestampLike } from '../values/sdk-types';
import { Timestamp } from '../values/timestamp';

/** A moment in the past: within the last hour or, with point-in-time recovery, a whole minute of the last 7 days. */
export type ReadTime = TimestampLike | Date;

/** The `readTime` option in its wire form. */
export function encodeReadTime(given: unknown): string | undefined {
  if (given === undefined) return undefined;
  const time = ownValue(given);
  // Firestore refuses a read time that is finer than a microsecond.
  if (time instanceof Timestamp)
    return new Timestamp(time.seconds, time.nanoseconds - (time.nanoseconds % 1000)).toString();
  if (types.isDate(time) && !Number.isNaN(time.getTime())) return Timestamp.fromDate(time).toString();
  throw new QueryError(
    `readTime must be a Timestamp or a Date, not ${types.isDate(time) ? 'an invalid Date' : describeValue(time)}.`,
  );
}
