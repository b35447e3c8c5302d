import type { QueryTarget, WireDocument } from '../values/wire';

/** A query, or one document by its full name. */
export type WatchTarget = WatchedQuery | { document: string };

export interface WatchedQuery {
  query: QueryTarget;
  /** Presents the results in the opposite order. */
  reversed?: boolean;
  /** Ids sort as plain text, as on the Enterprise edition. On Standard, those like `__id7__` come first, by number. */
  idsAsText?: boolean;
}

/** One step from the previous results to the present ones. An index that does not apply is -1. */
export interface WatchChange {
  type: 'added' | 'modified' | 'removed';
  document: WireDocument;
  oldIndex: number;
  newIndex: number;
}

/** A target's results as they were at `readTime`. */
export interface WatchSnapshot {
  documents: readonly WireDocument[];
  changes: readonly WatchChange[];
  readTime: string;
}

/** Gets the first snapshot and one for each change. Nothing follows an error. No method may throw. */
export interface WatchObserver {
  next(snapshot: WatchSnapshot): void;
  error(error: Error): void;
  /** The watch goes on, but is getting no updates for now. Called once for each outage. */
  outage?(error: Error): void;
  /** A stream has failed, and the target is sent again on another. */
  retry?(): void;
}

/** A source of snapshots, pushed or polled. */
export interface Watcher {
  /** Starts watching, and returns the function that stops it. The observer is never called before this returns. */
  watch(database: string, target: WatchTarget, observer: WatchObserver): () => void;
}
