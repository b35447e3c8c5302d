import type { QuotedPath } from '../values/field-path';
import type { Atom, Data, List } from './data-types';

/** A dotted path and the type of what is there. */
export interface PathEntry<P extends string = string, V = unknown> {
  path: P;
  value: V;
}

/** Every path into `T`. Past six levels, or a third time round a type that contains itself, any path compiles. */
export type PathEntries<T, Prefix extends string = '', Outer extends unknown[] = []> = T extends Atom | List
  ? never
  : T extends ReadonlyMap<string, infer V>
    ? KeyEntries<V, `${Prefix}${string}`, [...Outer, T]>
    : T extends object
      ? string extends keyof T
        ? KeyEntries<T[keyof T & string], `${Prefix}${string}`, [...Outer, T]>
        : number extends keyof T
          ? | KeyEntries<T[keyof T & number], `${Prefix}${number}`, [...Outer, T]>
            | PropertyEntries<Named<Data<T>>, Prefix, [...Outer, T]>
          : PropertyEntries<Data<T>, Prefix, [...Outer, T]>
      : never;

type PropertyEntries<D, Prefix extends string, Outer extends unknown[]> = {
  [K in keyof D & Key]-?: PathEntry<`${Prefix}${K}`, D[K]> | Below<D[K], `${Prefix}${K}.`, Outer>;
}[keyof D & Key];

type Key = string | number;

/** `D` without its numeric index signature. */
type Named<D> = { [K in keyof D as number extends K ? never : K]: D[K] };

/** A record's key pattern also matches every longer path, so it has to admit their values too. */
type KeyEntries<V, P extends string, Outer extends unknown[]> = [Below<V, `${P}.`, Outer>] extends [infer Inner]
  ? PathEntry<P, V | (Inner extends PathEntry ? Inner['value'] : never) | undefined> | Inner
  : never;

type Below<V, Prefix extends string, Outer extends unknown[]> = unknown extends V
  ? PathEntry<`${Prefix}${string}`, unknown>
  : V extends Atom | List
    ? never
    : Outer['length'] extends 6
      ? PathEntry<`${Prefix}${string}`, unknown>
      : Repeats<V, Outer> extends [1, 1, 1]
        ? PathEntry<`${Prefix}${string}`, unknown>
        : PathEntries<V, Prefix, Outer>;

type Repeats<V, Outer extends unknown[]> = Outer extends [infer First, ...infer Rest]
  ? [V, keyof V] extends [First, keyof First]
    ? [1, ...Repeats<V, Rest>]
    : Repeats<V, Rest>
  : [];

/** {@link PathEntries}, known to be entries. */
export type Entries<T> = [T] extends [infer Known]
  ? PathEntries<Known> extends infer E extends PathEntry
    ? E
    : never
  : never;

/** Those of the entries whose path is spelt out, without a record's key in it. */
export type FixedEntries<E extends PathEntry> = E extends unknown
  ? Record<never, never> extends Record<E['path'], 1>
    ? never
    : E
  : never;

/** A dotted path into `T`. */
export type Path<T> = Entries<T>['path'] | QuotedPath;

/** The paths into `T` that may hold a `V`. */
export type PathTo<T, V> = PathsHolding<Entries<T>, V> | QuotedPath;

type PathsHolding<E extends PathEntry, V> = E extends unknown
  ? unknown extends E['value']
    ? E['path']
    : [Extract<E['value'], V>] extends [never]
      ? never
      : E['path']
  : never;

/** The type at a path into `T`; `unknown` for a path from `fieldPath`. */
export type ValueAt<T, P> = P extends QuotedPath ? unknown : ValueOfEntry<Entries<T>, P>;

type ValueOfEntry<E extends PathEntry, P> = E extends unknown ? (P extends E['path'] ? E['value'] : never) : never;
