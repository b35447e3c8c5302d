import { GeoPoint } from './geo-point';
import { databaseOfSdk, Ref } from './ref';
import type { GeoPointLike, SdkReference, TimestampLike, VectorLike } from './sdk-types';
import { Timestamp } from './timestamp';
import { transformOfSdk } from './transforms';
import { VALUE_KIND, type ValueKind } from './value-class';
import { Vector } from './vector';

// Values made by Google's server SDK, or by a second copy of this package. They are recognised by methods and symbols,
// which no JSON can hold, and never by the names of their classes, which minifiers change.

/** The kind of value that an object, or a class's prototype, stands for: ours, another copy's or the SDK's. */
export function valueKindOf(value: unknown): ValueKind | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  const members = value as Record<string | symbol, unknown>;
  const has = (method: string): boolean => typeof members[method] === 'function';
  if (VALUE_KIND in value) return members[VALUE_KIND] as ValueKind;
  if (!has('isEqual')) return undefined;
  if (has('toProto') && has('toMillis')) return 'Timestamp';
  if (has('toProto') && 'latitude' in value && 'longitude' in value) return 'GeoPoint';
  if (has('_toProto') && has('toArray')) return 'Vector';
  return has('listCollections') && 'path' in value ? 'Ref' : undefined;
}

/**
 * Our own form of a value or `FieldValue` that the SDK or another copy made. Anything else is returned as it is.
 *
 * An SDK client may learn its project only with its first request. Its references then take the project of `database`
 * (`projects/P/databases/D`), and without that are returned as they are.
 */
export function ownValue(value: unknown, database?: string): unknown {
  if (typeof value !== 'object' || value === null) return value;
  switch (valueKindOf(value)) {
    case 'Timestamp': {
      const { seconds, nanoseconds } = value as TimestampLike;
      return value instanceof Timestamp ? value : new Timestamp(seconds, nanoseconds);
    }
    case 'GeoPoint': {
      const { latitude, longitude } = value as GeoPointLike;
      return value instanceof GeoPoint ? value : new GeoPoint(latitude, longitude);
    }
    case 'Vector':
      return value instanceof Vector ? value : new Vector((value as VectorLike).toArray());
    case 'Ref':
      if (value instanceof Ref) return value;
      return VALUE_KIND in value ? copyOfRef(value as unknown as Ref) : refOfSdk(value as SdkReference, database);
    default:
      return transformOfSdk(value) ?? value;
  }
}

/** A `Ref` to the same document, with the same populated target. */
export function copyOfRef({ path, database, value }: Ref): Ref {
  return Object.assign(new Ref(path, database), { value });
}

function refOfSdk(reference: SdkReference, near: string | undefined): unknown {
  const database = databaseOfSdk(reference, near);
  return database === undefined ? reference : new Ref(reference.path, database);
}
