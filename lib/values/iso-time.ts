// `toISOString` and `Date.parse` are among the largest costs of reading a model and sending it as JSON.

const DAY = 86_400_000;
const TWO_DIGITS = Array.from({ length: 100 }, (_, number) => String(number).padStart(2, '0'));
/** The calendar repeats every 400 years, which have this many days. */
const ERA_DAYS = 146_097;
/** From 1 March of the year 0 to 1 January 1970. Counting from March puts the leap day last. */
const EPOCH_DAYS = 719_468;
const YEAR_10000 = 253_402_300_800_000;

/** What `toISOString` gives for a time from 1970 to 9999, in milliseconds; undefined for any other. */
export function isoText(time: number): string | undefined {
  if (!(time >= 0 && time < YEAR_10000)) return undefined;
  const days = Math.floor(time / DAY);
  const era = ((days + EPOCH_DAYS) / ERA_DAYS) | 0;
  const dayOfEra = days + EPOCH_DAYS - era * ERA_DAYS;
  const leapDays = ((dayOfEra / 1460) | 0) - ((dayOfEra / 36_524) | 0) + ((dayOfEra / (ERA_DAYS - 1)) | 0);
  const yearOfEra = ((dayOfEra - leapDays) / 365) | 0;
  const dayOfYear = dayOfEra - (365 * yearOfEra + (yearOfEra >> 2) - ((yearOfEra / 100) | 0));
  const monthFromMarch = ((5 * dayOfYear + 2) / 153) | 0;
  const day = dayOfYear - (((153 * monthFromMarch + 2) / 5) | 0) + 1;
  const month = monthFromMarch < 10 ? monthFromMarch + 3 : monthFromMarch - 9;
  const year = era * 400 + yearOfEra + (month <= 2 ? 1 : 0);

  const ofDay = time - days * DAY;
  const seconds = (ofDay / 1000) | 0;
  const fraction = ofDay - seconds * 1000;
  const clock = `${TWO_DIGITS[(seconds / 3600) | 0]}:${TWO_DIGITS[((seconds / 60) | 0) % 60]}:${TWO_DIGITS[seconds % 60]}`;
  return `${year}-${TWO_DIGITS[month]}-${TWO_DIGITS[day]}T${clock}.${(fraction / 100) | 0}${TWO_DIGITS[fraction % 100]}Z`;
}
