// Enums and discriminators are only suggested: a value that the sample missed would make a document unreadable.
import { ownField } from '../../values/fields';
import type { WireFields, WireValue } from '../../values/wire';
import { LONG_TEXT } from './skeleton';

const MAX_MEMBERS = 12;
/** How often, on average, each value must have been seen. */
const MIN_REPEATS = 4;

/** A note for text that keeps to a few values. */
export function enumHint(values: readonly WireValue[]): string[] {
  const members = membersOf(values, MIN_REPEATS);
  return members ? [`Only ${members.size} different values in ${values.length}: perhaps an enum.`] : [];
}

/** The field whose value best tells which of the optional fields a map has, if one does. */
export function findDiscriminator(
  maps: readonly WireFields[],
  byKey: ReadonlyMap<string, readonly WireValue[]>,
): { stored: string; note: string } | undefined {
  const optional = [...byKey].filter(([, values]) => values.length < maps.length);
  let best: { stored: string; kinds: number; decided: number } | undefined;
  for (const [stored, values] of optional.length < 2 ? [] : byKey) {
    const members = values.length === maps.length ? membersOf(values, 2) : undefined;
    if (!members) continue;
    const decided = optional.filter(([key, { length }]) => {
      const kinds = new Set(maps.filter((map) => ownField(map, key)).map((map) => map[stored].stringValue));
      return [...kinds].reduce((sum, kind) => sum + members.get(kind)!, 0) === length;
    }).length;
    if (decided >= 2 && decided > (best?.decided ?? 0)) best = { stored, kinds: members.size, decided };
  }
  if (!best) return undefined;
  const note = `Its ${best.kinds} values decide which of ${best.decided} optional fields are there: perhaps a @Discriminator.`;
  return { stored: best.stored, note };
}

/** How often each value comes, where all are short texts and there are few of them. */
function membersOf(values: readonly WireValue[], repeats: number): Map<string | undefined, number> | undefined {
  const members = new Map<string | undefined, number>();
  for (const value of values) {
    if (value.stringValue === undefined || value === LONG_TEXT) return undefined;
    if (members.set(value.stringValue, (members.get(value.stringValue) ?? 0) + 1).size > MAX_MEMBERS) return undefined;
  }
  return members.size >= 2 && values.length >= members.size * repeats ? members : undefined;
}
