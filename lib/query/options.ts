import type { InitValue, List } from '../codec/data-types';
import type { Entries, FixedEntries, PathEntry, PathTo } from '../codec/path-types';
import type { CURRENT_USER } from '../values/current-user';
import { NAME_FIELD } from '../values/field-path';
import type { ComparisonKind, ContainmentKind, Junction, Operator } from '../values/operators';
import type { Ref } from '../values/ref';
import type { SdkReference, TimestampLike, VectorLike } from '../values/sdk-types';
import type { Timestamp } from '../values/timestamp';

/** The path of a document's id in `where` and `orderBy`, for data that has no `@DocumentId` property. */
export const DOCUMENT_ID: '__name__' = NAME_FIELD;

type Operand<V> = V extends Date | TimestampLike ? Date | TimestampLike : V extends undefined ? null : InitValue<V>;
type ElementOf<V> = unknown extends V ? unknown : V extends List<infer Element> ? Operand<Element> : never;

/** A value to be equal to, or an operator, for a field of type `V`. */
export type Condition<V> = Operand<V> | Operator<ComparisonKind, Operand<V>> | Operator<ContainmentKind, ElementOf<V>>;

type IdCondition = Condition<string | Ref | SdkReference | typeof CURRENT_USER>;

type Conditions<E extends PathEntry> = {
  [Entry in E as Entry['path']]?: Entry['path'] extends 'id'
    ? Condition<Entry['value'] | typeof CURRENT_USER>
    : Condition<Entry['value']>;
} & { [DOCUMENT_ID]?: IdCondition };

/** The second form lets a computed key stand beside ordinary ones, whose types a record's pattern would refuse. */
type Clause<T> = Conditions<Entries<T>> | Conditions<FixedEntries<Entries<T>>>;

/** Dotted property paths, each with a value or an operator; or such objects joined by `and` and `or`. */
export type Where<T> = Clause<T> | Junction<Clause<T>>;

/** Paths with their directions, most significant first. */
export type OrderBy<T> = Directions<Entries<T>> | Directions<FixedEntries<Entries<T>>>;

type Directions<E extends PathEntry> = { [P in E['path'] | typeof DOCUMENT_ID]?: 'asc' | 'desc' };

/** A loaded model or document, or one value for each of the first fields of `orderBy`. */
export type Cursor =
  { readonly $meta: unknown } | { readonly path: string; readonly updateTime: Timestamp } | readonly unknown[];

/** Which documents, in which order. */
export interface QueryOptions<T> {
  where?: Where<T>;
  orderBy?: OrderBy<T> | readonly OrderBy<T>[];
  limit?: number;
  /** The last so many in the order, which must be given. */
  limitToLast?: number;
  /** Skipped documents are billed as reads: prefer a cursor. */
  offset?: number;
  startAt?: Cursor;
  startAfter?: Cursor;
  endAt?: Cursor;
  endBefore?: Cursor;
}

/** {@link QueryOptions} as they arrive at run time. */
export type RawQuery = Partial<Record<keyof QueryOptions<unknown> | 'select', unknown>>;

/** The paths that `sum` and `average` take. */
export type NumericPath<T> = PathTo<T, number | bigint>;

/** How far apart two vectors are. With a dot product, the largest is the nearest. */
export type Distance = 'euclidean' | 'cosine' | 'dotProduct' | 'EUCLIDEAN' | 'COSINE' | 'DOT_PRODUCT';

/** A search by vector. */
export interface NearestQuery<T> {
  field: PathTo<T, VectorLike>;
  vector: VectorLike | readonly number[];
  distance: Distance;
  /** At most 1,000. */
  limit: number;
  where?: Where<T>;
}
