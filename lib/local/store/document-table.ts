import { compareNames } from '../../values/ordering';
import type { IndexField } from '../indexes/definitions';
import type { StoredDocument } from './document';
import type { IndexReader, Slot } from './field-index';
import { IndexCache } from './index-cache';
import { childPath, collectionIdOf, type Scope } from './scope';
import { SortedList } from './sorted-list';

/** Where a scan in name order begins, and which way it goes. */
export interface ScanStart {
  descending?: boolean;
  /** False for the documents that lie before the beginning. */
  started?: (document: StoredDocument) => boolean;
}

/** A database's documents at one moment. A scan must be finished before the next commit. */
export interface Snapshot {
  get(name: string): StoredDocument | undefined;
  scan(scope: Scope, start?: ScanStart): Iterable<StoredDocument>;
  /** A collection or collection group in the order of some fields. */
  index(scope: Scope, fields: readonly IndexField[]): IndexReader;
  /** The first path of a document, in name order, that has `started`. */
  firstPath(started: (path: string) => boolean): string | undefined;
}

const byPath = (a: Slot, b: Slot): number => compareNames(a.path, b.path);

/** The present documents of a database: by name, in name order for all and for each collection id, and indexed. */
export class DocumentTable implements Snapshot {
  readonly #slots = new Map<string, Slot>();
  readonly #all: SortedList<Slot>;
  readonly #groups = new Map<string, SortedList<Slot>>();
  readonly #indexes = new IndexCache();

  /** `documents` must have distinct names. */
  constructor(documents: Iterable<StoredDocument> = []) {
    const slots = Array.from(documents, (document) => ({ path: document.path, document }));
    // JavaScript's own order is quick and nearly right, which leaves the exact sort about one comparison a document.
    slots.sort((a, b) => (a.path < b.path ? -1 : 1)).sort(byPath);
    const groups = new Map<string, Slot[]>();
    for (const slot of slots) {
      this.#slots.set(slot.document.name, slot);
      const collectionId = collectionIdOf(slot.path);
      if (!groups.get(collectionId)?.push(slot)) groups.set(collectionId, [slot]);
    }
    this.#all = new SortedList(byPath, slots);
    for (const [collectionId, members] of groups) this.#groups.set(collectionId, new SortedList(byPath, members));
  }

  get size(): number {
    return this.#slots.size;
  }

  /** Every document, in name order. */
  documents(): StoredDocument[] {
    return Array.from(
      this.#all.from(() => true),
      ({ document }) => document,
    );
  }

  get(name: string): StoredDocument | undefined {
    return this.#slots.get(name)?.document;
  }

  put(document: StoredDocument): void {
    const known = this.#slots.get(document.name);
    if (known) {
      this.#indexes.update(known, known.document, document);
      known.document = document;
      return;
    }
    const slot = { path: document.path, document };
    const collectionId = collectionIdOf(slot.path);
    if (!this.#groups.has(collectionId)) this.#groups.set(collectionId, new SortedList(byPath));
    this.#groups.get(collectionId)!.add(slot);
    this.#all.add(slot);
    this.#slots.set(document.name, slot);
    this.#indexes.update(slot, undefined, document);
  }

  delete(name: string): void {
    const slot = this.#slots.get(name);
    if (!slot) return;
    const collectionId = collectionIdOf(slot.path);
    const group = this.#groups.get(collectionId)!;
    group.remove(slot);
    if (group.isEmpty) this.#groups.delete(collectionId);
    this.#all.remove(slot);
    this.#slots.delete(name);
    this.#indexes.update(slot, slot.document, undefined);
  }

  *scan(scope: Scope, { descending = false, started }: ScanStart = {}): Generator<StoredDocument> {
    const list = scope.collectionId === undefined ? this.#all : this.#groups.get(scope.collectionId);
    const hasStarted = ({ path, document }: Slot): boolean => {
      const side = scope.side(path);
      return side === 0 ? (started?.(document) ?? true) : side < 0 === descending;
    };
    let slots = list?.from(hasStarted, descending);
    for (let slot: Slot | undefined; (slot = slots?.next().value);) {
      if (scope.contains(slot.path)) {
        yield slot.document;
        continue;
      }
      if (scope.side(slot.path) !== 0) return;
      // Subcollections of the same id lie in between, and may be of any size.
      const branch = scope.branchOf(slot.path);
      if (branch === undefined) continue;
      const isPast = ({ path }: Slot): boolean =>
        descending ? compareNames(path, branch) <= 0 : follows(path, branch);
      slots = list!.from(isPast, descending);
    }
  }

  index(scope: Scope, fields: readonly IndexField[]): IndexReader {
    return this.#indexes.get(scope, fields, () => Array.from(this.scan(scope), ({ name }) => this.#slots.get(name)!));
  }

  firstPath(started: (path: string) => boolean): string | undefined {
    return this.#all.from((slot) => started(slot.path)).next().value?.path;
  }
}

/** Whether a path sorts after another and after all that lies under it. */
function follows(path: string, other: string): boolean {
  return compareNames(path, other) > 0 && !path.startsWith(`${other}/`);
}

/** The ids directly under a path that lead to any document, in order, from the one that follows `afterId`. */
export function* childIds(snapshot: Snapshot, parentPath: string, afterId?: string): Generator<string> {
  const prefix = childPath(parentPath, '');
  for (let id = afterId; ;) {
    const passed = id;
    const next = snapshot.firstPath((path) =>
      passed === undefined ? parentPath === '' || compareNames(path, parentPath) > 0 : follows(path, prefix + passed),
    );
    if (!next?.startsWith(prefix)) return;
    id = next.slice(prefix.length).split('/', 1)[0];
    yield id;
  }
}
