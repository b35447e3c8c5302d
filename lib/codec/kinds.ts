import { types } from 'node:util';
import { ownField } from '../values/fields';
import { valueKindOf } from '../values/foreign';
import { isOperator, OPERATOR } from '../values/operators';
import { TypeOrder, typeOrder } from '../values/ordering';
import { asTransform, isTransform } from '../values/transforms';
import type { WireValue } from '../values/wire';

// These tests avoid `instanceof` on built-in classes, which fails for values from another realm, as under jest.

/** An object literal, from any realm, that is not an operator or a transform. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  const plain = prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null;
  return plain && !isTransform(value) && !isOperator(value);
}

/** An object that holds named properties: a literal or an instance of an application's class. */
export function isDataObject(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]' && !isTransform(value) && !isOperator(value);
}

export function isDate(value: unknown): value is Date {
  return value instanceof Date || types.isDate(value);
}

export function isNull(wire: WireValue): boolean {
  return wire.nullValue !== undefined;
}

/** The value under a key of a `Map`, an instance or a plain object; never one of `Object.prototype`. */
export function valueUnder(container: unknown, key: string): unknown {
  if (typeof container !== 'object' || container === null) return undefined;
  if (Symbol.iterator in container && types.isMap(container)) return container.get(key);
  const record = container as Record<string, unknown>;
  return key in Object.prototype ? ownField(record, key) : record[key];
}

/** The keys and values of a `Map` or an object. */
export function entriesOf(container: object): [string, unknown][] {
  return types.isMap(container) ? [...(container as Map<string, unknown>)] : Object.entries(container);
}

/** A value's kind, as an error names it. Text is not shown, since it may be private. */
export function describeValue(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (typeof value === 'number') return `the number ${value}`;
  if (typeof value !== 'object') return `a ${typeof value}`;
  if (isTransform(value)) return `${asTransform(value)?.kind}()`;
  if (isOperator(value)) return `the operator ${value[OPERATOR]}()`;
  if (Array.isArray(value)) return 'an array';
  if (isPlainObject(value)) return 'an object';
  const kind = valueKindOf(value);
  const name = kind ?? (value.constructor?.name || 'a class');
  const isNamesake = !kind && VALUE_CLASSES.has(name);
  return `an instance of ${name}${isNamesake ? ' from another library, or from a second copy of kindling-odm that is older (see `npm ls kindling-odm`)' : ''}`;
}

const VALUE_CLASSES = new Set(['Timestamp', 'GeoPoint', 'Ref', 'Vector']);

const STORED_KINDS: Record<TypeOrder, string> = {
  [TypeOrder.Null]: 'null',
  [TypeOrder.Boolean]: 'a boolean',
  [TypeOrder.Number]: 'a number',
  [TypeOrder.Timestamp]: 'a timestamp',
  [TypeOrder.String]: 'a string',
  [TypeOrder.Bytes]: 'bytes',
  [TypeOrder.Reference]: 'a reference',
  [TypeOrder.GeoPoint]: 'a geopoint',
  [TypeOrder.Array]: 'an array',
  [TypeOrder.Vector]: 'a vector',
  [TypeOrder.Map]: 'a map',
};

/** A stored value's kind, as an error names it. */
export function describeStored(wire: WireValue): string {
  return STORED_KINDS[typeOrder(wire)];
}

/** What was thrown, as text. */
export function messageOf(error: unknown): string {
  return (error as Error | undefined)?.message ?? String(error);
}
