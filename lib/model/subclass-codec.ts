import { enumOf } from '../codec/enum-codec';
import { BUILD } from '../codec/field-type';
import { describeValue, isDataObject, valueUnder } from '../codec/kinds';
import type { Reader } from '../codec/reader';
import type { Adopter, AnyClass, Member, Members, ValueCodec } from '../codec/value-codec';
import type { Writer } from '../codec/writer';
import { ownField } from '../values/fields';
import type { WireFields, WireValue } from '../values/wire';
import type { ClassCodec } from './class-codec';
import { copyField, type Instance } from './field';

/** Maps a class under a `@Discriminator`: the stored field picks one of its subclasses. */
export class SubclassCodec implements ValueCodec, Members {
  readonly expected: string;
  readonly members: Members = this;
  /** By the value of the stored field. Filled in after construction, since a class may contain itself. */
  subclasses: ReadonlyMap<string, ClassCodec> = new Map();
  /** The field that picks. */
  marker!: Member;
  declared: readonly Member[] = [];
  shared: readonly Member[] = [];
  /** Properties that the subclasses store in different ways, so that no path can name them here. */
  #disputed = new Set<string>();

  constructor(readonly type: AnyClass) {
    this.expected = `an instance of ${type.name}`;
  }

  setSubclasses(subclasses: ReadonlyMap<string, ClassCodec>, property: string, stored: string): void {
    this.subclasses = subclasses;
    const codec = (enumOf([...subclasses.keys()])[BUILD] as () => ValueCodec)();
    const rules = { optional: false, explicitNull: false, serverTimestamp: undefined, hasDefault: false };
    this.marker = { property, stored, codec, rules };
  }

  /** Call once every subclass has its fields. */
  collectFields(): void {
    const fields = [this.marker, ...[...this.subclasses.values()].flatMap(({ declared }) => declared)];
    this.declared = fields.filter((field, i) => fields.findIndex(({ property }) => property === field.property) === i);
    const differs = (field: Member): boolean => {
      const first = this.declared.find(({ property }) => property === field.property) as Member;
      return first !== this.marker && (first.stored !== field.stored || !storesAlike(first.codec, field.codec));
    };
    this.#disputed = new Set(fields.filter(differs).map(({ property }) => property));
    this.shared = this.declared
      .filter(({ property }) => !this.#disputed.has(property))
      .filter(({ property }) => [...this.subclasses.values()].every((codec) => codec.byProperty(property)));
  }

  byProperty(property: string): Member | undefined {
    return this.#disputed.has(property) ? undefined : this.declared.find((field) => field.property === property);
  }

  byStored(stored: string): Member | undefined {
    return this.declared.find((field) => field.stored === stored);
  }

  copy(from: object, to: object, member: Member): void {
    const subclass = this.classOf(to);
    const field = subclass?.byProperty(member.property);
    if (field) subclass?.copy(from, to, field);
    else copyField(from as Instance, to as Instance, member.property);
  }

  membersOf(wire: WireValue): ClassCodec | undefined {
    return this.classOfStored(wire.mapValue?.fields);
  }

  classOfStored(fields: WireFields | undefined): ClassCodec | undefined {
    return this.subclasses.get(ownField(fields, this.marker.stored)?.stringValue as string);
  }

  /** The subclass that an instance is, or that plain data names. */
  classOf(value: unknown): ClassCodec | undefined {
    if (!isDataObject(value)) return undefined;
    if (!(value instanceof this.type)) {
      const named = valueUnder(value, this.marker.property);
      if (named === undefined && this.subclasses.size === 1) return this.subclasses.values().next().value;
      return this.subclasses.get(named as string);
    }
    for (
      let prototype: unknown = Object.getPrototypeOf(value);
      prototype;
      prototype = Object.getPrototypeOf(prototype)
    ) {
      for (const subclass of this.subclasses.values()) if (subclass.type.prototype === prototype) return subclass;
    }
    return undefined;
  }

  decode(wire: WireValue, reader: Reader): unknown {
    if (wire.mapValue === undefined) return reader.mismatch(`a map for ${this.type.name}`, wire);
    return this.pick(wire.mapValue.fields, reader)?.decode(wire, reader);
  }

  decodeFields(fields: WireFields, reader: Reader): object | undefined {
    return this.pick(fields, reader)?.decodeFields(fields, reader);
  }

  encode(value: unknown, writer: Writer, prior?: WireValue): WireValue | undefined {
    const subclass = this.classOrFail(value, writer);
    return subclass.encode(value, writer, prior && this.membersOf(prior) === subclass ? prior : undefined);
  }

  encodeFields(value: unknown, writer: Writer, stored: WireFields | undefined): WireFields {
    return this.classOrFail(value, writer).encodeFields(value, writer, stored);
  }

  adopt(value: unknown, adopter: Adopter): unknown {
    return this.classOf(value)?.adopt(value, adopter) ?? value;
  }

  private pick(fields: WireFields | undefined, reader: Reader): ClassCodec | undefined {
    const subclass = this.classOfStored(fields);
    if (subclass) return subclass;
    const { property, stored, codec } = this.marker;
    const [wire, known] = [ownField(fields, stored), reader.faults.length];
    if (wire) codec.decode(wire, reader);
    else
      reader.fault('keyNotFound', `the field "${stored}", which picks the subclass of ${this.type.name}, is missing`);
    reader.locate(known, property);
    return undefined;
  }

  private classOrFail(value: unknown, writer: Writer): ClassCodec {
    const subclass = this.classOf(value);
    if (subclass) return subclass;
    const names = [...this.subclasses.values()].map(({ type }) => type.name).join(', ');
    const { property, codec } = this.marker;
    return writer.fail(
      `expected an instance of ${names}, or data whose ${property} is ${codec.expected}, found ${describeValue(value)}`,
    );
  }
}

function storesAlike(a: ValueCodec | undefined, b: ValueCodec | undefined): boolean {
  if (a === b) return true;
  return (
    a?.expected === b?.expected &&
    a?.custom === b?.custom &&
    storesAlike(a?.element ?? a?.entry, b?.element ?? b?.entry)
  );
}
