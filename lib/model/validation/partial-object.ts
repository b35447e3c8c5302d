import { entriesOf, valueUnder } from '../../codec/kinds';
import type { Selection } from '../../codec/reader';
import { RecordCodec } from '../../codec/record-codec';
import { adopt, type ValueCodec } from '../../codec/value-codec';
import type { Segments } from '../../values/fields';
import { asTransform } from '../../values/transforms';
import type { ClassCodec } from '../class-codec';
import type { Instance } from '../field';
import { SubclassCodec } from '../subclass-codec';
import { classesOf, classOfValue } from './rule-book';

/** Some of an array's elements: those of an `arrayUnion`. */
export class Elements {
  constructor(readonly values: unknown) {}
}

/** An object of which only some fields are known: those that a patch names, or that `select` read. */
export class PartialObject {
  /** By property. A value may itself be a `PartialObject`, or `Elements`. */
  readonly known = new Map<string, unknown>();
  /** Known properties that a queued transform will change, so that other rules must not judge by them. */
  readonly #outdated = new Set<string>();
  /** The classes that it may be; none for a record. */
  readonly classes: readonly ClassCodec[];

  constructor(
    readonly codec: ValueCodec,
    /** The instance that `select` made, whose unstored properties are known too. */
    readonly instance?: object,
  ) {
    const own = instance && classOfValue(codec, instance);
    this.classes = own ? [own] : classesOf(codec);
  }

  /** What a patch says of a document. `identity` holds the id and path parameters. */
  static ofPatch(
    root: ValueCodec,
    entries: readonly { path: Segments; value: unknown }[],
    identity: Instance,
  ): PartialObject {
    const document = new PartialObject(root);
    for (const [property, value] of Object.entries(identity)) document.known.set(property, value);
    for (const { path, value } of entries) {
      const transform = asTransform(value);
      if (transform && transform.kind !== 'arrayUnion' && transform.kind !== 'deleteField') continue;
      const owner = path.slice(0, -1).reduce<PartialObject | undefined>((part, key) => part?.partAt(key), document);
      const member = owner?.codec.members?.byProperty(path[path.length - 1]);
      if (!owner || !member) continue;
      const { property, codec, rules } = member;
      if (!transform) owner.known.set(property, adopt(codec, value));
      else if (transform.kind === 'arrayUnion')
        owner.known.set(property, new Elements(adopt(codec, transform.operands)));
      // A deleted field that has a default reads as that default.
      else if (!rules?.hasDefault) owner.known.set(property, undefined);
    }
    return document;
  }

  /** What `select` read of a value, and what has been set in it since. Without a selection, that is all of it. */
  static ofSelected(codec: ValueCodec, value: object, selection?: Selection): PartialObject {
    const part = new PartialObject(codec, value);
    const [own] = part.classes;
    const members = own?.declared ?? entriesOf(value).flatMap(([key]) => codec.members?.byProperty(key) ?? []);
    for (const property of own?.pathProperties ?? []) part.known.set(property, valueUnder(value, property));
    for (const { property, stored, codec: inner } of members) {
      const [held, within] = [valueUnder(value, property), selection?.get(stored)];
      if (held === undefined && (within || selection?.has(stored) === false)) continue;
      const isPart = within && typeof held === 'object' && held !== null && !Array.isArray(held);
      part.known.set(property, isPart ? PartialObject.ofSelected(inner, held, within) : held);
    }
    return part;
  }

  /** Notes that a transform will change the value at a path of properties. */
  markTransformed([property, ...rest]: Segments): void {
    const { members } = this.codec;
    const codec = (this.classes.length === 1 ? this.classes[0] : members)?.byProperty(property)?.codec;
    const held = this.known.get(property);
    if (rest.length === 0 || !codec?.members || typeof held !== 'object' || held === null)
      return void this.#outdated.add(property);
    const part = held instanceof PartialObject ? held : PartialObject.ofSelected(codec, held);
    this.known.set(property, part);
    part.markTransformed(rest);
  }

  get isMap(): boolean {
    return this.codec instanceof RecordCodec && this.codec.asMap;
  }

  /** A stand-in for a rule to read. It calls `onUnknown`, which must throw, rather than make up a value. */
  proxy(onUnknown: () => never): Instance {
    const prototype = this.prototype();
    const get = (_: object, key: string | symbol, receiver: unknown): unknown => {
      if (typeof key === 'symbol' || key === 'constructor') return Reflect.get(prototype, key, receiver);
      if (key === '$meta' && this.instance) return Reflect.get(this.instance, key);
      if (this.isMap || key.startsWith('$') || this.#outdated.has(key)) return onUnknown();
      if (this.known.has(key)) {
        const value = this.known.get(key);
        return value instanceof PartialObject
          ? value.proxy(onUnknown)
          : value instanceof Elements
            ? onUnknown()
            : value;
      }
      if (this.classes.some((codec) => codec.byProperty(key))) return onUnknown();
      const unstored = this.classes.length > 0 ? this.instance : undefined;
      if (unstored) return Reflect.get(unstored, key, receiver);
      // Methods and getters run on the stand-in, so what they read is noticed too.
      return key in prototype ? Reflect.get(prototype, key, receiver) : onUnknown();
    };
    return new Proxy<Instance>(Object.create(prototype) as Instance, {
      get,
      has: (_, key) => (typeof key === 'symbol' ? key in prototype : onUnknown()),
      ownKeys: onUnknown,
      getOwnPropertyDescriptor: onUnknown,
    });
  }

  private prototype(): object {
    const { members } = this.codec;
    if (this.classes.length === 1) return this.classes[0].type.prototype as object;
    return (members instanceof SubclassCodec ? members.type : this.isMap ? Map : Object).prototype as object;
  }

  private partAt(key: string): PartialObject | undefined {
    const codec = this.codec.members?.byProperty(key)?.codec;
    if (codec && !this.known.has(key)) this.known.set(key, new PartialObject(codec));
    const part = this.known.get(key);
    return part instanceof PartialObject ? part : undefined;
  }
}
