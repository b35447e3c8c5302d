// The values of the rules language. An int is a bigint, and a float is a number.
import type { Segments } from '../../../values/fields';
import { MAX_INT64, MIN_INT64 } from '../../request/proto-json';
import type { Comparison, Literal } from '../syntax/ast';
import { fail } from './failure';

export const NANOS_PER_MILLI = 1_000_000n;
export const NANOS_PER_SECOND = 1_000_000_000n;
const FIRST_SECOND = -62_135_596_800n;
const LAST_SECOND = 253_402_300_799n;
const MAX_DURATION = 315_576_000_001n * NANOS_PER_SECOND;

export type ValueMap = Map<string, Value>;
export type Value =
  | Literal
  | Value[]
  | ValueMap
  | Path
  | Instant
  | Duration
  | LatLng
  | ValueSet
  | MapDiff
  | Vector
  | Constraint
  | Unknown;

export class Path {
  readonly type = 'path';
  constructor(readonly segments: readonly string[]) {}
}

/** A timestamp, as nanoseconds since 1970. */
export class Instant {
  readonly type = 'timestamp';
  constructor(readonly nanos: bigint) {
    if (nanos < FIRST_SECOND * NANOS_PER_SECOND || nanos >= (LAST_SECOND + 1n) * NANOS_PER_SECOND) {
      fail('A timestamp must lie in the years 1 to 9999.');
    }
  }
}

export class Duration {
  readonly type = 'duration';
  constructor(readonly nanos: bigint) {
    if (nanos <= -MAX_DURATION || nanos >= MAX_DURATION) fail('A duration can be at most 10,000 years long.');
  }
}

export class LatLng {
  readonly type = 'latlng';
  constructor(
    readonly latitude: number,
    readonly longitude: number,
  ) {}
}

export class ValueSet {
  readonly type = 'set';
  /** The members, by their `looseKey`. */
  constructor(readonly members: ReadonlyMap<string, Value>) {}
}

export class MapDiff {
  readonly type = 'map_diff';
  constructor(readonly keys: Readonly<Record<'added' | 'removed' | 'changed' | 'unchanged', string[]>>) {}
}

export class Vector {
  readonly type = 'vector';
  constructor(readonly elements: readonly number[]) {}
}

/** One filter of a query on a field. */
export interface FieldCondition {
  readonly operator: Comparison | 'array-contains';
  readonly value: Value;
}

/** In a query: a field that is filtered, but not to one value. */
export class Constraint {
  readonly type = 'constraint';
  constructor(
    readonly field: Segments,
    readonly conditions: readonly FieldCondition[],
  ) {}
}

/** In a query: `resource.data` or a map inside it, with just the fields that are filtered. */
export class FilteredMap extends Map<string, Value> {
  constructor(readonly field: Segments) {
    super();
  }
}

/** In a query: what differs from one result to the next, such as the id. Any use of it is an error. */
export class Unknown {
  readonly type = 'unknown';
  constructor(readonly what: 'id' | 'path') {}
}

const PRIMITIVE_TYPES: Record<string, string> = { boolean: 'bool', bigint: 'int', number: 'float', string: 'string' };

/** The name that `is` and messages use for a value's type. */
export function typeOf(value: Value): string {
  if (value === null) return 'null';
  if (typeof value !== 'object') return PRIMITIVE_TYPES[typeof value];
  if (Array.isArray(value)) return 'list';
  if (value instanceof Map) return 'map';
  return Buffer.isBuffer(value) ? 'bytes' : value.type;
}

export function isNumber(value: Value): value is bigint | number {
  return typeof value === 'bigint' || typeof value === 'number';
}

export function checkedInt(value: bigint): bigint {
  return value < MIN_INT64 || value > MAX_INT64 ? fail('The int does not fit in 64 bits.') : value;
}

export function mapOf(entries: Record<string, Value>): ValueMap {
  return new Map(Object.entries(entries));
}
