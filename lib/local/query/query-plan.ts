import { NAME_FIELD, segmentsOf } from '../../values/field-path';
import type { Segments } from '../../values/fields';
import { compareValues } from '../../values/ordering';
import { documentComparator, effectiveOrder, leafFilters, type LeafFilter } from '../../values/query-order';
import { splitName } from '../../values/resource-path';
import type { QueryTarget, StructuredQuery, WireCursor, WireFilter, WireOrder } from '../../values/wire';
import type { StoredDocument } from '../store/document';
import type { Snapshot } from '../store/document-table';
import { Scope } from '../store/scope';
import { compileFilter, compileLeaf, fieldReader, type DocumentTest } from './filter';

/** A checked query, ready to run and to test single documents. */
export class QueryPlan {
  readonly query: StructuredQuery;
  readonly scope: Scope;
  readonly offset: number;
  /** The offset plus the limit: how many matches, from the first, have a part in the result. */
  readonly reach: number;
  /** The fields to send, or undefined for all. */
  readonly mask: Segments[] | undefined;
  readonly compare: (a: StoredDocument, b: StoredDocument) => number;
  readonly #order: WireOrder[];
  readonly #passes: DocumentTest;
  readonly #started: DocumentTest;
  readonly #unfinished: DocumentTest;

  constructor(readonly target: QueryTarget) {
    const query = (this.query = target.structuredQuery);
    const { collectionId, allDescendants = false } = query.from[0] ?? {};
    this.scope = new Scope(splitName(target.parent)?.path ?? '', collectionId, allDescendants);
    this.offset = query.offset ?? 0;
    this.reach = this.offset + (query.limit ?? Infinity);
    this.mask = query.select?.fields.length ? query.select.fields.map((f) => segmentsOf(f.fieldPath)) : undefined;
    this.#order = effectiveOrder(query);
    this.compare = documentComparator(this.#order);
    const ordered = this.#order.slice(0, -1).map(({ field }) => fieldReader(field.fieldPath));
    const filter = compileFilter(query.where);
    this.#passes = (document) => filter(document) && ordered.every((read) => read(document) !== undefined);
    this.#started = this.#bound(query.startAt, 1);
    this.#unfinished = this.#bound(query.endAt, -1);
  }

  /** Whether a document belongs to the result, offset and limit aside. */
  matches(document: StoredDocument | undefined): document is StoredDocument {
    return document !== undefined && this.scope.contains(document.path) && this.#accepts(document);
  }

  /** The first `count` matches, in order. */
  firstMatches(snapshot: Snapshot, count = this.reach): StoredDocument[] {
    if (count === 0) return [];
    return this.#order.length === 1 ? this.#walkByName(snapshot, count) : this.#sortMatches(snapshot, count);
  }

  #accepts(document: StoredDocument): boolean {
    return this.#passes(document) && this.#started(document) && this.#unfinished(document);
  }

  /** Documents are kept in name order, so only the stretch that is asked for is read. */
  #walkByName(snapshot: Snapshot, count: number): StoredDocument[] {
    const descending = this.#order[0].direction === 'DESCENDING';
    const found: StoredDocument[] = [];
    for (const document of snapshot.scan(this.scope, { descending, started: this.#started })) {
      if (!this.#unfinished(document)) break;
      if (this.#passes(document) && found.push(document) === count) break;
    }
    return found;
  }

  #sortMatches(snapshot: Snapshot, count: number): StoredDocument[] {
    let found: StoredDocument[] = [];
    let worstKept: StoredDocument | undefined;
    for (const document of snapshot.scan(this.scope)) {
      if (!this.#accepts(document) || (worstKept && this.compare(document, worstKept) > 0)) continue;
      if (found.push(document) < count * 2 + 64) continue;
      found = found.sort(this.compare).slice(0, count);
      worstKept = found[count - 1];
    }
    return found.sort(this.compare).slice(0, count);
  }

  /** Whether a document is on the inner side of the start (1) or of the end (-1). */
  #bound(cursor: WireCursor | undefined, side: 1 | -1): DocumentTest {
    const tests = cursor?.values.length ? [cursorTest(cursor, this.#order, side)] : [];
    if (this.#order.length === 1) {
      const isLower = (this.#order[0].direction === 'ASCENDING') === (side === 1);
      tests.push(...nameBounds(this.query.where, isLower).map(compileLeaf));
    }
    return tests.length === 0 ? () => true : (document) => tests.every((test) => test(document));
  }
}

function cursorTest({ values, before = false }: WireCursor, order: readonly WireOrder[], side: 1 | -1): DocumentTest {
  const readers = order.map(({ field }) => fieldReader(field.fieldPath));
  return (document) => {
    for (let i = 0; i < values.length; i++) {
      const result = compareValues(readers[i](document)!, values[i]);
      if (result !== 0) return result * (order[i].direction === 'DESCENDING' ? -side : side) > 0;
    }
    return before === (side === 1);
  };
}

/** The lower or upper bounds that a filter puts on every result's name. */
function nameBounds(filter: WireFilter | undefined, isLower: boolean): LeafFilter[] {
  if (filter?.compositeFilter) {
    const { op, filters } = filter.compositeFilter;
    return op === 'AND' ? filters.flatMap((inner) => nameBounds(inner, isLower)) : [];
  }
  const [leaf] = leafFilters(filter);
  if (leaf?.fieldPath !== NAME_FIELD) return [];
  if (leaf.op.startsWith(isLower ? 'GREATER' : 'LESS')) return [leaf];
  if (leaf.op !== 'EQUAL' && leaf.op !== 'IN') return [];
  const names = [...(leaf.value!.arrayValue?.values ?? [leaf.value!])].sort(compareValues);
  const op = isLower ? 'GREATER_THAN_OR_EQUAL' : 'LESS_THAN_OR_EQUAL';
  return [{ fieldPath: NAME_FIELD, op, value: names.at(isLower ? 0 : -1) }];
}
