import { describeValue, isDataObject, isNull, messageOf, valueUnder } from '../codec/kinds';
import { whyNoMember } from '../codec/member-path';
import type { Reader } from '../codec/reader';
import { sameData } from '../codec/same-data';
import { shareOrigin } from '../codec/untouched';
import {
  adopt,
  mayCopy,
  type Adopter,
  type AnyClass,
  type Class,
  type Members,
  type ValueCodec,
} from '../codec/value-codec';
import type { Writer } from '../codec/writer';
import { isVectorValue, putOwn } from '../values/fields';
import { valueKindOf } from '../values/foreign';
import type { WireFields, WireValue } from '../values/wire';
import { setAccessors, sparing, tryGet } from './accessors';
import {
  copyField,
  copyNotes,
  decodeEmpty,
  encodeField,
  encodeNamed,
  encodeTolerantly,
  noteAccessor,
  storedValue,
  type Field,
  type Instance,
} from './field';
import { metadataOf, type ClassMetadata } from './metadata';
import { addsRules } from './rules';

const NO_FIELDS: WireFields = Object.freeze({});

/** The stored field and value that mark a subclass. */
export interface Tag {
  stored: string;
  value: string;
}

/** Maps the instances of one decorated class. */
export class ClassCodec implements ValueCodec, Members {
  readonly expected: string;
  readonly members: Members = this;
  /** The properties that come from the document's path, the id first. */
  readonly pathProperties: readonly string[];
  /** Filled in after construction, since a class may contain itself. */
  declared: readonly Field[] = [];
  tag: Tag | undefined;
  #accessors: readonly Field[] = [];
  #plain: readonly Field[] = [];
  #byProperty = new Map<string, Field>();
  #byStored = new Map<string, Field>();
  readonly #harmlessSubclasses = new WeakSet<object>();

  constructor(
    readonly type: Class,
    readonly metadata: ClassMetadata,
  ) {
    this.expected = `an instance of ${type.name}`;
    this.pathProperties = [...metadata.ids.keys(), ...metadata.params.keys()];
  }

  setFields(fields: readonly Field[]): void {
    this.declared = fields;
    this.#accessors = fields.filter(({ isAccessor }) => isAccessor);
    this.#plain = fields.filter(({ isAccessor }) => !isAccessor);
    this.#byProperty = new Map(fields.map((field) => [field.property, field]));
    this.#byStored = new Map(fields.map((field) => [field.stored, field]));
  }

  byProperty(property: string): Field | undefined {
    return this.#byProperty.get(property);
  }

  byStored(stored: string): Field | undefined {
    return this.#byStored.get(stored);
  }

