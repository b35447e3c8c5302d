import { segmentsOf } from '../../values/field-path';
import type { Segments } from '../../values/fields';
import { compareNames, compareValues } from '../../values/ordering';
import type { WireValue } from '../../values/wire';
import type { IndexField } from '../indexes/definitions';
import type { StoredDocument } from './document';
import { valueAt } from './mask';
import { SortedList } from './sorted-list';

/** A document's place in the lists and indexes, which an update leaves alone. */
export interface Slot {
  readonly path: string;
  document: StoredDocument;
}

export interface IndexEntry {
  /** The document's value for each field of the index but the last, which is the name. */
  readonly keys: readonly WireValue[];
  readonly slot: Slot;
}

/** An index, as a query reads it. */
export interface IndexReader {
  /** The entries in either direction, from the first in that direction that has `started`. */
  from(started: (entry: IndexEntry) => boolean, descending: boolean): Iterable<IndexEntry>;
}

/**
 * Documents in the order of some fields, of which the last is `__name__`. A document that lacks one has no entry.
 * The first field may be `CONTAINS`, and then a document has an entry for each distinct element.
 */
export class FieldIndex implements IndexReader {
  readonly #paths: Segments[];
  readonly #signs: number[];
  readonly #byElement: boolean;
  readonly #entries: SortedList<IndexEntry>;

  constructor(fields: readonly IndexField[], slots: readonly Slot[]) {
    this.#paths = fields.slice(0, -1).map(({ fieldPath }) => segmentsOf(fieldPath));
    this.#signs = fields.map(({ order }) => (order === 'DESCENDING' ? -1 : 1));
    this.#byElement = fields[0].arrayConfig === 'CONTAINS';
    const entries = slots.flatMap((slot) => this.#entriesOf(slot, this.#valuesOf(slot.document)));
    this.#entries = new SortedList(this.compare, entries.sort(this.compare));
  }

  readonly compare = (a: IndexEntry, b: IndexEntry): number => {
    for (let i = 0; i < a.keys.length; i++) {
      const order = compareValues(a.keys[i], b.keys[i]);
      if (order !== 0) return order * this.#signs[i];
    }
    return compareNames(a.slot.path, b.slot.path) * this.#signs[a.keys.length];
  };

  from(started: (entry: IndexEntry) => boolean, descending: boolean): Iterable<IndexEntry> {
    return this.#entries.from(started, descending);
  }

  /** Follows a document's creation, change or deletion. */
  update(slot: Slot, before: StoredDocument | undefined, after: StoredDocument | undefined): void {
    const [old, fresh] = [this.#valuesOf(before), this.#valuesOf(after)];
    if (old && fresh && old.every((value, i) => value === fresh[i] || compareValues(value, fresh[i]) === 0)) return;
    for (const entry of this.#entriesOf(slot, old)) this.#entries.remove(entry);
    for (const entry of this.#entriesOf(slot, fresh)) this.#entries.add(entry);
  }

  #valuesOf(document: StoredDocument | undefined): WireValue[] | undefined {
    const values = document && this.#paths.map((path) => valueAt(document.fields, path));
    return values?.every((value) => value !== undefined) ? values : undefined;
  }

  #entriesOf(slot: Slot, values: WireValue[] | undefined): IndexEntry[] {
    if (!values) return [];
    if (!this.#byElement) return [{ keys: values, slot }];
    const elements = (values[0].arrayValue?.values ?? []).toSorted(compareValues);
    return elements
      .filter((element, i) => i === 0 || compareValues(elements[i - 1], element) !== 0)
      .map((element) => ({ keys: values.with(0, element), slot }));
  }
}
