import type { ClassTransformOptions } from 'class-transformer';
import type { AnyClass, ValueCodec } from '../codec/value-codec';
import { Ref } from '../values/ref';
import { Timestamp } from '../values/timestamp';
import { Vector } from '../values/vector';
import { descriptorOf } from './accessors';
import { declaredForm, shieldFromCopying } from './json/from-plain';
import { jsonForm, plainForm } from './json/json-form';
import { applies, cachedByClass, CLASS_TO_PLAIN, ours, storage, type TransformFunction } from './json/storage';

// Tells class-transformer, which Nest's pipe and serializer are built on, about the fields of decorated classes.

/** `plainToInstance` overlooks inherited getters, and would throw on a body that has one of these keys. */
const MODEL_GETTERS = ['$meta', '$transforms'];
const taught = new WeakMap<AnyClass, Set<string>>();
const mappedNames = new Set<string>();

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

/** Makes `plainToInstance` build a property's declared type, and `instanceToPlain` give its JSON form. */
export function registerTransforms(type: AnyClass, property: string, codecOf: () => ValueCodec | undefined): void {
  const properties = taught.get(type) ?? new Set();
  if (properties.has(property)) return;
  taught.set(type, properties.add(property));
  mappedNames.add(property);
  for (const propertyName of properties.size === 1 ? MODEL_GETTERS : [])
    storage.addExcludeMetadata({ target: type, propertyName, options: { toClassOnly: true } });

  const isAccessor = descriptorOf(type.prototype as object, property)?.get !== undefined;
  if (isAccessor) exposeAccessor(type, property);
  const toPlainTransforms = cachedByClass((owner) => storage.findTransformMetadatas(owner, property, CLASS_TO_PLAIN));

  const transformFn: TransformFunction = (params) => {
    const { obj, options } = params;
    const value: unknown = params.value;
    const direction: number = params.type;
    const isToPlain = direction === CLASS_TO_PLAIN;
    if (isToPlain && isAccessor && isUnexposed(obj as object, property, options)) return undefined;
    if (isToPlain && typeof value !== 'object' && typeof value !== 'bigint') return value;
    const all = isToPlain ? toPlainTransforms(type) : storage.findTransformMetadatas(type, property, direction);
    const areOurs = all.filter((entry) => applies(entry, options)).map((entry) => ours.has(entry.transformFn));
    // The application's own @Transform, if it is still to run, expects the value untouched.
    if (!areOurs.at(-1)) return value;
    return isToPlain ? jsonForm(value, options) : declaredForm(type, codecOf(), !areOurs.includes(false), params);
  };
  ours.add(transformFn);
  storage.addTransformMetadata({ target: type, propertyName: property, transformFn, options: {} });
  shieldFromCopying(type, property);
}

/** class-transformer sees only own properties, so it would show an accessor's `_pin` in place of `pin`. */
function exposeAccessor(type: AnyClass, property: string): void {
  hideBackingProperty(type, `_${property}`);
  if (storage.findExposeMetadata(type, property)) return;
  const options = { toPlainOnly: true };
  ours.add(options);
  storage.addExposeMetadata({ target: type, propertyName: property, options });
}

/** Whether only what the application has exposed may show, and it has not exposed this accessor. */
function isUnexposed(instance: object, property: string, options: ClassTransformOptions): boolean {
  const strategy = storage.getStrategy(instance.constructor);
  const onlyExposed =
    options.excludeExtraneousValues || (strategy === 'none' ? options.strategy : strategy) === 'excludeAll';
  return onlyExposed && ours.has(storage.findExposeMetadata(instance.constructor, property)?.options ?? {});
}

/** Keeps a property that holds an accessor's value out of JSON, unless it is a field or exposed itself. */
export function hideBackingProperty(type: AnyClass, property: string): void {
  if (taught.get(type)?.has(property) || storage.findExposeMetadata(type, property)) return;
  if (storage.getExcludedProperties(type, CLASS_TO_PLAIN).includes(property)) return;
  // An `@Exclude` of the application's for the other direction is replaced by this one, and has to go on working.
  const options = storage.findExcludeMetadata(type, property) ? {} : { toPlainOnly: true };
  storage.addExcludeMetadata({ target: type, propertyName: property, options });
}

/** Whether some class maps a property of this name, which is then a word of the program's and no stored key. */
export function isMappedName(name: string): boolean {
  return mappedNames.has(name);
}
