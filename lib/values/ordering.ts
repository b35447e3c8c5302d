import { isVectorValue, ownField, vectorElements, type Segments } from './fields';
import { numericId } from './resource-path';
import { compareTimes } from './timestamp';
import type { WireFields, WireValue } from './wire';

/** Firestore's types in their sort order. Integers and doubles are one type. */
export enum TypeOrder {
  Null,
  Boolean,
  Number,
  Timestamp,
  String,
  Bytes,
  Reference,
  GeoPoint,
  Array,
  Vector,
  Map,
}

export function typeOrder(value: WireValue): TypeOrder {
  if (value.stringValue !== undefined) return TypeOrder.String;
  if (value.integerValue !== undefined || value.doubleValue !== undefined) return TypeOrder.Number;
  if (value.booleanValue !== undefined) return TypeOrder.Boolean;
  if (value.timestampValue !== undefined) return TypeOrder.Timestamp;
  if (value.mapValue !== undefined) return isVectorValue(value) ? TypeOrder.Vector : TypeOrder.Map;
  if (value.arrayValue !== undefined) return TypeOrder.Array;
  if (value.referenceValue !== undefined) return TypeOrder.Reference;
  if (value.bytesValue !== undefined) return TypeOrder.Bytes;
  return value.geoPointValue !== undefined ? TypeOrder.GeoPoint : TypeOrder.Null;
}

/** Orders values as Firestore's queries do: 1 equals 1.0, and NaN equals itself and precedes all numbers. */
export function compareValues(a: WireValue, b: WireValue): number {
  const type = typeOrder(a);
  if (type !== typeOrder(b)) return Math.sign(type - typeOrder(b));
  switch (type) {
    case TypeOrder.Null:
      return 0;
    case TypeOrder.Boolean:
      return Number(a.booleanValue) - Number(b.booleanValue);
    case TypeOrder.Number:
      return compareNumbers(exactNumber(a), exactNumber(b));
    case TypeOrder.Timestamp:
      return compareTimes(a.timestampValue!, b.timestampValue!);
    case TypeOrder.String:
      return compareText(a.stringValue!, b.stringValue!);
    case TypeOrder.Bytes:
      return Buffer.compare(Buffer.from(a.bytesValue!, 'base64'), Buffer.from(b.bytesValue!, 'base64'));
    case TypeOrder.Reference:
      return compareNames(a.referenceValue!, b.referenceValue!);
    case TypeOrder.GeoPoint:
      return (
        compareNumbers(a.geoPointValue!.latitude ?? 0, b.geoPointValue!.latitude ?? 0) ||
        compareNumbers(a.geoPointValue!.longitude ?? 0, b.geoPointValue!.longitude ?? 0)
      );
    case TypeOrder.Array:
      return compareLists(a.arrayValue!.values ?? [], b.arrayValue!.values ?? [], compareValues);
    case TypeOrder.Vector: {
      const [left, right] = [vectorElements(a), vectorElements(b)];
      return Math.sign(left.length - right.length) || compareLists(left, right, compareValues);
    }
    case TypeOrder.Map:
      return compareLists(
        sortedEntries(a),
        sortedEntries(b),
        (left, right) => compareText(left[0], right[0]) || compareValues(left[1], right[1]),
      );
  }
}

/** Whether two values are stored alike. Unlike in a query, 1 and 1.0 differ. */
export function sameValue(a: WireValue | undefined, b: WireValue | undefined): boolean {
  if (a === b) return true;
  if (a === undefined || b === undefined) return false;
  if (a.mapValue && b.mapValue) return sameFields(a.mapValue.fields, b.mapValue.fields);
  if (a.arrayValue && b.arrayValue) {
    const [left, right] = [a.arrayValue.values ?? [], b.arrayValue.values ?? []];
    return left.length === right.length && left.every((element, i) => sameValue(element, right[i]));
  }
  return (a.integerValue === undefined) === (b.integerValue === undefined) && compareValues(a, b) === 0;
}

/** Whether two maps are stored alike. */
export function sameFields(a: WireFields = {}, b: WireFields = {}): boolean {
  const keys = Object.keys(a);
  return keys.length === Object.keys(b).length && keys.every((key) => sameValue(a[key], ownField(b, key)));
}

/** A stored number, as a bigint where a double would round it. */
export function exactNumber(value: WireValue): number | bigint {
  if (value.integerValue === undefined) return Number(value.doubleValue);
  const number = Number(value.integerValue);
  return Number.isSafeInteger(number) ? number : BigInt(value.integerValue);
}

/** Orders text by its UTF-8 bytes, without encoding it. */
export function compareText(a: string, b: string): number {
  if (a === b) return 0;
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) {
    const left = a.charCodeAt(i);
    const right = b.charCodeAt(i);
    if (left === right) continue;
    // A surrogate stands for a code point above every other unit, though its own number is not.
    if (isSurrogate(left) !== isSurrogate(right)) return isSurrogate(left) ? 1 : -1;
    return left < right ? -1 : 1;
  }
  return a.length < b.length ? -1 : 1;
}

/** Orders ids: numeric ones (`__id7__`) first, by number. */
function compareIds(a: string, b: string): number {
  const left = numericId(a);
  const right = numericId(b);
  if (left === undefined) return right === undefined ? compareText(a, b) : 1;
  return right === undefined ? -1 : compareNumbers(left, right);
}

/** Orders documents' names or paths, id by id. */
export function compareNames(a: string, b: string): number {
  let start = 0;
  for (let i = 0; i < a.length && a.charCodeAt(i) === b.charCodeAt(i); i++) if (a.charCodeAt(i) === 0x2f) start = i + 1;
  if (!a.includes('/', start) && !b.includes('/', start)) return compareIds(a.slice(start), b.slice(start));
  return compareLists(a.slice(start).split('/'), b.slice(start).split('/'), compareIds);
}

/** Orders field paths, name by name. */
export function comparePaths(a: Segments, b: Segments): number {
  return compareLists(a, b, compareText);
}

function compareNumbers(a: number | bigint, b: number | bigint): number {
  if (Number.isNaN(a) || Number.isNaN(b)) return Number(Number.isNaN(b)) - Number(Number.isNaN(a));
  return a < b ? -1 : a > b ? 1 : 0;
}

function compareLists<T>(a: readonly T[], b: readonly T[], compare: (a: T, b: T) => number): number {
  for (let i = 0; i < a.length && i < b.length; i++) {
    const order = compare(a[i], b[i]);
    if (order !== 0) return order;
  }
  return Math.sign(a.length - b.length);
}

function sortedEntries(value: WireValue): [string, WireValue][] {
  return Object.entries(value.mapValue?.fields ?? {}).sort(([a], [b]) => compareText(a, b));
}

function isSurrogate(unit: number): boolean {
  return unit >= 0xd800 && unit <= 0xdfff;
}
