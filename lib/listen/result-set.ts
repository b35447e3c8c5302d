import { NAME_FIELD } from '../values/field-path';
import { compareNames, comparePaths } from '../values/ordering';
import { documentComparator, effectiveOrder } from '../values/query-order';
import type { WireDocument, WireOrder } from '../values/wire';
import { applyEdits, type Compare, type Edit } from './sorted-edits';
import type { WatchSnapshot, WatchTarget } from './watcher';

/** Documents' new versions by name; undefined for one that is no longer among the results. */
export type Updates = Map<string, WireDocument | undefined>;

/** The order in which a target's documents are presented. */
export function orderOf(target: WatchTarget): Compare<WireDocument> {
  if ('document' in target) return (a, b) => compareNames(a.name, b.name);
  const order = effectiveOrder(target.query.structuredQuery);
  const compare = target.idsAsText ? comparatorWithIdsAsText(order) : documentComparator(order);
  return target.reversed ? (a, b) => compare(b, a) : compare;
}

function comparatorWithIdsAsText(order: readonly WireOrder[]): Compare<WireDocument> {
  const at = order.findIndex(({ field }) => field.fieldPath === NAME_FIELD);
  const byFields = documentComparator(order.slice(0, at));
  const sign = order[at].direction === 'DESCENDING' ? -1 : 1;
  return (a, b) => byFields(a, b) || sign * comparePaths(a.name.split('/'), b.name.split('/'));
}

/** A target's results as last published, in order and by name. */
export class ResultSet {
  readonly #compare: Compare<WireDocument>;
  readonly #byName = new Map<string, WireDocument>();
  #documents: readonly WireDocument[] = [];
  #published = false;

  constructor(target: WatchTarget) {
    this.#compare = orderOf(target);
  }

  get size(): number {
    return this.#byName.size;
  }

  has(name: string): boolean {
    return this.#byName.has(name);
  }

  /** Updates that remove every document: the start of a read from scratch. */
  removalOfAll(): Updates {
    return new Map(this.#documents.map(({ name }) => [name, undefined]));
  }

  /** Applies the updates. Gives a snapshot the first time, and after that only if something has changed. */
  advance(updates: Updates, readTime: string): WatchSnapshot | undefined {
    const edits: Edit<WireDocument>[] = [];
    for (const [name, after] of updates) {
      const before = this.#byName.get(name);
      if (before?.updateTime !== after?.updateTime) edits.push({ before, after });
    }
    if (edits.length === 0 && this.#published) return undefined;

    const { items, changes } = applyEdits(this.#documents, edits, this.#compare);
    for (const { type, item } of changes) {
      if (type === 'removed') this.#byName.delete(item.name);
      else this.#byName.set(item.name, item);
    }
    this.#documents = items;
    this.#published = true;
    return {
      documents: items,
      changes: changes.map(({ type, item, oldIndex, newIndex }) => ({ type, document: item, oldIndex, newIndex })),
      readTime,
    };
  }
}
