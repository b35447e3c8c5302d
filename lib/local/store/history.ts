import { compareNames } from '../../values/ordering';
import type { Micros } from './clock';
import type { Change, StoredDocument } from './document';
import type { ScanStart, Snapshot } from './document-table';
import type { Scope } from './scope';
import { firstIndex } from './sorted-list';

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

/** The present, with the documents that have changed since put back as they were. */
class PastSnapshot implements Snapshot {
  #sorted?: StoredDocument[];
  #unborn?: Set<string>;

  constructor(
    private readonly present: Snapshot,
    private readonly earlier: ReadonlyMap<string, StoredDocument | undefined>,
  ) {}

  get(name: string): StoredDocument | undefined {
    return this.earlier.has(name) ? this.earlier.get(name) : this.present.get(name);
  }

  *scan(scope: Scope, start: ScanStart = {}): Generator<StoredDocument> {
    const sign = start.descending ? -1 : 1;
    const restored = this.#restored().filter((old) => scope.contains(old.path) && (start.started?.(old) ?? true));
    if (start.descending) restored.reverse();
    let next = 0;
    for (const document of this.present.scan(scope, start)) {
      while (next < restored.length && compareNames(restored[next].path, document.path) * sign <= 0) {
        yield restored[next++];
      }
      if (!this.earlier.has(document.name)) yield document;
    }
    yield* restored.slice(next);
  }

  firstPath(started: (path: string) => boolean): string | undefined {
    const restored = this.#restored();
    const old: string | undefined = restored[firstIndex(restored, ({ path }) => started(path))]?.path;
    let kept = this.present.firstPath(started);
    while (kept !== undefined && this.#isUnborn(kept)) {
      const passed: string = kept;
      kept = this.present.firstPath((path) => compareNames(path, passed) > 0);
    }
    return old === undefined || (kept !== undefined && compareNames(kept, old) < 0) ? kept : old;
  }

  #isUnborn(path: string): boolean {
    this.#unborn ??= new Set(
      [...this.earlier].flatMap(([name, old]) => (old ? [] : (this.present.get(name)?.path ?? []))),
    );
    return this.#unborn.has(path);
  }

  #restored(): StoredDocument[] {
    return (this.#sorted ??= [...this.earlier.values()]
      .filter((document) => document !== undefined)
      .sort((a, b) => compareNames(a.path, b.path)));
  }
}
