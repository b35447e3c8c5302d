// Methods of timestamps and durations, and the namespaces that make them. All is in UTC.
import { parseTimestamp } from '../../../values/timestamp';
import { instantOf } from '../values/convert';
import { fail } from '../values/failure';
import { describe, floorMod } from '../values/text';
import { Duration, Instant, NANOS_PER_MILLI, NANOS_PER_SECOND } from '../values/value';
import { builtin, type Builtin, type Builtins } from './builtin';

const MINUTE = 60n * NANOS_PER_SECOND;
const HOUR = 60n * MINUTE;
const DAY = 24n * HOUR;
const UNITS = new Map(
  Object.entries({ w: 7n * DAY, d: DAY, h: HOUR, m: MINUTE, s: NANOS_PER_SECOND, ms: NANOS_PER_MILLI, ns: 1n }),
);

export const TIMESTAMP_METHODS: Builtins = {
  year: datePart((date) => date.getUTCFullYear()),
  month: datePart((date) => date.getUTCMonth() + 1),
  day: datePart((date) => date.getUTCDate()),
  hours: datePart((date) => date.getUTCHours()),
  minutes: datePart((date) => date.getUTCMinutes()),
  seconds: datePart((date) => date.getUTCSeconds()),
  dayOfWeek: datePart((date) => date.getUTCDay() || 7),
  dayOfYear: datePart((date) => (date.getTime() - new Date(date).setUTCMonth(0, 0)) / 86_400_000),
  toMillis: datePart((date) => date.getTime()),
  nanos: builtin(['timestamp'], ({ nanos }) => floorMod(nanos, NANOS_PER_SECOND)),
  date: builtin(['timestamp'], ({ nanos }) => new Instant(nanos - floorMod(nanos, DAY))),
  time: builtin(['timestamp'], ({ nanos }) => new Duration(floorMod(nanos, DAY))),
};

export const DURATION_METHODS: Builtins = {
  seconds: builtin(['duration'], ({ nanos }) => nanos / NANOS_PER_SECOND),
  nanos: builtin(['duration'], ({ nanos }) => nanos % NANOS_PER_SECOND),
};

export const TIMESTAMP: Builtins = {
  date: builtin(['int', 'int', 'int'], (...parts) => {
    const date = parts.map((part, i) => String(part).padStart(i === 0 ? 4 : 2, '0')).join('-');
    return instantOf(parseTimestamp(`${date}T00:00:00Z`) ?? fail(`There is no date ${date}.`));
  }),
  value: builtin(['int or string'], (time) =>
    typeof time === 'bigint'
      ? new Instant(time * NANOS_PER_MILLI)
      : instantOf(parseTimestamp(time) ?? fail(`${describe(time)} is not a time.`)),
  ),
};

export const DURATION: Builtins = {
  value: builtin(['int', 'string'], (amount, unit) => {
    const nanos = UNITS.get(unit) ?? fail(`${describe(unit)} is no unit. Use one of ${[...UNITS.keys()].join(', ')}.`);
    return new Duration(amount * nanos);
  }),
  time: builtin(
    ['int', 'int', 'int', 'int'],
    (hours, minutes, seconds, nanos) =>
      new Duration(hours * HOUR + minutes * MINUTE + seconds * NANOS_PER_SECOND + nanos),
  ),
  abs: builtin(['duration'], ({ nanos }) => new Duration(nanos < 0n ? -nanos : nanos)),
};

function datePart(read: (date: Date) => number): Builtin {
  return builtin(['timestamp'], ({ nanos }) => {
    const milliseconds = (nanos - floorMod(nanos, NANOS_PER_MILLI)) / NANOS_PER_MILLI;
    return BigInt(read(new Date(Number(milliseconds))));
  });
}
