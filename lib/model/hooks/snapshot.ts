import { types } from 'node:util';
import { isDate, isPlainObject } from '../../codec/kinds';
import { sameData } from '../../codec/same-data';
import type { AnyClass } from '../../codec/value-codec';
import { putOwn } from '../../values/fields';
import { Ref } from '../../values/ref';
import { tryGet } from '../accessors';
import type { Instance } from '../field';
import { isMappedInstance, metadataOf } from '../metadata';
import type { Properties } from './reach';

/** Takes back some changes. A place that has been changed again since keeps its newer value. */
export type Undo = () => void;

/** What has changed between a snapshot and a later moment. */
export interface Edits {
  undo: Undo;
  /** Takes back `undo`. */
  redo(): void;
  /** Whether every changed place still holds what it was changed to. */
  stand(): boolean;
}

/** An object's properties or a `Map`'s entries, which are restored one by one; or a list, which is restored whole. */
type Content = Map<unknown, unknown> | unknown[];

const ABSENT = Symbol('absent');
const storedProperties = new WeakMap<object, ReadonlySet<string>>();

/** The content of a model and of all that its fields hold, kept so that later changes can be found and undone in place. */
export class Snapshot {
  readonly #contents = new Map<object, Content>();

  /** With `only`, changes to the model's other properties go unnoticed. */
  constructor(
    private readonly model: object,
    private readonly only?: Properties,
  ) {
    const counts = (key: unknown): boolean => !only || only.named.has(key as string);
    const queue = [model];
    for (const object of queue) {
      if (this.#contents.has(object)) continue;
      const content = this.keep(object);
      const stored = storedPropertiesOf(object);
      content.forEach((value: unknown, key: unknown) => {
        // A reference's value is another model.
        if (typeof value !== 'object' || value === null || value instanceof Ref) return;
        if (object === model && !counts(key)) return;
        if (!stored || stored.has(key as string)) queue.push(value);
      });
    }
    // A property that is not stored may lead to a service, so only a list or a literal there is kept, one level deep.
    for (const [key, value] of Object.entries(model) as [string, object][]) {
      const isData = Array.isArray(value) || isPlainObject(value) || types.isSet(value) || types.isMap(value);
      if (isData && counts(key) && !this.#contents.has(value)) this.keep(value);
    }
  }

  /** What has changed between the snapshot and now. */
  edits(): Edits {
    const found: Edits[] = [];
    for (const [object, before] of this.#contents) {
      const after = contentOf(object);
      if (Array.isArray(before)) {
        if (!isSameList(before, after as unknown[])) found.push(listEdit(object, before, after as unknown[]));
        continue;
      }
      const keys = (object === this.model && this.only?.assigned) || new Set([...before.keys(), ...after.keys()]);
      for (const key of keys) {
        const [was, is] = [entryOf(before, key), entryOf(after as Map<unknown, unknown>, key)];
        if (!isSame(object, key, was, is)) found.push(entryEdit(object, key, was, is));
      }
    }
    return {
      undo: () => found.forEach((edit) => edit.undo()),
      redo: () => found.forEach((edit) => edit.redo()),
      stand: () => found.every((edit) => edit.stand()),
    };
  }

  private keep(object: object): Content {
    const content = contentOf(object);
    this.#contents.set(object, content);
    return content;
  }
}

/** The fields of a mapped instance; undefined for any other object. */
function storedPropertiesOf(object: object): ReadonlySet<string> | undefined {
  let properties = storedProperties.get(object.constructor);
  if (properties || !isMappedInstance(object)) return properties;
  const { fields, ids, params } = metadataOf(object.constructor as AnyClass);
  properties = new Set([...fields.keys(), ...ids.keys(), ...params.keys()]);
  storedProperties.set(object.constructor, properties);
  return properties;
}

function contentOf(object: object): Content {
  if (Array.isArray(object) || types.isSet(object)) return [...(object as Iterable<unknown>)];
  if (isDate(object)) return [object.getTime()];
  if (ArrayBuffer.isView(object)) return [bytesOf(object).toString('latin1')];
  if (types.isMap(object)) return new Map(object);
  const content = new Map<unknown, unknown>(Object.entries(object));
  const stored = storedPropertiesOf(object);
  if (!stored) return content;
  // A flag may be hidden from JSON under a symbol, or by not being enumerable.
  for (const key of Reflect.ownKeys(object))
    if (!content.has(key)) content.set(key, Object.getOwnPropertyDescriptor(object, key)?.value);
  // Accessors come last: once the property behind one is restored, its setter need not run.
  for (const property of stored)
    if (!content.has(property) && property in object) content.set(property, tryGet(object, property));
  return content;
}

function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Buffer {
  return Buffer.from(buffer, byteOffset, byteLength);
}

function entryOf(content: ReadonlyMap<unknown, unknown>, key: unknown): unknown {
  return content.has(key) ? content.get(key) : ABSENT;
}

function isSameList(a: readonly unknown[], b: readonly unknown[]): boolean {
  return a.length === b.length && a.every((item, i) => Object.is(item, b[i]));
}

function entryEdit(object: object, key: unknown, before: unknown, after: unknown): Edits {
  return {
    undo: () => restoreEntry(object, key, before, after),
    redo: () => restoreEntry(object, key, after, before),
    stand: () => holds(object, key, after),
  };
}

function listEdit(object: object, before: readonly unknown[], after: readonly unknown[]): Edits {
  return {
    undo: () => restoreList(object, before, after),
    redo: () => restoreList(object, after, before),
    stand: () => isSameList(after, contentOf(object) as unknown[]),
  };
}

function holds(object: object, key: unknown, value: unknown): boolean {
  if (types.isMap(object)) return Object.is(entryOf(object, key), value);
  const [record, property] = [object as Instance, key as string];
  const isSet = Object.hasOwn(record, property) || (property in record && !(property in Object.prototype));
  return isSame(object, key, isSet ? tryGet(record, property) : ABSENT, value);
}

/** Values are compared by identity, except those of a getter that gives a new copy each time. */
function isSame(object: object, key: unknown, a: unknown, b: unknown): boolean {
  if (Object.is(a, b)) return true;
  if (types.isMap(object) || Object.hasOwn(object, key as string)) return false;
  return !Object.is(tryGet(object, key as string), tryGet(object, key as string)) && sameData(a, b) !== false;
}

function restoreEntry(object: object, key: unknown, before: unknown, after: unknown): void {
  if (!holds(object, key, after)) return;
  if (types.isMap(object)) return void (before === ABSENT ? object.delete(key) : object.set(key, before));
  if (Object.isFrozen(object)) return;
  if (before === ABSENT) delete (object as Instance)[key as string];
  else putOwn(object as Instance, key as string, before);
}

/** Elements that have been appended since stay. */
function restoreList(object: object, before: readonly unknown[], after: readonly unknown[]): void {
  const now = contentOf(object) as unknown[];
  if (!isSameList(after, now.slice(0, after.length))) return;
  const restored = [...before, ...now.slice(after.length)];
  if (isDate(object)) object.setTime(before[0] as number);
  else if (ArrayBuffer.isView(object)) bytesOf(object).write(before[0] as string, 'latin1');
  else if (types.isSet(object)) {
    object.clear();
    for (const item of restored) object.add(item);
  } else if (!Object.isFrozen(object)) Object.assign(object, restored, { length: restored.length });
}
