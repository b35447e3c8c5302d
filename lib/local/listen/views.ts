import type { QueryPlan } from '../query/query-plan';
import type { Change, StoredDocument } from '../store/document';
import type { Snapshot } from '../store/document-table';
import { firstIndex } from '../store/sorted-list';
import type { Store } from '../store/store';
import { topics } from './watch-hub';

/** How many matches beyond a limit are kept at hand, to take the place of those that leave. */
const RESERVE = 64;

/** What a commit means for one document of a view: it is there (new or changed), or it is no longer. */
export type ViewChange = { present: StoredDocument } | { gone: string };

/** The documents that a target watches. */
export interface View {
  readonly topics: readonly string[];
  contents(snapshot: Snapshot): StoredDocument[];
  /** What a commit, already applied, changes in the view. */
  absorb(changes: readonly Change[]): ViewChange[];
}

export function documentsView(names: readonly string[]): View {
  const distinct = [...new Set(names)];
  return {
    topics: distinct.map(topics.document),
    contents: (snapshot) => distinct.flatMap((name) => snapshot.get(name) ?? []),
    absorb: (changes) => changes.map(({ name, after }) => (after ? { present: after } : { gone: name })),
  };
}

export function queryView(plan: QueryPlan, store: Store): View {
  const { collectionId, allDescendants } = plan.scope;
  const isOneCollection = collectionId !== undefined && !allDescendants;
  const topic = isOneCollection
    ? topics.collection(`${plan.target.parent}/${collectionId}`)
    : topics.group(collectionId);
  const window = plan.offset > 0 || plan.reach < Infinity ? new Window(plan, store) : undefined;
  return {
    topics: [topic],
    contents: (snapshot) =>
      window && snapshot === store.present ? window.shown : plan.firstMatches(snapshot).slice(plan.offset),
    absorb: (changes) => {
      const relevant = changes.filter(({ before, after }) => plan.matches(before) || plan.matches(after));
      if (window && relevant.length > 0) return window.absorb(relevant);
      return relevant.map(({ name, after }) => (plan.matches(after) ? { present: after } : { gone: name }));
    },
  };
}

/** The result of a query with a limit or an offset, where one document's change can move others in and out. */
class Window {
  /** The first matches, in order: those skipped, those shown and a reserve. */
  #leading: StoredDocument[] = [];
  /** Whether there are no matches beyond those. */
  #isAll = false;

  constructor(
    private readonly plan: QueryPlan,
    private readonly store: Store,
  ) {
    this.#refill();
  }

  get shown(): StoredDocument[] {
    return this.#leading.slice(this.plan.offset, this.plan.reach);
  }

  absorb(changes: readonly Change[]): ViewChange[] {
    const [earlier, later] = this.#canAbsorb(changes.length) ? this.#shift(changes) : this.#reload();
    const now = new Set(later.map(({ name }) => name));
    const before = new Set(earlier);
    return [
      ...earlier.filter(({ name }) => !now.has(name)).map(({ name }) => ({ gone: name })),
      ...later.filter((document) => !before.has(document)).map((present) => ({ present })),
    ];
  }

  /** Whether the reserve would last if every change took a document away. */
  #canAbsorb(count: number): boolean {
    return count <= RESERVE && (this.#isAll || this.#leading.length - count >= this.plan.reach);
  }

  /** Runs the query again. Gives what was shown and what is. */
  #reload(): [StoredDocument[], StoredDocument[]] {
    const earlier = this.shown;
    this.#refill();
    return [earlier, this.shown];
  }

  /** Moves the changed documents. Gives what was shown and what is, of the documents for which that can differ. */
  #shift(changes: readonly Change[]): [StoredDocument[], StoredDocument[]] {
    const { plan } = this;
    // Each change moves the others by one place at most, so only those near an edge can cross it.
    const candidates = new Set([
      ...[plan.offset, plan.reach].flatMap((edge) =>
        this.#leading.slice(Math.max(0, edge - changes.length), edge + changes.length),
      ),
      ...changes.flatMap(({ before, after }) => [before, after]).filter((version) => plan.matches(version)),
    ]);
    const earlier = [...candidates].filter((document) => this.#shows(document));
    for (const { before, after } of changes) {
      const from = plan.matches(before) ? this.#placeOf(before) : Infinity;
      if (from < this.#leading.length) this.#leading.splice(from, 1);
      if (!plan.matches(after)) continue;
      const to = this.#placeOf(after);
      if (to < this.#leading.length || this.#isAll) this.#leading.splice(to, 0, after);
    }
    if (this.#leading.splice(plan.reach + RESERVE).length > 0) this.#isAll = false;
    return [earlier, [...candidates].filter((document) => this.#shows(document))];
  }

  #shows(document: StoredDocument): boolean {
    const place = this.#placeOf(document);
    return this.#leading[place] === document && place >= this.plan.offset && place < this.plan.reach;
  }

  #placeOf(document: StoredDocument): number {
    return firstIndex(this.#leading, (other) => this.plan.compare(other, document) >= 0);
  }

  #refill(): void {
    this.#leading = this.plan.firstMatches(this.store.present, this.plan.reach + RESERVE);
    this.#isAll = this.#leading.length < this.plan.reach + RESERVE;
  }
}
