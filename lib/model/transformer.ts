import { types } from 'node:util';
import type { ClassTransformOptions, TransformFnParams, TypeHelpOptions } from 'class-transformer';
import { entriesOf, isDate, isPlainObject } from '../codec/kinds';
import { toBase64 } from '../codec/scalar-codecs';
import { adopt, type AnyClass, type Class, type ValueCodec } from '../codec/value-codec';
import { Ref } from '../values/ref';
import { Timestamp } from '../values/timestamp';
import { Vector } from '../values/vector';
import { isMappedInstance } from './metadata';

// How models meet class-transformer, which Nest's pipe and serializer are built on.

type TransformFunction = (params: TransformFnParams) => unknown;

interface PropertyMetadata {
  target: unknown;
  propertyName: string;
  options: object;
}

interface Storage {
  addExposeMetadata(metadata: PropertyMetadata): void;
  addExcludeMetadata(metadata: PropertyMetadata): void;
  addTransformMetadata(metadata: PropertyMetadata & { transformFn: TransformFunction }): void;
  findTransformMetadatas(target: unknown, property: string, direction: number): { transformFn: TransformFunction }[];
  findTypeMetadata(
    target: unknown,
    property: string,
  ): { typeFunction?: (help: TypeHelpOptions) => unknown; options?: { discriminator?: unknown } } | undefined;
}

// The store has no public export. Loading it alone also spares start-up the rest of the library.
const storage = (require('class-transformer/cjs/storage.js') as { defaultMetadataStorage: Storage })
  .defaultMetadataStorage;

const CLASS_TO_PLAIN = 1;
const CLASS_TO_CLASS = 2;
/** With `@Type` of one of these, class-transformer has converted the value, as its user means it to. */
const CONVERTED_TYPES = new Set<unknown>([String, Number, Boolean, Date]);
/** `plainToInstance` overlooks inherited getters, and would throw on a body that has one of these keys. */
const MODEL_GETTERS = ['$meta', '$transforms'];
const taught = new WeakMap<AnyClass, Set<string>>();
const mappedNames = new Set<string>();
const ourTransforms = new WeakSet<TransformFunction>();

// Outside a model, class-transformer copies a value's fields (a Ref's project among them) and drops its toJSON.
for (const target of [Timestamp, Ref, Vector]) {
  const metadata = { target, propertyName: 'toJSON', options: { toPlainOnly: true } };
  storage.addExposeMetadata(metadata);
  storage.addTransformMetadata({
    ...metadata,
    transformFn:
      ({ obj, options }) =>
      () =>
        plainForm(obj, options),
  });
}

function classTransformer(): typeof import('class-transformer') {
  return require('class-transformer') as typeof import('class-transformer');
}

/** What `@Type(() => X)` says of a property. */
export function transformerTypeOf(type: AnyClass, property: string): unknown {
  return storage.findTypeMetadata(type, property)?.typeFunction?.({ newObject: {}, object: {}, property });
}

/** Makes `plainToInstance` build a property's declared type, and `instanceToPlain` give its JSON form. */
export function registerTransforms(type: AnyClass, property: string, codecOf: () => ValueCodec | undefined): void {
  const properties = taught.get(type) ?? new Set();
  if (properties.has(property)) return;
  taught.set(type, properties.add(property));
  mappedNames.add(property);
  for (const propertyName of properties.size === 1 ? MODEL_GETTERS : [])
    storage.addExcludeMetadata({ target: type, propertyName, options: { toClassOnly: true } });

  const transformFn: TransformFunction = ({ value, obj, type: direction, options }) => {
    const transforms = storage.findTransformMetadatas(type, property, direction).map((entry) => entry.transformFn);
    // The application's own @Transform, if it is still to run, expects the value untouched.
    if (!ourTransforms.has(transforms[transforms.length - 1])) return value as unknown;
    if (direction === CLASS_TO_PLAIN) return jsonForm(value, options);
    const codec = codecOf();
    if (storage.findTypeMetadata(type, property)?.options?.discriminator) return value as unknown;
    const converted = CONVERTED_TYPES.has(transformerTypeOf(type, property));
    // class-transformer's own copy of an object has lost its bytes, its Sets and its private state.
    const original: unknown = (obj as Record<string, unknown>)[property];
    const untouched =
      typeof original === 'object' &&
      original !== null &&
      !converted &&
      transforms.every((fn) => ourTransforms.has(fn));
    const source: unknown = !untouched ? value : direction === CLASS_TO_CLASS ? copyOf(original, options) : original;
    const instantiate = (nested: Class, data: object): object =>
      classTransformer().plainToInstance(nested, data, options);
    return codec ? adopt(codec, source, { fromJson: true, instantiate, ancestors: [] }) : source;
  };
  ourTransforms.add(transformFn);
  storage.addTransformMetadata({ target: type, propertyName: property, transformFn, options: {} });
}

/** Whether some class maps a property of this name, which is then a word of the program's and no stored key. */
export function isMappedName(name: string): boolean {
  return mappedNames.has(name);
}

/** A model as plain data, as `@Exclude`, `@Expose` and `@Transform` shape it. */
export function toPlain(model: object): Record<string, unknown> {
  return classTransformer().instanceToPlain(model, { exposeUnsetFields: false });
}

/** For `instanceToInstance`. Our value classes, and a codec's own types, are taken to be immutable. */
function copyOf(value: unknown, options: ClassTransformOptions): unknown {
  if (typeof value !== 'object' || value === null) return value;
  const copy = (item: unknown): unknown => copyOf(item, options);
  if (isDate(value)) return new Date(value);
  if (types.isUint8Array(value)) return Uint8Array.prototype.slice.call(value);
  if (Array.isArray(value)) return value.map(copy);
  if (types.isSet(value)) return new Set([...value].map(copy));
  if (!isPlainObject(value) && !types.isMap(value)) {
    return isMappedInstance(value) ? classTransformer().instanceToInstance(value, options) : value;
  }
  const entries = entriesOf(value).map(([key, item]) => [key, copy(item)] as const);
  return types.isMap(value) ? new Map(entries) : Object.fromEntries(entries);
}

function plainForm(value: unknown, options: ClassTransformOptions): unknown {
  return classTransformer().instanceToPlain([jsonForm(value, options)], options)[0];
}

/** Decorated instances stay as they are, for class-transformer to go on with. */
function jsonForm(value: unknown, options: ClassTransformOptions): unknown {
  if (typeof value === 'bigint') return value.toString();
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Ref) return jsonForm(value.value, options) ?? value.path;
  if (types.isUint8Array(value)) return toBase64(value);
  if (Array.isArray(value) || types.isSet(value))
    return Array.from(value as Iterable<unknown>, (item) => jsonForm(item, options));
  if (isPlainObject(value) || types.isMap(value)) return recordForm(entriesOf(value), options);
  const { toJSON } = value as { toJSON?: unknown };
  return typeof toJSON === 'function' && !isMappedInstance(value) ? toJSON.call(value) : value;
}

function recordForm(entries: readonly [string, unknown][], options: ClassTransformOptions): object {
  const ordinary = entries.filter(([key]) => key !== 'constructor');
  const record = Object.fromEntries(ordinary.map(([key, item]) => [key, jsonForm(item, options)]));
  if (ordinary.length === entries.length) return record;
  // class-transformer takes that key for the object's class, and throws. It keeps what a method returns, though, so
  // the whole record can still reach JSON.stringify.
  const whole = Object.fromEntries(entries.map(([key, item]) => [key, plainForm(item, options)]));
  return { ...record, toJSON: () => () => whole };
}
