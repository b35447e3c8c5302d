import { compareTimes } from '../values/timestamp';
import type { WireDocument } from '../values/wire';
import type { WireTarget } from './listen-stream';
import { ResultSet, type Updates } from './result-set';
import type { WatchSnapshot, WatchTarget } from './watcher';

/** What is known of one target: its published results, and the updates since. It is kept when its stream is replaced. */
export class TargetState {
  readonly #target: WatchTarget;
  readonly #results: ResultSet;
  #updates: Updates = new Map();
  #current = false;
  #resumeToken: string | undefined;
  /** While the server replays from a resume token: the time that it has yet to catch up with. */
  #resumedAt: string | undefined;
  #readTime: string | undefined;

  constructor(target: WatchTarget) {
    this.#target = target;
    this.#results = new ResultSet(target);
  }

  /** Whether the server has sent all that it had when the target was added or reset. */
  get current(): boolean {
    return this.#current;
  }

  /** Whether the server was given a resume token, and has not yet shown that it accepts it. */
  get resuming(): boolean {
    return this.#resumedAt !== undefined;
  }

  /** How many documents match, counting updates that are not yet published. */
  get size(): number {
    let size = this.#results.size;
    for (const [name, document] of this.#updates) {
      size += Number(document !== undefined) - Number(this.#results.has(name));
    }
    return size;
  }

  /** Goes back to the last published point, and gives the target to send so that the server goes on from there. */
  start(targetId: number): WireTarget {
    const target = this.#target;
    const subject = 'document' in target ? { documents: { documents: [target.document] } } : { query: target.query };
    if (this.#resumeToken === undefined) {
      this.reset();
      return { ...subject, targetId };
    }
    this.#current = false;
    this.#updates = new Map();
    this.#resumedAt = this.#readTime;
    return { ...subject, targetId, resumeToken: this.#resumeToken, expectedCount: this.#results.size };
  }

  /** Forgets which documents match. Those that are not sent again show as removed in the next snapshot. */
  reset(): void {
    this.#current = false;
    this.#updates = this.#results.removalOfAll();
    this.#resumeToken = undefined;
    this.#resumedAt = undefined;
  }

  put(document: WireDocument): void {
    this.#updates.set(document.name, document);
  }

  drop(name: string): void {
    this.#updates.set(name, undefined);
  }

  markCurrent(): void {
    this.#current = true;
  }

  /** Takes a point at which the stream is consistent, and gives the snapshot to publish, if there is one. */
  reach(readTime: string, resumeToken: string | undefined): WatchSnapshot | undefined {
    if (!this.#current) return undefined;
    if (this.#resumedAt !== undefined && compareTimes(readTime, this.#resumedAt) < 0) return undefined;
    const snapshot = this.#results.advance(this.#updates, readTime);
    this.#updates.clear();
    // Without a new token, the old one is kept only if the results are unchanged.
    if (resumeToken || snapshot) this.#resumeToken = resumeToken || undefined;
    this.#resumedAt = undefined;
    this.#readTime = readTime;
    return snapshot;
  }
}
