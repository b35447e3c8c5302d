import type { Id } from '../values/current-user';
import type { GeoPoint } from '../values/geo-point';
import type { Ref } from '../values/ref';
import type { GeoPointLike, SdkFieldValue, SdkReference, TimestampLike, VectorLike } from '../values/sdk-types';
import type { ArrayKind, NumericKind, Transform } from '../values/transforms';
import type { Vector } from '../values/vector';

/** Values that have no fields for a path to reach. */
export type Atom =
  | string
  | number
  | boolean
  | bigint
  | symbol
  | null
  | undefined
  | Date
  | TimestampLike
  | GeoPoint
  | Vector
  | Ref
  | Uint8Array
  | URL;

/** To older versions of the standard library's types, a `Map` is also a `ReadonlySet`. */
export type List<Element = unknown> = readonly Element[] | (ReadonlySet<Element> & { get?: undefined });

type Method = (...args: never[]) => unknown;
type ModelMember = '$meta' | '$transforms' | `__#${string}`;

/** `T` without its methods and `Model`'s members. */
export type Data<T> = {
  [
    K in keyof T as K extends ModelMember | symbol
      ? never
      : 0 extends 1 & T[K]
        ? K
        : NonNullable<T[K]> extends Method
          ? never
          : K
  ]: T[K];
};

/** `T` again. Inferring `T` from this sees through the `this` of a model's own methods, where `Init<this>` cannot. */
export type Apparent<T> = { [K in keyof T]: T[K] };

/** What `from` and `create` take: any of the properties, with plain objects for nested classes. */
export type Init<T> = { [K in keyof Data<T>]?: InitValue<Data<T>[K]> | (K extends 'id' ? Id : never) };

/** The value of Google's server SDK that may stand for one of ours. */
type Counterpart<V> = V extends TimestampLike
  ? TimestampLike
  : V extends GeoPoint
    ? GeoPointLike
    : V extends Vector
      ? VectorLike
      : V extends Ref
        ? SdkReference
        : never;

export type InitValue<V> = V extends Atom
  ? V | Counterpart<V>
  : V extends readonly (infer Element)[]
    ? readonly InitValue<Element>[]
    : V extends ReadonlyMap<string, infer Entry>
      ? ReadonlyMap<string, InitValue<Entry>>
      : V extends ReadonlySet<infer Element>
        ? List<InitValue<Element>>
        : V extends object
          ? V | Init<V>
          : V;

/** The transforms that fit a field of type `V`. The SDK's `FieldValue`s share one type, and are checked at run time. */
export type TransformOf<V> = unknown extends V
  ? Transform | SdkFieldValue
  : V extends number | bigint
    ? Transform<NumericKind> | SdkFieldValue
    : V extends Date | TimestampLike
      ? Transform<'serverTimestamp'> | SdkFieldValue
      : V extends List<infer Element>
        ? Transform<ArrayKind, InitValue<Element>> | SdkFieldValue
        : V extends null | undefined
          ? Transform<'deleteField'> | SdkFieldValue
          : never;

type Writable<V, Part extends boolean> = V extends TimestampLike
  ? V | TimestampLike | Date
  : V extends Atom | List | ReadonlyMap<string, unknown>
    ? InitValue<V>
    : V extends object
      ? Part extends true
        ? PartialWithFieldValue<V>
        : WithFieldValue<V>
      : V;

/** What can be written to a field of type `V`. */
export type FieldValue<V, Part extends boolean = false> = Writable<V, Part> | TransformOf<V>;

type Removable<T> = number extends keyof T
  ? Transform<'deleteField'> | SdkFieldValue
  : string extends keyof T
    ? Transform<'deleteField'> | SdkFieldValue
    : never;

/** `T`, where a transform may stand for any field that it fits. */
export type WithFieldValue<T> = { [K in keyof Data<T>]: FieldValue<Data<T>[K]> };

/** Any part of `T`, at any depth, where a transform may stand for any field that it fits. */
export type PartialWithFieldValue<T> = { [K in keyof Data<T>]?: FieldValue<Data<T>[K], true> | Removable<T> };
