import { types } from 'node:util';
import type { ClassTransformOptions, TransformFnParams, TypeHelpOptions } from 'class-transformer';
import { isDateClass } from '../../codec/field-type';
import { entriesOf, isDate, isPlainObject } from '../../codec/kinds';
import { copyBuiltIn } from '../../codec/scalar-codec';
import { adopt, type AnyClass, type Class, type ValueCodec } from '../../codec/value-codec';
import { valueKindOf } from '../../values/foreign';
import { VALUE_KIND } from '../../values/value-class';
import { isMappedInstance } from '../metadata';
import { CLASS_TO_CLASS, classTransformer, ours, ownTypeMetadata, PLAIN_TO_CLASS, storage } from './storage';

// What a field does in `plainToInstance` and `instanceToInstance`.

/** What the application's `@Type(() => X)` says of a property. */
export function transformerTypeOf(type: AnyClass, property: string): unknown {
  return ownTypeMetadata(type, property)?.typeFunction?.({ newObject: {}, object: {}, property });
}

/** Whether class-transformer converts a value to this type itself, as its user means it to. */
function isConverted(type: unknown): boolean {
  return type === String || type === Number || type === Boolean || isDateClass(type);
}

/** A field's value in its declared type. `isAlone` says that no `@Transform` of the application's has run. */
export function declaredForm(
  type: AnyClass,
  codec: ValueCodec | undefined,
  isAlone: boolean,
  { value, key, obj, type: direction, options }: TransformFnParams,
): unknown {
  if (ownTypeMetadata(type, key)?.options?.discriminator) return value;
  const isCopy = (direction as number) === CLASS_TO_CLASS;
  // class-transformer's own copy of an object has lost its bytes, its Sets and its private state.
  const original: unknown = (obj as Record<string, unknown>)[isCopy ? key : jsonNameOf(type, key)];
  const declared = transformerTypeOf(type, key);
  const startsOver =
    isAlone && typeof original === 'object' && original !== null && !isConverted(declared) && !maps(codec, declared);
  const source: unknown = !startsOver ? value : isCopy ? copyOf(original, options) : original;
  const instantiate = (nested: Class, data: object): object =>
    classTransformer().plainToInstance(nested, data, options);
  return codec ? adopt(codec, source, { fromJson: true, instantiate, ancestors: [] }) : source;
}

/** Whether `@Type` has made the very instances that the field holds. Making them again would double at each level. */
function maps(codec: ValueCodec | undefined, declared: unknown): boolean {
  const members = (codec?.element ?? codec)?.members as { type?: unknown; marker?: unknown } | undefined;
  return declared !== undefined && members?.type === declared && members.marker === undefined;
}

function jsonNameOf(type: unknown, property: string): string {
  return storage.findExposeMetadata(type, property)?.options?.name || property;
}

/** For `instanceToInstance`. A codec's own types are taken to be immutable. */
function copyOf(value: unknown, options: ClassTransformOptions): unknown {
  if (typeof value !== 'object' || value === null) return value;
  const copy = (item: unknown): unknown => copyOf(item, options);
  if (Array.isArray(value)) return value.map(copy);
  if (types.isSet(value)) return new Set([...value].map(copy));
  if (isDate(value) || types.isUint8Array(value)) return copyBuiltIn(value);
  if (!isPlainObject(value) && !types.isMap(value)) {
    return isMappedInstance(value) ? classTransformer().instanceToInstance(value, options) : value;
  }
  const entries = entriesOf(value).map(([key, item]) => [key, copy(item)] as const);
  return types.isMap(value) ? new Map(entries) : Object.fromEntries(entries);
}

/**
 * class-transformer copies a value before any transform sees it, and throws on some. For those, this gives the
 * property the type `Boolean`, whose copy cannot fail. The field's own transform then starts over from the original.
 */
export function shieldFromCopying(type: AnyClass, property: string): void {
  const design: unknown = Reflect.getMetadata('design:type', type.prototype as object, property);
  // Any `@Type` turns off `enableImplicitConversion`, which matters to just these types.
  if (isConverted(design) || design === Buffer || storage.findTypeMetadata(type, property)) return;
  const typeFunction = (help?: TypeHelpOptions): unknown => {
    // Schema generators ask without an object.
    if (!help) return design;
    const target: unknown = (help.newObject as object).constructor;
    if (target === Object) return undefined;
    const values: unknown[] = [help.object[property], help.object[jsonNameOf(target, property)]];
    if (!values.some((value) => cannotBeCopied(value, new Set()))) return undefined;
    const transforms = storage.findTransformMetadatas(target, property, PLAIN_TO_CLASS);
    return transforms.every(({ transformFn }) => ours.has(transformFn)) ? Boolean : undefined;
  };
  ours.add(typeFunction);
  storage.addTypeMetadata({ target: type, propertyName: property, typeFunction, options: {} });
}

/** class-transformer calls each object's `constructor` without arguments, even where that is a key of the data. */
function cannotBeCopied(value: unknown, seen: Set<object>): boolean {
  if (typeof value !== 'object' || value === null || seen.has(value) || types.isUint8Array(value)) return false;
  seen.add(value);
  if (valueKindOf(value)) return !(VALUE_KIND in value);
  if (value instanceof URL || Object.hasOwn(value, 'constructor')) return true;
  const items: Iterable<unknown> = types.isMap(value) || types.isSet(value) ? value.values() : Object.values(value);
  for (const item of items) if (cannotBeCopied(item, seen)) return true;
  return false;
}
