import { types } from 'node:util';
import { isDate, isPlainObject } from '../../codec/kinds';
import type { AnyClass } from '../../codec/value-codec';
import { putOwn } from '../../values/fields';
import { Ref } from '../../values/ref';
import type { Instance } from '../field';
import { isMappedInstance, metadataOf } from '../metadata';

/** Takes back some changes. A place that has been changed again since keeps its newer value. */
export type Undo = () => void;

/** An object's properties or a `Map`'s entries, which are restored one by one; or a list, which is restored whole. */
type Content = Map<unknown, unknown> | unknown[];

const ABSENT = Symbol('absent');
const storedProperties = new WeakMap<object, ReadonlySet<string>>();

/** The content of a model and of all that its fields hold, kept so that later changes can be found and undone in place. */
export class Snapshot {
  readonly #contents = new Map<object, Content>();

  constructor(model: object) {
    const queue = [model];
    for (const object of queue) {
      if (this.#contents.has(object)) continue;
      const content = this.keep(object);
      const stored = storedPropertiesOf(object);
      content.forEach((value: unknown, key: unknown) => {
        // A reference's value is another model.
        if (typeof value !== 'object' || value === null || value instanceof Ref) return;
        if (!stored || stored.has(key as string)) queue.push(value);
      });
    }
    // A property that is not stored may lead to a service, so only a list or a literal there is kept, one level deep.
    for (const value of Object.values(model) as object[]) {
      const isData = Array.isArray(value) || isPlainObject(value) || types.isSet(value) || types.isMap(value);
      if (isData && !this.#contents.has(value)) this.keep(value);
    }
  }

  /** How to take back what has changed between the snapshot and now. */
  changes(): Undo {
    const steps: Undo[] = [];
    for (const [object, before] of this.#contents) {
      const after = contentOf(object);
      if (Array.isArray(before)) {
        if (!isSameList(before, after as unknown[])) steps.push(() => restoreList(object, before, after as unknown[]));
        continue;
      }
      for (const key of new Set([...before.keys(), ...after.keys()])) {
        const [was, is] = [entryOf(before, key), entryOf(after as Map<unknown, unknown>, key)];
        if (!Object.is(was, is)) steps.push(() => restoreEntry(object, key, was, is));
      }
    }
    return () => steps.forEach((step) => step());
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
  // Accessors come last: once the property behind one is restored, its setter need not run.
  for (const property of storedPropertiesOf(object) ?? [])
    if (!content.has(property) && property in object) content.set(property, (object as Instance)[property]);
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

function restoreEntry(object: object, key: unknown, before: unknown, after: unknown): void {
  if (types.isMap(object)) {
    if (!Object.is(entryOf(object, key), after)) return;
    return void (before === ABSENT ? object.delete(key) : object.set(key, before));
  }
  const [record, property] = [object as Instance, key as string];
  const isSet = Object.hasOwn(record, property) || (property in record && !(property in Object.prototype));
  if (Object.isFrozen(record) || !Object.is(isSet ? record[property] : ABSENT, after)) return;
  if (before === ABSENT) delete record[property];
  else putOwn(record, property, before);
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
