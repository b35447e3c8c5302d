// The values of Google's server SDK, described by their members, so that its types are never imported.

/** A `Timestamp`: ours, or that of Google's server SDK. */
export interface TimestampLike {
  readonly seconds: number;
  readonly nanoseconds: number;
  toDate(): Date;
  toMillis(): number;
}

/** A `GeoPoint`: ours, or that of Google's server SDK. */
export interface GeoPointLike {
  readonly latitude: number;
  readonly longitude: number;
  isEqual(other: never): boolean;
}

/** A `Vector`, or what `FieldValue.vector()` of Google's server SDK gives. */
export interface VectorLike {
  toArray(): number[];
  isEqual(other: never): boolean;
}

/** A `DocumentReference` of Google's server SDK. */
export interface SdkReference {
  readonly id: string;
  readonly path: string;
  listCollections(): unknown;
}

/** A `FieldValue` of Google's server SDK. Its one member is also every value class's, so theirs are ruled out. */
export interface SdkFieldValue {
  isEqual(other: never): boolean;
  readonly seconds?: never;
  readonly latitude?: never;
  readonly path?: never;
  readonly toArray?: never;
  readonly kind?: never;
}
