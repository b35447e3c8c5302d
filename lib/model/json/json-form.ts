import { types } from 'node:util';
import type { ClassTransformOptions } from 'class-transformer';
import { entriesOf, isPlainObject } from '../../codec/kinds';
import { toBase64 } from '../../codec/scalar-codecs';
import { ownValue, valueKindOf } from '../../values/foreign';
import { isoText } from '../../values/iso-time';
import type { Ref } from '../../values/ref';
import { isMappedInstance } from '../metadata';
import { classTransformer } from './storage';

const NATIVE_TO_JSON = String(Date.prototype.toJSON).includes('[native code]') ? Date.prototype.toJSON : undefined;

/** A field's value as JSON has it. Decorated instances stay as they are, for class-transformer to go on with. */
export function jsonForm(value: unknown, options: ClassTransformOptions): unknown {
  if (typeof value === 'bigint') return value.toString();
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return [...value].map((item) => jsonForm(item, options));
  if (value instanceof Date) return dateForm(value);
  if (isPlainObject(value)) return recordForm(entriesOf(value), options);
  if (isMappedInstance(value)) return value;
  if (types.isSet(value)) return jsonForm([...value], options);
  if (types.isMap(value)) return recordForm(entriesOf(value), options);
  if (types.isUint8Array(value)) return toBase64(value);
  const kind = valueKindOf(value);
  if (kind === 'Ref') return jsonForm((value as Ref).value, options) ?? (value as Ref).path;
  const own = (kind ? ownValue(value) : value) as { toJSON?: unknown };
  return typeof own.toJSON === 'function' ? own.toJSON() : value;
}

/** What `toJSON` gives, which an application may have replaced. */
export function dateForm(date: Date): unknown {
  return date.toJSON === NATIVE_TO_JSON ? (isoText(date.getTime()) ?? date.toJSON()) : date.toJSON();
}

/** A value as plain data, with the decorators of the instances in it applied. */
export function plainForm(value: unknown, options: ClassTransformOptions): unknown {
  return classTransformer().instanceToPlain([jsonForm(value, options)], options)[0];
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
