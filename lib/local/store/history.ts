import type { Micros } from './clock';
import type { Change, StoredDocument } from './document';
import type { Snapshot } from './document-table';
import { PastSnapshot } from './past-snapshot';

export const MAX_AGE: Micros = 3600 * 1e6;
const MAX_VERSIONS = 100_000;
const MAX_BYTES = 64 * 1024 * 1024;

/** What a document was until `time`. */
interface Superseded {
  time: Micros;
  name: string;
  document: StoredDocument | undefined;
}

/** What recent commits replaced, from which the past is worked out. Bounded in age, number and size. */
export class History {
  #versions: Superseded[] = [];
  #bytes = 0;
  #horizon: Micros = -Infinity;

  /** Whether the state at a time can still be worked out. */
  reaches(time: Micros): boolean {
    return time >= this.#horizon;
  }

  record(changes: readonly Change[], time: Micros): void {
    for (const { name, before } of changes) {
      this.#versions.push({ time, name, document: before });
      this.#bytes += before?.size ?? 0;
    }
    // Trimmed a quarter at a time, so that a commit does not pay for moving the whole list.
    if (this.#exceeds(0, time, 1.25)) this.#trim(time);
  }

  /** Forgets everything before a time. */
  restart(time: Micros): void {
    this.#versions = [];
    this.#bytes = 0;
    this.#horizon = time;
  }

  snapshotAt(time: Micros, present: Snapshot): Snapshot {
    const earlier = new Map<string, StoredDocument | undefined>();
    for (let i = this.#versions.length - 1; i >= 0 && this.#versions[i].time > time; i--) {
      earlier.set(this.#versions[i].name, this.#versions[i].document);
    }
    return earlier.size === 0 ? present : new PastSnapshot(present, earlier);
  }

  #exceeds(first: number, now: Micros, slack: number): boolean {
    return (
      this.#versions.length - first > MAX_VERSIONS * slack ||
      this.#bytes > MAX_BYTES * slack ||
      now - (this.#versions[first]?.time ?? now) > MAX_AGE * slack
    );
  }

  #trim(now: Micros): void {
    let first = 0;
    for (; this.#exceeds(first, now, 1); first++) {
      this.#bytes -= this.#versions[first].document?.size ?? 0;
      this.#horizon = this.#versions[first].time;
    }
    this.#versions = this.#versions.slice(first);
  }
}
