import type { Data, List } from '../../codec/data-types';
import type { PathTo, ValueAt } from '../../codec/path-types';
import type { Model } from '../../model/model';
import type { Changes } from '../../model/tracking';
import type { NearestQuery, QueryOptions } from '../../query/options';
import type { CallOptions } from '../../rest/backend';
import type { QuotedPath } from '../../values/field-path';
import type { Ref } from '../../values/ref';
import type { ReadTime } from '../../commit/read-time';
import type { DecodeError } from '../../errors';

/** What to do about a document that does not fit: fail the call, leave it out, or leave it out and tell a function. */
export type OnInvalid = 'throw' | 'skip' | ((error: DecodeError) => unknown);

/** What every read takes. */
export interface ReadCallOptions extends CallOptions {
  /** Reads the database as it was then: within the last hour, or longer ago with point-in-time recovery. */
  readTime?: ReadTime;
}

/** What is done with documents once they are read. */
export interface ReadOptions<T> extends ReadCallOptions {
  /** Loads the targets of these references, in one more request. Each is then at its `Ref`'s `value`. */
  populate?: readonly PathTo<T, Ref | List<Ref> | Record<string, Ref> | ReadonlyMap<string, Ref>>[];
  /** What to do about a document that does not fit. Skipped errors go to `onError`. */
  onInvalid?: OnInvalid;
}

/** Options of `get`, `getOrFail` and `getMany`. */
export interface GetOptions<T> extends ReadOptions<T> {
  /** Reads through the client's cache, which its own writes and listeners keep true. */
  cache?: boolean;
}

/** Options of `find`, `findOne` and `stream`. */
export interface FindOptions<T, Selected = never> extends QueryOptions<T>, ReadOptions<T> {
  /** Reads only these paths. Saving such a model leaves the other fields alone. */
  select?: readonly Selected[];
}

/** Options of `page`. */
export interface PageOptions<T, Selected = never> extends Omit<
  FindOptions<T, Selected>,
  'limit' | 'limitToLast' | 'offset'
> {
  size: number;
  /** The `next` of the page before. */
  after?: string | null;
}

/** One page of results. */
export interface Page<Item> {
  items: Item[];
  /** An opaque, URL-safe token for the following page; undefined on the last. */
  next: string | undefined;
}

/** The query of a listener. */
export type ListenQuery<T> = Omit<QueryOptions<T>, 'offset'> & Pick<ReadOptions<T>, 'populate' | 'onInvalid'>;

/** Options of `nearest`. */
export interface NearestOptions<T> extends NearestQuery<T>, ReadOptions<T> {}

/** Options of `aggregate`. */
export interface AggregateOptions<T, Count, Sum, Average> extends QueryOptions<T>, ReadCallOptions {
  count?: Count;
  sum?: readonly Sum[];
  average?: readonly Average[];
}

/** The figures that were asked for. The average of nothing is null. */
export type Figures<T, Count, Sum extends string, Average extends string> = (Count extends true
  ? { count: number }
  : unknown) &
  ([Sum] extends [never]
    ? unknown
    : { sum: { [P in Sum]: NonNullable<ValueAt<T, P>> extends bigint ? bigint : number } }) &
  ([Average] extends [never] ? unknown : { average: { [P in Average]: number | null } });

/** Options of `explain`. */
export interface ExplainOptions extends CallOptions {
  /** Runs the query too, which is billed, to say what it costs. */
  analyze?: boolean;
}

/** How Firestore answers a query. */
export interface Explanation {
  /** In Firestore's own words, such as `{ query_scope: 'Collection', properties: '(pages DESC, __name__ DESC)' }`. */
  indexesUsed: Record<string, unknown>[];
  /** Only with `analyze`. */
  executionStats?: {
    resultsReturned: number;
    /** The reads that are billed. */
    readOperations: number;
    /** The time that it took on the server. */
    durationMs: number;
    /** Further figures, such as `index_entries_scanned`, which Google may change. */
    debugStats: Record<string, unknown>;
  };
}

/** What a trigger's event says of one document. A side on which it does not exist is null. */
export type DocumentEvent<Item> = {
  /** The fields that differ between the two sides. */
  changes: Changes;
  /** The values of the repository's path parameters in this document's path. */
  params: Record<string, string>;
} & (
  | { kind: 'created'; before: null; after: Item }
  | { kind: 'updated'; before: Item; after: Item }
  | { kind: 'deleted'; before: Item; after: null }
);

declare const partOf: unique symbol;

/** A model of which `select` read only part. */
export interface PartOf<T> extends Model {
  readonly [partOf]: (whole: T) => T;
}

type Head<P> = P extends `${infer First}.${string}` ? First : P;
type Tail<P, K> = P extends `${K & string}.${infer Rest}` ? Rest : never;

type Picked<T, P> =
  T extends ReadonlyMap<string, unknown>
    ? T
    : T extends object
      ? string extends keyof T
        ? Partial<T>
        : [Extract<P, QuotedPath>] extends [never]
          ? {
              [K in keyof Data<T> as K extends Head<P> ? K : never]: K extends P
                ? Data<T>[K]
                : Picked<Data<T>[K], Tail<P, K>>;
            }
          : Partial<Data<T>>
      : T;

/** What a read gives: the whole item or, with `select`, just the selected paths (and a model's `id`). */
export type Found<Item, Selected> = [Selected] extends [never]
  ? Item
  : Item extends Model
    ? PartOf<Item> & Picked<Item, Selected | 'id'>
    : Item extends { data: infer D }
      ? Omit<Item, 'data'> & { data: Picked<D, Selected> }
      : never;
