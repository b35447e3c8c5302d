import { types } from 'node:util';
import { sameValue } from '../values/ordering';
import { asTransform } from '../values/transforms';
import type { WireValue } from '../values/wire';
import { markAsRead, NESTED_ARRAY, wasRead } from './enterprise';
import type { Reader } from './reader';
import { restoreElements } from './restore-elements';
import { decodeElement, originOf, shareOrigin } from './untouched';
import { adopt, copyContainer, type Adopter, type ValueCodec } from './value-codec';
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
      if (stored[i].arrayValue !== undefined) markAsRead(items[i]);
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
    return { arrayValue: { values: restoreElements(this.element, this.asSet, { items, values, stored }, writer) } };
  }

  adopt(value: unknown, adopter: Adopter): unknown {
    if (!Array.isArray(value) && !(this.asSet && types.isSet(value))) return value;
    const target: Set<unknown> | unknown[] = this.asSet ? new Set() : [];
    const copy = copyContainer(value, Array.isArray(value) ? value.length : value.size, target, adopter, () => {
      for (const item of value) {
        if (Array.isArray(target)) target.push(adopt(this.element, item, adopter));
        else target.add(adopt(this.element, item, adopter));
      }
    });
    if (wasRead(value)) markAsRead(copy);
    shareOrigin(value, copy);
    return copy;
  }
}

/** Encodes the elements of an array, or the operands of an array transform. */
export function encodeElements(codec: ValueCodec, items: readonly unknown[], writer: Writer): WireValue[] {
  writer.needRoom(items.length);
  const values = new Array<WireValue>(items.length);
  writer.arrays++;
  for (let i = 0; i < items.length; i++) {
    const item = items[i];
    writer.steps.push(i);
    const transform = asTransform(item);
    if (transform) refuseInArray(transform.kind, writer);
    const { room } = writer;
    const origin = originOf(codec, item, writer);
    const wire = codec.encode(item, writer, origin) as WireValue;
    if (origin) writer.rewritten.push([item as object, { codec, wire }]);
    if (wire.arrayValue && !writer.allowsEnterprise(item)) writer.fail(NESTED_ARRAY);
    writer.count(wire, room);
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
    orOne: true,
    decode: (wire, reader) => (wire.arrayValue ? list : codec).decode(wire, reader),
    encode: (value, writer, prior) => (Array.isArray(value) ? list : codec).encode(value, writer, prior),
    adopt: (value, adopter) => adopt(Array.isArray(value) ? list : codec, value, adopter),
  };
}
