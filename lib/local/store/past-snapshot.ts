import { compareNames } from '../../values/ordering';
import type { IndexField } from '../indexes/definitions';
import type { StoredDocument } from './document';
import type { ScanStart, Snapshot } from './document-table';
import { FieldIndex, type IndexReader } from './field-index';
import { mergeSorted } from './merge-sorted';
import type { Scope } from './scope';
import { firstIndex } from './sorted-list';

/** The present, with the documents that have changed since put back as they were. */
export class PastSnapshot implements Snapshot {
  #sorted?: StoredDocument[];
  #createdSince?: Set<string>;

  constructor(
    private readonly present: Snapshot,
    private readonly earlier: ReadonlyMap<string, StoredDocument | undefined>,
  ) {}

  get(name: string): StoredDocument | undefined {
    return this.earlier.has(name) ? this.earlier.get(name) : this.present.get(name);
  }

  scan(scope: Scope, start: ScanStart = {}): Iterable<StoredDocument> {
    const sign = start.descending ? -1 : 1;
    const restored = this.#restored().filter((old) => scope.contains(old.path) && (start.started?.(old) ?? true));
    if (start.descending) restored.reverse();
    const unchanged = this.#unchanged(this.present.scan(scope, start), (document) => document);
    return mergeSorted([restored, unchanged], (a, b) => compareNames(a.path, b.path) * sign);
  }

  index(scope: Scope, fields: readonly IndexField[]): IndexReader {
    const present = this.present.index(scope, fields);
    const slots = this.#restored().map((document) => ({ path: document.path, document }));
    const restored = new FieldIndex(
      fields,
      slots.filter(({ path }) => scope.contains(path)),
    );
    return {
      from: (started, descending) =>
        mergeSorted(
          [
            restored.from(started, descending),
            this.#unchanged(present.from(started, descending), ({ slot }) => slot.document),
          ],
          descending ? (a, b) => restored.compare(b, a) : restored.compare,
        ),
    };
  }

  firstPath(started: (path: string) => boolean): string | undefined {
    const restored = this.#restored();
    const old: string | undefined = restored[firstIndex(restored, ({ path }) => started(path))]?.path;
    let kept = this.present.firstPath(started);
    while (kept !== undefined && this.#wasCreatedSince(kept)) {
      const passed: string = kept;
      kept = this.present.firstPath((path) => compareNames(path, passed) > 0);
    }
    return old === undefined || (kept !== undefined && compareNames(kept, old) < 0) ? kept : old;
  }

  *#unchanged<T>(items: Iterable<T>, documentOf: (item: T) => StoredDocument): Generator<T> {
    for (const item of items) if (!this.earlier.has(documentOf(item).name)) yield item;
  }

  #wasCreatedSince(path: string): boolean {
    this.#createdSince ??= new Set(
      [...this.earlier].flatMap(([name, old]) => (old ? [] : (this.present.get(name)?.path ?? []))),
    );
    return this.#createdSince.has(path);
  }

  #restored(): StoredDocument[] {
    return (this.#sorted ??= [...this.earlier.values()]
      .filter((document) => document !== undefined)
      .sort((a, b) => compareNames(a.path, b.path)));
  }
}
