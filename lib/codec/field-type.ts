import { ModelError } from '../errors';
import { valueKindOf } from '../values/foreign';
import { GeoPoint } from '../values/geo-point';
import { Ref } from '../values/ref';
import { Timestamp } from '../values/timestamp';
import { VALUE_KIND, type ValueKind } from '../values/value-class';
import { Vector } from '../values/vector';
import { describeValue } from './kinds';
import { ListCodec } from './list-codec';
import { bigintCodec, doubleCodec, integerCodec, numberCodec } from './number-codecs';
import { untypedCodec } from './open-codec';
import { RecordCodec } from './record-codec';
import {
  anyRefCodec,
  booleanCodec,
  bufferCodec,
  dateCodec,
  geoPointCodec,
  stringCodec,
  timestampCodec,
  uint8ArrayCodec,
  urlCodec,
  vectorCodec,
} from './scalar-codecs';
import { adopt, type AnyClass, type ValueCodec } from './value-codec';

export const BUILD: unique symbol = Symbol.for('kindling-odm.type');

/** Works out the codec of a type. */
export type TypeResolver = (type: unknown) => ValueCodec;

/** A type that no class stands for: `Integer`, `setOf(X)`, a codec. */
export interface NamedType {
  readonly [BUILD]: unknown;
}

/** What `type: () => X` may give. */
export type FieldType = AnyClass<unknown> | BigIntConstructor | NamedType | readonly FieldType[];

export function namedType(build: (resolve: TypeResolver) => ValueCodec): NamedType {
  return { [BUILD]: build };
}

/** A `number` that is always stored as an integer. A fraction is refused. */
export const Integer: NamedType = namedType(() => integerCodec);

/** A `number` that is always stored as a double, even when it is whole. */
export const Double: NamedType = namedType(() => doubleCodec);

/** A `Set`, stored as an array. */
export function setOf(element: FieldType): NamedType {
  return namedType((resolve) => new ListCodec(resolve(element), true));
}

/** A plain object with any keys, stored as a map. */
export function recordOf(value: FieldType): NamedType {
  return namedType((resolve) => new RecordCodec(resolve(value)));
}

/** A `Map` with string keys, stored as a map. */
export function mapOf(value: FieldType): NamedType {
  return namedType((resolve) => new RecordCodec(resolve(value), true));
}

/** `Date` as it was when the package was loaded. */
const RealDate = Date;

/** Whether a type is `Date`, or the stand-in that the fake timers of Jest, Vitest or Sinon put in its place. */
export function isDateClass(type: unknown): boolean {
  if (type === RealDate || type === Date) return true;
  return typeof type === 'function' && 'UTC' in type && /^(Clock|Mock|Fake)?Date$/.test(type.name);
}

const BUILT_IN = new Map<unknown, ValueCodec>([
  [String, stringCodec],
  [Number, numberCodec],
  [Boolean, booleanCodec],
  [BigInt, bigintCodec],
  [RealDate, dateCodec],
  [Uint8Array, uint8ArrayCodec],
  [Buffer, bufferCodec],
  [URL, urlCodec],
  [Timestamp, timestampCodec],
  [GeoPoint, geoPointCodec],
  [Ref, anyRefCodec],
  [Vector, vectorCodec],
  [Object, untypedCodec],
  [Array, new ListCodec(untypedCodec)],
  [Set, new ListCodec(untypedCodec, true)],
  [Map, new RecordCodec(untypedCodec, true)],
]);

/** The codec of a type. Classes that are not built in go to `resolveClass`, and the parts of a type to `resolve`. */
export function codecOfType(
  type: unknown,
  resolve: TypeResolver,
  resolveClass: (type: AnyClass) => ValueCodec,
): ValueCodec {
  const builtIn = BUILT_IN.get(isDateClass(type) ? RealDate : type);
  if (builtIn) return builtIn;
  if (Array.isArray(type) && type.length === 1) return new ListCodec(resolve(type[0]));
  if (typeof type === 'function') return foreignClassCodec(type as AnyClass) ?? resolveClass(type as AnyClass);
  if (isNamedType(type)) return (type[BUILD] as (resolve: TypeResolver) => ValueCodec)(resolve);
  const hint =
    type === undefined
      ? ' (is it imported in a cycle, and used before that ends?)'
      : '; for an enum, use the option `enum`';
  throw new ModelError(`expected a class, a codec or [X] as its type, found ${describeValue(type)}${hint}`);
}

/** For each kind of value: our codec, and the constructor's arguments, which are the same in the SDK. */
const VALUE_KINDS: Record<ValueKind, [ValueCodec, (value: never) => unknown[]]> = {
  Timestamp: [timestampCodec, ({ seconds, nanoseconds }: Timestamp) => [seconds, nanoseconds]],
  GeoPoint: [geoPointCodec, ({ latitude, longitude }: GeoPoint) => [latitude, longitude]],
  Vector: [vectorCodec, (vector: Vector) => [vector.toArray()]],
  Ref: [anyRefCodec, ({ path, database }: Ref) => [path, database]],
};

/** The codec of a field declared with a value class of Google's server SDK, or of another copy of this package. */
function foreignClassCodec(type: AnyClass): ValueCodec | undefined {
  const kind = valueKindOf(type.prototype);
  if (kind === undefined) return undefined;
  if (kind === 'Ref' && !(VALUE_KIND in type.prototype)) {
    throw new ModelError(
      "only Google's SDK can make a DocumentReference; declare the field as a Ref, which takes one when it is written",
    );
  }
  const [codec, argumentsOf] = VALUE_KINDS[kind];
  const convert = (value: unknown): unknown =>
    valueKindOf(value) === kind && !(value instanceof type)
      ? Reflect.construct(type, argumentsOf(value as never))
      : value;
  return {
    ...codec,
    decode: (wire, reader) => convert(codec.decode(wire, reader)),
    adopt: (value, adopter) => convert(adopt(codec, value, adopter)),
  };
}

export function isNamedType(type: unknown): type is NamedType {
  return typeof type === 'object' && type !== null && BUILD in type;
}
