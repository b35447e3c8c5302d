import { sameValue } from '../values/ordering';
import { Places, valueKey } from '../values/value-key';
import type { WireValue } from '../values/wire';
import { Reader } from './reader';
import { encodeBare, encodesTo, originOf } from './untouched';
import type { ValueCodec } from './value-codec';
import type { Writer } from './writer';

/** An array that is being saved. */
export interface ArrayEdit {
  /** The elements as the model has them. */
  items: readonly unknown[];
  /** What each of them encodes to. */
  values: WireValue[];
  stored: WireValue[];
}

/**
 * The elements to store, with each one that the user did not touch as it is stored. An element that was read knows
 * its origin; the others (numbers, copies) are matched to the stored ones by value.
 */
export function restoreElements(element: ValueCodec, asSet: boolean, edit: ArrayEdit, writer: Writer): WireValue[] {
  const { items, values, stored } = edit;
  const reader = new Reader(writer.options.lenient);
  const seen = stored.map((wire) => element.decode(wire, reader));
  // Several stored elements may read as one member of a Set: repeats, or unknown values of an enum.
  const members = asSet ? [...new Set(seen)] : seen;
  const collapses = members.length < seen.length;
  if (reader.faults.length > 0 || (reader.losses === 0 && !collapses)) return values;
  if (collapses && members.length === items.length && members.every((member, i) => Object.is(member, items[i])))
    return stored;
  if (collapses) return matchByValue(element, edit, seen, true, writer);
  if (items.some((item) => typeof item === 'object'))
    return isUntouched(element, edit, writer) ? stored : matchByValue(element, edit, seen, false, writer);

  // Equal values cannot be told apart but by place, so the ends that are as they were come first.
  const most = Math.min(items.length, seen.length);
  let [head, tail] = [0, 0];
  while (head < most && Object.is(items[head], seen[head])) head++;
  while (head + tail < most && Object.is(items.at(-1 - tail), seen.at(-1 - tail))) tail++;
  const middle = <T>(list: readonly T[]): T[] => list.slice(head, list.length - tail);
  const between = { items: middle(items), values: middle(values), stored: middle(stored) };
  const restored = matchByValue(element, between, middle(seen), false, writer);
  return [...stored.slice(0, head), ...restored, ...stored.slice(stored.length - tail)];
}

/** Whether each element is still the one stored in its place, though its codec may never encode it alike twice. */
function isUntouched(element: ValueCodec, { items, values, stored }: ArrayEdit, writer: Writer): boolean {
  const isKept = (item: unknown, i: number): boolean =>
    sameValue(values[i], stored[i]) ||
    (!originOf(element, item, writer) && encodesTo(element, item, stored[i], writer));
  return items.length === stored.length && items.every(isKept);
}

/** `seen` holds the stored elements as they read. With `collapses`, a simple value takes all that read as it. */
function matchByValue(
  element: ValueCodec,
  { items, values, stored }: ArrayEdit,
  seen: readonly unknown[],
  collapses: boolean,
  writer: Writer,
): WireValue[] {
  const keyOf = (wire: WireValue | undefined): string | undefined => wire && valueKey(wire);
  const meaningOf = (item: unknown): string | undefined => keyOf(encodeBare(element, item, writer));
  const taken = new Set<number>();
  const byForm = new Places(stored.map(valueKey), taken);
  const origins = items.map((item) => originOf(element, item, writer));
  for (const origin of origins) byForm.take(keyOf(origin));
  const byMeaning = new Places(
    seen.map((item, i) => (taken.has(i) ? undefined : meaningOf(item))),
    taken,
  );

  return items.flatMap((item, i) => {
    if (origins[i]) return values[i];
    const isObject = typeof item === 'object';
    const meaning = meaningOf(item);
    const places = [(isObject ? byForm.take(valueKey(values[i])) : undefined) ?? byMeaning.take(meaning)];
    while (collapses && !isObject && places.at(-1) !== undefined) places.push(byMeaning.take(meaning));
    return places[0] === undefined ? values[i] : places.flatMap((place) => (place === undefined ? [] : stored[place]));
  });
}
