// `toISOString` is among the largest costs of writing a model, and of sending it as JSON.

const DAY = 86_400_000;
const [DASH, COLON, DOT, T, Z] = Array.from('-:.TZ', (character) => character.charCodeAt(0));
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

  const ofDay = (time - days * DAY) | 0;
  const [hour, minute, second] = [(ofDay / 3_600_000) | 0, ((ofDay / 60_000) | 0) % 60, ((ofDay / 1000) | 0) % 60];
  // Joined pieces would have to be flattened again by JSON.stringify.
  // prettier-ignore
  return String.fromCharCode(
    digit(year / 1000), digit(year / 100), digit(year / 10), digit(year), DASH,
    digit(month / 10), digit(month), DASH, digit(day / 10), digit(day), T,
    digit(hour / 10), digit(hour), COLON, digit(minute / 10), digit(minute), COLON, digit(second / 10), digit(second), DOT,
    digit(ofDay / 100), digit(ofDay / 10), digit(ofDay), Z,
  );
}

/** The character code of a number's last whole digit. */
function digit(number: number): number {
  return 0x30 + ((number | 0) % 10);
}
