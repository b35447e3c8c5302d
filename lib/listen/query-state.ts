import type { DecodeError } from '../errors';
import { Timestamp } from '../values/timestamp';
import type { WireDocument } from '../values/wire';
import type { DocumentChange, QuerySnapshot } from './listener';
import { orderOf, type Updates } from './result-set';
import { applyEdits, type Compare, type Edit, type IndexedChange } from './sorted-edits';
import type { WatchTarget } from './watcher';

/** A document and what it decoded to. */
interface Row<V> {
  document: WireDocument;
  value: V;
}

/** A query's decoded results at one moment. Never changed, so a consumer can keep the one that it saw last. */
export interface QueryState<T> {
  /** The same function for all states of one query, and for no other's. */
  compare: Compare<Row<unknown>>;
  /** Rises by one with each state of the same query. */
  version: number;
  rows: readonly Row<T>[];
  skipped: readonly Row<Error>[];
  /** The changes since the previous version. */
  changes: readonly IndexedChange<Row<T>>[];
  readTime: Timestamp;
}

/** Keeps one query's models, and decodes only the documents that change. */
export class DecodedQuery<T> {
  readonly #decode: (documents: readonly WireDocument[]) => Promise<(T | Error)[]>;
  readonly #compare: Compare<Row<unknown>>;
  readonly #rows = new Map<string, Row<T>>();
  readonly #skipped = new Map<string, Row<Error>>();
  #state: QueryState<T> | undefined;

  constructor(target: WatchTarget | undefined, decode: (documents: readonly WireDocument[]) => Promise<(T | Error)[]>) {
    const order = target ? orderOf(target) : () => 0;
    this.#compare = (a, b) => order(a.document, b.document);
    this.#decode = decode;
  }

  /** The state after these updates. */
  async advance(updates: Updates, readTime: string): Promise<QueryState<T>> {
    const documents = [...updates.values()].filter((document) => document !== undefined);
    const values = documents.length > 0 ? await this.#decode(documents) : [];

    const rowEdits: Edit<Row<T>>[] = [];
    const skippedEdits: Edit<Row<Error>>[] = [];
    let decoded = 0;
    for (const [name, document] of updates) {
      const row = document && { document, value: values[decoded++] };
      const invalid = row?.value instanceof Error;
      replace(this.#rows, name, invalid ? undefined : (row as Row<T> | undefined), rowEdits);
      replace(this.#skipped, name, invalid ? (row as Row<Error>) : undefined, skippedEdits);
    }

    const compare = this.#compare;
    const { rows = [], skipped = [], version = 0 } = this.#state ?? {};
    const { items, changes } = applyEdits<Row<T>>(rows, rowEdits, compare);
    return (this.#state = {
      compare,
      version: version + 1,
      rows: items,
      skipped: applyEdits<Row<Error>>(skipped, skippedEdits, compare).items,
      changes,
      readTime: Timestamp.parse(readTime),
    });
  }
}

/** The snapshot for a consumer that last saw `seen`; undefined if all that happened since has cancelled out. */
export function presentQuery<T>(state: QueryState<T>, seen: QueryState<T> | undefined): QuerySnapshot<T> | undefined {
  const sameQuery = seen?.compare === state.compare;
  const changes = sameQuery ? changesSince(seen, state) : replacement(seen?.rows ?? [], state.rows);
  if (sameQuery && changes.length === 0 && sameRows(seen.skipped, state.skipped)) return undefined;
  return {
    models: state.rows.map((row) => row.value),
    changes,
    errors: state.skipped.map((row) => row.value as DecodeError),
    readTime: state.readTime,
  };
}

function changesSince<T>(seen: QueryState<T>, state: QueryState<T>): DocumentChange<T>[] {
  const changes =
    state.version === seen.version + 1
      ? state.changes
      : applyEdits<Row<T>>(seen.rows, editsBetween(seen.rows, state.rows), state.compare).changes;
  return changes.map(({ type, item, oldIndex, newIndex }) => ({ type, model: item.value, oldIndex, newIndex }));
}

function editsBetween<T>(before: readonly Row<T>[], after: readonly Row<T>[]): Edit<Row<T>>[] {
  const left = new Map(before.map((row) => [row.document.name, row]));
  const edits: Edit<Row<T>>[] = [];
  for (const row of after) {
    const old = left.get(row.document.name);
    left.delete(row.document.name);
    if (old !== row) edits.push({ before: old, after: row });
  }
  for (const old of left.values()) edits.push({ before: old, after: undefined });
  return edits;
}

function replacement<T>(before: readonly Row<T>[], after: readonly Row<T>[]): DocumentChange<T>[] {
  return [
    ...before.map(({ value }) => ({ type: 'removed' as const, model: value, oldIndex: 0, newIndex: -1 })),
    ...after.map(({ value }, newIndex) => ({ type: 'added' as const, model: value, oldIndex: -1, newIndex })),
  ];
}

function replace<R>(rows: Map<string, R>, name: string, after: R | undefined, edits: Edit<R>[]): void {
  const before = rows.get(name);
  if (before === after) return;
  if (after === undefined) rows.delete(name);
  else rows.set(name, after);
  edits.push({ before, after });
}

function sameRows<R>(a: readonly R[], b: readonly R[]): boolean {
  return a.length === b.length && a.every((row, i) => row === b[i]);
}
