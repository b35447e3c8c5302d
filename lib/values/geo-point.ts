import { EncodeError } from '../errors';
import type { GeoPointLike } from './sdk-types';
import { isValueObject, markValueClass } from './value-class';

/** A place on Earth, in degrees. */
export class GeoPoint {
  /** From -90 to 90. */
  readonly latitude: number;
  /** From -180 to 180. */
  readonly longitude: number;

  constructor(latitude: number, longitude: number);
  constructor(latitude?: number, longitude?: number) {
    // class-transformer copies a value by constructing it without arguments.
    if (arguments.length === 0) latitude = longitude = 0;
    this.latitude = degrees('latitude', latitude, 90);
    this.longitude = degrees('longitude', longitude, 180);
  }

  /** Whether both are the same place. */
  isEqual(other: GeoPointLike): boolean {
    return isValueObject(other) && this.latitude === other.latitude && this.longitude === other.longitude;
  }

  /** The two coordinates as a plain object. */
  toJSON(): { latitude: number; longitude: number } {
    return { latitude: this.latitude, longitude: this.longitude };
  }
}

markValueClass(GeoPoint, 'GeoPoint');

function degrees(name: string, value: unknown, limit: number): number {
  if (typeof value === 'number' && Math.abs(value) <= limit) return value;
  throw new EncodeError(`A GeoPoint's ${name} must be a number from -${limit} to ${limit}, not ${String(value)}.`);
}
