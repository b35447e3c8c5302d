import { types } from 'node:util';
import { sameValue } from '../values/ordering';
import { isTransform } from '../values/transforms';
import type { WireValue } from '../values/wire';
import { groupIndexes } from './overlay';
import { Reader } from './reader';
import { decodeElement, encodeBare, originOf } from './untouched';
import { adopt, type Adopter, type ValueCodec } from './value-codec';
import type { Writer } from './writer';

/** An array, or a `Set` that is stored as one. */
export class ListCodec implements ValueCodec {
  readonly expected: string;

  constructor(
    readonly element: ValueCodec,
    readonly asSet = false,
  ) {
    this.expected = asSet ? 'a Set' : 'an array';
  }

  decode(wire: WireValue, reader: Reader): unknown {
    if (wire.arrayValue === undefined) return reader.mismatch('an array', wire);
    const stored = wire.arrayValue.values ?? [];
    const items = new Array<unknown>(stored.length);
    for (let i = 0; i < stored.length; i++) {
      const faults = reader.faults.length;
      items[i] = decodeElement(this.element, stored[i], reader);
      if (reader.faults.length !== faults) reader.locate(faults, i);
    }
    if (!this.asSet) return items;
    const set = new Set(items);
    if (set.size !== items.length) reader.losses++;
    return set;
  }

  encode(value: unknown, writer: Writer, prior?: WireValue): WireValue {
    const items = this.asSet && types.isSet(value) ? [...value] : value;
    if (!Array.isArray(items)) return writer.mismatch(this.expected, value);
    writer.open(value);
    const values = encodeElements(this.element, items, writer);
    const stored = prior?.arrayValue?.values;
    if (!prior || !stored || sameValue({ arrayValue: { values } }, prior)) return { arrayValue: { values } };
    return { arrayValue: { values: this.restoreUntouched(items, values, stored, writer) } };
  }

  adopt(value: unknown, adopter: Adopter): unknown {
    if (!Array.isArray(value) && !(this.asSet && types.isSet(value))) return value;
    const items = [...(value as Iterable<unknown>)];
    if (this.element.adopt) for (let i = 0; i < items.length; i++) items[i] = adopt(this.element, items[i], adopter);
    return this.asSet ? new Set(items) : items;
  }

  /** Elements without an identity (numbers, copies) are matched to the stored ones by value. */
  private restoreUntouched(items: unknown[], values: WireValue[], stored: WireValue[], writer: Writer): WireValue[] {
    const reader = new Reader(writer.options.lenient);
    const seen = stored.map((wire) => this.element.decode(wire, reader));
    // Several stored elements may read as one member of a Set: repeats, or unknown values of an enum.
    const members = this.asSet ? [...new Set(seen)] : seen;
    const collapses = members.length < seen.length;
    if (reader.faults.length > 0 || (reader.losses === 0 && !collapses)) return values;
    if (collapses && members.length === items.length && members.every((member, i) => Object.is(member, items[i])))
      return stored;

    const keyOf = (item: unknown): string | undefined => JSON.stringify(encodeBare(this.element, item, writer));
    if (!collapses && items.every((item) => typeof item !== 'object')) {
      // Equal values cannot be told apart but by place, so the ends that are as they were come first.
      const most = Math.min(items.length, seen.length);
      let [head, tail] = [0, 0];
      while (head < most && Object.is(items[head], seen[head])) head++;
      while (head + tail < most && Object.is(items.at(-1 - tail), seen.at(-1 - tail))) tail++;
      const middle = <T>(list: T[]): T[] => list.slice(head, list.length - tail);
      if (head + tail > 0) {
        const restored = this.restoreUntouched(middle(items), middle(values), middle(stored), writer);
        return [...stored.slice(0, head), ...restored, ...stored.slice(stored.length - tail)];
      }
    }
    const origins = items.map((item) => originOf(this.element, item, writer));
    const claims = groupIndexes(origins.map((origin) => JSON.stringify(origin)));
    const isClaimed = (wire: WireValue): boolean => claims.get(JSON.stringify(wire))?.pop() !== undefined;
    const unclaimed = groupIndexes(stored.map((wire, i) => (isClaimed(wire) ? undefined : keyOf(seen[i]))));
    return items.flatMap((item, i) => {
      const candidates = origins[i] ? undefined : unclaimed.get(keyOf(item) ?? '');
      if (!candidates?.length) return values[i];
      const isObject = typeof item === 'object';
      const exact = isObject ? candidates.findIndex((at) => sameValue(stored[at], values[i])) : 0;
      return candidates.splice(Math.max(exact, 0), collapses && !isObject ? Infinity : 1).map((at) => stored[at]);
    });
  }
}

/** Encodes the elements of an array, or the operands of an array transform. */
export function encodeElements(codec: ValueCodec, items: readonly unknown[], writer: Writer): WireValue[] {
  const values = new Array<WireValue>(items.length);
  writer.arrays++;
  for (let i = 0; i < items.length; i++) {
    const item = items[i];
    writer.steps.push(i);
    if (isTransform(item)) refuseInArray(item.kind, writer);
    const origin = originOf(codec, item, writer);
    const wire = codec.encode(item, writer, origin) as WireValue;
    if (origin) writer.rewritten.push([item as object, { codec, wire }]);
    if (wire.arrayValue)
      writer.fail('Firestore cannot store an array directly in an array; wrap the inner one in an object');
    values[i] = wire;
    writer.steps.pop();
  }
  writer.arrays--;
  return values;
}

export function refuseInArray(kind: string, writer: Writer): never {
  return writer.fail(`${kind}() cannot stand inside an array; give a value instead`);
}

/** For a field that names its elements' type but cannot tell whether it is an array: it takes either. */
export function oneOrMany(codec: ValueCodec): ValueCodec {
  const list = new ListCodec(codec);
  return {
    expected: codec.expected,
    element: codec,
    members: codec.members,
    membersOf: codec.membersOf?.bind(codec),
    readsTime: codec.readsTime,
    target: codec.target,
    decode: (wire, reader) => (wire.arrayValue ? list : codec).decode(wire, reader),
    encode: (value, writer, prior) => (Array.isArray(value) ? list : codec).encode(value, writer, prior),
    adopt: (value, adopter) => adopt(Array.isArray(value) ? list : codec, value, adopter),
  };
}
