import { types } from 'node:util';
import { isVectorValue, ownField, putOwn } from '../values/fields';
import type { WireFields, WireValue } from '../values/wire';
import { isBsonKey, isBsonValue, markAsRead, wasRead } from './enterprise';
import { describeValue, isPlainObject, valueUnder } from './kinds';
import type { Reader } from './reader';
import { encodeOrTransform } from './transform-encoder';
import { decodeElement, originOf, shareOrigin } from './untouched';
import { adopt, copyContainer, type Adopter, type Member, type Members, type ValueCodec } from './value-codec';
import type { Writer } from './writer';

/** A key of one letter, its end, and a value of one byte. */
const LEAST_ENTRY_BYTES = 3;

/** A map with keys of the user's choice: a plain object, or a `Map`. */
export class RecordCodec implements ValueCodec, Members {
  readonly expected: string;
  readonly members: Members = this;

  constructor(
    readonly entry: ValueCodec,
    readonly asMap = false,
  ) {
    this.expected = asMap ? 'a Map' : 'a plain object';
  }

  decode(wire: WireValue, reader: Reader): unknown {
    if (wire.mapValue === undefined || isVectorValue(wire)) return reader.mismatch('a map', wire);
    const { fields } = wire.mapValue;
    const { selection } = reader;
    const record: Record<string, unknown> = {};
    for (const key in fields) {
      const faults = reader.faults.length;
      reader.selection = selection?.get(key);
      putOwn(record, key, decodeElement(this.entry, fields[key], reader));
      if (reader.faults.length !== faults) reader.locate(faults, key);
    }
    reader.selection = selection;
    const value = this.asMap ? new Map(Object.entries(record)) : record;
    if (isBsonValue(fields)) markAsRead(value);
    return value;
  }

  encode(value: unknown, writer: Writer, prior?: WireValue): WireValue | undefined {
    if (!this.holds(value)) return writer.mismatch(this.expected, value);
    writer.open(value);
    const stored = prior?.mapValue?.fields;
    const { entryDepth } = writer;
    const fields: WireFields = {};
    let [written, transformed] = [false, false];
    writer.entryDepth = writer.storedPath.length + 1;
    const { keys, itemAt } = contentOf(value);
    for (const key of keys) {
      if (typeof key !== 'string') writer.fail(`a Map's keys must be strings, not ${describeValue(key)}`);
      const item = itemAt(key);
      if (item === undefined) continue;
      writer.enter(key, key);
      const before = ownField(stored, key);
      const isBson = keys.length === 1 && isBsonKey(key) && writer.steps.length > 1;
      if (before === undefined && !(isBson && writer.allowsEnterprise(value))) writer.checkKey(key);
      const origin = writer.options.purpose === 'save' ? originOf(this.entry, item, writer) : undefined;
      const wire = encodeOrTransform(this.entry, item, writer, before ?? origin);
      if (origin && wire) writer.rewritten.push([item as object, { codec: this.entry, wire }]);
      writer.leave();
      if (wire !== undefined) putOwn(fields, key, wire);
      if (wire === undefined) transformed = true;
      else written = true;
    }
    writer.entryDepth = entryDepth;
    return transformed && !written && !prior?.mapValue ? undefined : { mapValue: { fields } };
  }

  adopt(value: unknown, adopter: Adopter): unknown {
    if (!this.holds(value)) return value;
    const { keys, itemAt } = contentOf(value);
    const target: Map<string, unknown> | Record<string, unknown> = this.asMap ? new Map() : {};
    const copy = copyContainer(value, keys.length * LEAST_ENTRY_BYTES, target, adopter, () => {
      for (const key of keys) {
        const item = itemAt(key);
        if (target instanceof Map) target.set(key, adopt(this.entry, item, adopter));
        else putOwn(target, key, adopt(this.entry, item, adopter));
      }
    });
    if (wasRead(value)) markAsRead(copy);
    shareOrigin(value, copy);
    return copy;
  }

  byProperty(key: string): Member {
    return { property: key, stored: key, codec: this.entry };
  }

  byStored(key: string): Member {
    return this.byProperty(key);
  }

  copy(from: object, to: object, { property: key }: Member): void {
    const value = valueUnder(from, key);
    if (types.isMap(to)) {
      if (value === undefined) to.delete(key);
      else to.set(key, value);
    } else if (value === undefined) delete (to as Record<string, unknown>)[key];
    else putOwn(to as Record<string, unknown>, key, value);
  }

  private holds(value: unknown): value is object {
    return isPlainObject(value) || (this.asMap && types.isMap(value));
  }
}

/** Values are read one by one, since `Object.entries` takes seconds over a record that is far too large to store. */
function contentOf(container: object): { keys: string[]; itemAt(key: string): unknown } {
  if (types.isMap(container)) return { keys: [...container.keys()] as string[], itemAt: (key) => container.get(key) };
  return { keys: Object.keys(container), itemAt: (key) => (container as Record<string, unknown>)[key] };
}
