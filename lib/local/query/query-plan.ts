import { segmentsOf } from '../../values/field-path';
import type { Segments } from '../../values/fields';
import { compareValues } from '../../values/ordering';
import { documentComparator, effectiveOrder } from '../../values/query-order';
import { splitName } from '../../values/resource-path';
import type { QueryTarget, StructuredQuery, WireCursor, WireOrder } from '../../values/wire';
import type { StoredDocument } from '../store/document';
import type { Snapshot } from '../store/document-table';
import { mergeSorted } from '../store/merge-sorted';
import { Scope } from '../store/scope';
import { branchesOf } from './branches';
import { compileFilter, fieldReader, type DocumentTest } from './filter';
import { walkBranch, type Walk } from './walk-branch';

/** A checked query, ready to run and to test single documents. */
export class QueryPlan implements Walk {
  readonly query: StructuredQuery;
  readonly scope: Scope;
  readonly offset: number;
  /** The offset plus the limit: how many matches, from the first, have a part in the result. */
  readonly reach: number;
  /** The fields to send, or undefined for all. */
  readonly mask: Segments[] | undefined;
  readonly compare: (a: StoredDocument, b: StoredDocument) => number;
  readonly order: WireOrder[];
  readonly started: DocumentTest;
  readonly #passes: DocumentTest;
  readonly #unfinished: DocumentTest;

  constructor(readonly target: QueryTarget) {
    const query = (this.query = target.structuredQuery);
    const { collectionId, allDescendants = false } = query.from[0] ?? {};
    this.scope = new Scope(splitName(target.parent)?.path ?? '', collectionId, allDescendants);
    this.offset = query.offset ?? 0;
    this.reach = this.offset + (query.limit ?? Infinity);
    this.mask = query.select?.fields.length ? query.select.fields.map((f) => segmentsOf(f.fieldPath)) : undefined;
    this.order = effectiveOrder(query);
    this.compare = documentComparator(this.order);
    const ordered = this.order.slice(0, -1).map(({ field }) => fieldReader(field.fieldPath));
    const filter = compileFilter(query.where);
    this.#passes = (document) => filter(document) && ordered.every((read) => read(document) !== undefined);
    this.started = cursorTest(query.startAt, this.order, 1);
    this.#unfinished = cursorTest(query.endAt, this.order, -1);
  }

  /** Whether a document belongs to the result, offset and limit aside. */
  matches(document: StoredDocument | undefined): document is StoredDocument {
    return document !== undefined && this.scope.contains(document.path) && this.#accepts(document);
  }

  /** The first `count` matches, in order. They are read from indexes, so the cost follows their number. */
  firstMatches(snapshot: Snapshot, count = this.reach): StoredDocument[] {
    const found: StoredDocument[] = [];
    if (count === 0) return found;
    const walks = branchesOf(this.query.where).map((branch) => walkBranch(snapshot, this, branch));
    for (const document of walks.length === 1 ? walks[0] : mergeSorted(walks, this.compare)) {
      if (!this.#unfinished(document)) break;
      // A document that several branches find comes once from each, in a row.
      if (document !== found.at(-1) && this.#passes(document) && found.push(document) === count) break;
    }
    return found;
  }

  #accepts(document: StoredDocument): boolean {
    return this.#passes(document) && this.started(document) && this.#unfinished(document);
  }
}

/** Whether a document is on the inner side of a start cursor (1) or an end cursor (-1). */
function cursorTest(cursor: WireCursor | undefined, order: readonly WireOrder[], side: 1 | -1): DocumentTest {
  if (!cursor?.values.length) return () => true;
  const { values, before = false } = cursor;
  const readers = order.map(({ field }) => fieldReader(field.fieldPath));
  return (document) => {
    for (let i = 0; i < values.length; i++) {
      const result = compareValues(readers[i](document)!, values[i]);
      if (result !== 0) return result * (order[i].direction === 'DESCENDING' ? -side : side) > 0;
    }
    return before === (side === 1);
  };
}
