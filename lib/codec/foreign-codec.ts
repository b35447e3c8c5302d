import { ModelError } from '../errors';
import { valueKindOf } from '../values/foreign';
import type { GeoPoint } from '../values/geo-point';
import type { Ref } from '../values/ref';
import type { Timestamp } from '../values/timestamp';
import { VALUE_KIND, type ValueKind } from '../values/value-class';
import type { Vector } from '../values/vector';
import { anyRefCodec, geoPointCodec, timestampCodec, vectorCodec } from './scalar-codecs';
import { adopt, type AnyClass, type ValueCodec } from './value-codec';

/** For each kind of value: our codec, and the constructor's arguments, which are the same in the SDK. */
const KINDS: Record<ValueKind, [ValueCodec, (value: never) => unknown[]]> = {
  Timestamp: [timestampCodec, ({ seconds, nanoseconds }: Timestamp) => [seconds, nanoseconds]],
  GeoPoint: [geoPointCodec, ({ latitude, longitude }: GeoPoint) => [latitude, longitude]],
  Vector: [vectorCodec, (vector: Vector) => [vector.toArray()]],
  Ref: [anyRefCodec, ({ path, database }: Ref) => [path, database]],
};

/** The codec of a field declared with a value class of Google's server SDK, or of another copy of this package. */
export function foreignClassCodec(type: AnyClass): ValueCodec | undefined {
  const kind = valueKindOf(type.prototype);
  if (kind === undefined) return undefined;
  if (kind === 'Ref' && !(VALUE_KIND in type.prototype)) {
    throw new ModelError(
      "only Google's SDK can make a DocumentReference; declare the field as a Ref, which takes one when it is written",
    );
  }
  const [codec, argumentsOf] = KINDS[kind];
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