  copy(from: object, to: object, { property }: Field): void {
    if (!this.byProperty(property)?.isAccessor) return copyField(from as Instance, to as Instance, property);
    const values = new Map([[property, tryGet(from, property)]]);
    for (const other of this.#accessors)
      if (!values.has(other.property)) values.set(other.property, tryGet(to, other.property));
    sparing(to as Instance, this.#plain, () =>
      setAccessors(to as Instance, values, (_, error) => {
        throw error;
      }),
    );
    copyNotes(from, to, property);
  }

  /** The class that maps a value: this one, where there are no subclasses to choose from. */
  classOf(_value: unknown): ClassCodec | undefined {
    return this;
  }

  decode(wire: WireValue, reader: Reader): unknown {
    if (wire.mapValue === undefined || isVectorValue(wire)) return reader.mismatch(`a map for ${this.type.name}`, wire);
    const { fields = NO_FIELDS } = wire.mapValue;
    const instance = this.decodeFields(fields, reader);
    // With no losses every field is there, so any further key is an unknown one.
    let unknown = -this.declared.length;
    for (const _ in fields) unknown++;
    if (unknown > 0) reader.losses++;
    return instance;
  }

  decodeFields(fields: WireFields, reader: Reader): object {
    const instance = new this.type() as Instance;
    if (this.#accessors.length === 0) this.decodeInto(instance, fields, reader);
    else this.decodeThroughSetters(instance, fields, reader);
    return instance;
  }

  /** Every field is read before any setter runs, so that none of them has the last word on another field. */
  private decodeThroughSetters(instance: Instance, fields: WireFields, reader: Reader): void {
    const values = Object.fromEntries(this.declared.map(({ property }) => [property, tryGet(instance, property)]));
    const faults = reader.faults.length;
    this.decodeInto(values, fields, reader);
    if (reader.faults.length > faults) return;
    for (const { property } of this.declared) copyNotes(values, instance, property);
    for (const { property } of this.#plain) instance[property] = values[property];
    const refuse = (property: string, error: unknown): void => {
      reader.fault('dataCorrupted', `its setter refused it: ${messageOf(error)}`, error);
      reader.locate(reader.faults.length - 1, property);
    };
    const given = new Map(this.#accessors.map(({ property }) => [property, values[property]]));
    sparing(instance, this.#plain, () => setAccessors(instance, given, refuse));
    for (const field of this.#accessors) noteAccessor(instance, field, storedValue(fields, field));
    // There is no telling what a setter leaves out.
    reader.losses++;
  }

  private decodeInto(instance: Instance, fields: WireFields, reader: Reader): void {
    const { selection, faults } = reader;
    for (const field of this.declared) {
      const known = faults.length;
      if (selection !== undefined) {
        reader.selection = selection.get(field.stored);
        if (!selection.has(field.stored)) {
          instance[field.property] = undefined;
          continue;
        }
      }
      const wire = storedValue(fields, field);
      if (wire !== undefined && (field.holdsNull || !isNull(wire)))
        instance[field.property] = field.codec.decode(wire, reader);
      // A map that lacks every selected field is not sent at all, which says nothing against it.
      else if (reader.selection !== undefined) instance[field.property] = undefined;
      else decodeEmpty(instance, field, wire, reader);
      if (faults.length === known) continue;
      if (reader.lenient) {
        instance[field.property] = undefined;
        faults.length = known;
        reader.forgiven++;
        reader.losses++;
      } else reader.locate(known, field.property);
    }
    reader.selection = selection;
  }

  encode(value: unknown, writer: Writer, prior?: WireValue): WireValue | undefined {
    const stored = prior?.mapValue && (prior.mapValue.fields ?? NO_FIELDS);
    const transforms = writer.transforms.length;
    const fields = this.encodeFields(value, writer, stored);
    const onlyTransforms = !stored && writer.transforms.length > transforms && Object.keys(fields).length === 0;
    return onlyTransforms ? undefined : { mapValue: { fields } };
  }

  /** The map that `value` should be stored as, keeping whatever of `stored` the class does not know. */
  encodeFields(value: unknown, writer: Writer, stored: WireFields | undefined): WireFields {
    const isInstance = value instanceof this.type;
    if (isInstance) this.checkSubclass(value, writer);
    else this.checkPlainData(value, writer);
    if (writer.steps.length === 0) writer.baseline = stored;
    writer.open(value);
    const namedOnly = !isInstance && writer.options.purpose === 'patch' && writer.arrays === 0;
    const instance = (isInstance || namedOnly ? value : this.assign(new this.type(), value as object)) as Instance;

    const fields: WireFields = stored === undefined ? {} : { ...stored };
    for (const field of this.declared) {
      writer.enter(field.property, field.stored);
      let wire: WireValue | undefined;
      if (namedOnly) wire = encodeNamed(valueUnder(instance, field.property), field, writer);
      else if (writer.options.tolerant) wire = encodeTolerantly(instance, field, writer, stored);
      else wire = encodeField(instance, field, writer, stored);
      writer.leave();
      if (wire !== undefined) fields[field.stored] = wire;
      else if (stored !== undefined) delete fields[field.stored];
    }
    if (this.tag) this.addTag(this.tag, fields, writer);
    return fields;
  }

  adopt(value: unknown, adopter: Adopter): unknown {
    const isInstance = value instanceof this.type;
    if ((isInstance && !adopter.copiesInstances) || !isDataObject(value) || valueKindOf(value)) return value;
    if (!mayCopy(value, this.declared.length, adopter)) return value;
    if (isInstance) return this.copyInstance(value, adopter);
    return adopter.instantiate?.(this.type, value) ?? this.assign(new this.type(), value, adopter);
  }

  /** A setter would change its value a second time, so an accessor is set only if its state is out of reach. */
  private copyInstance(instance: Instance, adopter: Adopter): object {
    const copy = Object.assign(new (instance.constructor as Class<Instance>)(), instance);
    adopter.ancestors.push(instance);
    for (const { property, codec, isAccessor } of this.declared) {
      const value = tryGet(instance, property);
      if (!isAccessor || !sameData(tryGet(copy, property), value)) copy[property] = adopt(codec, value, adopter);
    }
    adopter.ancestors.pop();
    for (const { property } of this.declared) copyNotes(instance, copy, property);
    shareOrigin(instance, copy);
    return copy;
  }

  /** Copies the fields that `data` defines. With an adopter, nested data becomes its classes. */
  assign<T extends object>(instance: T, data: object, adopter?: Adopter): T {
    adopter?.ancestors.push(data);
    const isLiteral = data.constructor === Object;
    for (const { property, codec, shadowsPrototype } of this.declared) {
      const value = isLiteral && !shadowsPrototype ? (data as Instance)[property] : valueUnder(data, property);
      if (value !== undefined) (instance as Instance)[property] = adopter ? adopt(codec, value, adopter) : value;
    }
    adopter?.ancestors.pop();
    return instance;
  }

  private addTag({ stored, value }: Tag, fields: WireFields, writer: Writer): void {
    const field = this.byStored(stored);
    if (field && storedValue(fields, field) && fields[stored].stringValue !== value && !writer.options.tolerant) {
      writer.enter(field.property, stored);
      writer.fail(
        `it must be "${value}" in a ${this.type.name}; to change the kind, make an instance of the other class`,
      );
    }
    putOwn<WireValue>(fields, stored, { stringValue: value });
  }

  private checkSubclass(instance: object, writer: Writer): void {
    const type = instance.constructor as AnyClass;
    if (type === this.type || this.#harmlessSubclasses.has(type)) return;
    const lost = [...metadataOf(type).fields.keys()].find((property) => !this.byProperty(property));
    if (lost !== undefined) {
      writer.fail(
        `a ${type.name} stored as a ${this.type.name} would lose its field ${lost}; list it in a @Discriminator`,
      );
    }
    if (metadataOf(type).hooks.length > this.metadata.hooks.length || addsRules(type, this.type)) {
      writer.fail(
        `a ${type.name} stored as a ${this.type.name} would skip its own hooks and rules; give it a repository of its own, or list it in a @Discriminator`,
      );
    }
    this.#harmlessSubclasses.add(type);
  }

  private checkPlainData(value: unknown, writer: Writer): void {
    if (!isDataObject(value)) return writer.fail(`expected ${this.expected}, found ${describeValue(value)}`);
    const { purpose } = writer.options;
    if (purpose !== 'patch' && purpose !== 'operand') return;
    const unknown = Object.keys(value).find(
      (key) => value[key] !== undefined && !this.byProperty(key) && key !== this.tag?.stored,
    );
    if (unknown === undefined) return;
    writer.enter(unknown, unknown);
    writer.fail(whyNoMember(this, unknown));
  }
}
