import type { StoredDocument } from '../store/document';
import type { Contents } from './entries';

/** About what a document's times and punctuation take in the file. */
const OVERHEAD = 100;

/** Estimates how much of a data file is taken by versions that later commits have replaced or deleted. */
export class Usage {
  #written = 0;
  #superseded = 0;

  /** The usage of a file that has just been written anew. */
  static of({ seed, databases }: Contents): Usage {
    const usage = new Usage();
    for (const documents of [seed, ...databases.values()]) for (const each of documents) usage.count(undefined, each);
    return usage;
  }

  get isMostlyWaste(): boolean {
    return this.#superseded * 2 > this.#written;
  }

  /** Counts one change to one document. */
  count(before: StoredDocument | undefined, after: StoredDocument | undefined): void {
    this.#written += OVERHEAD + (after?.size ?? 0);
    if (before) this.#superseded += OVERHEAD + before.size;
    if (!after) this.#superseded += OVERHEAD;
  }
}
