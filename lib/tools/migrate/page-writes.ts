import type { PendingWrite } from '../../commit/commit';
import type { ReadSubject } from '../../commit/unit-of-work';
import { guardVersions } from '../../commit/version-guards';
import { nameOfWrite } from '../../values/fields';
import { MAX_TRANSFORMS } from '../../values/size';
import type { Write } from '../../values/wire';
import type { Step } from './step';

export const MAX_PAGE_WRITES = 250;
/** Of JSON, well within the 10 MiB that a request holds. */
const MAX_PAGE_BYTES = 4_000_000;

/** Gathers the steps of one commit, such that it has the effect of committing them one after another. */
export class PageWrites {
  readonly steps: Step[] = [];
  /** For each document that is written: how many transforms it gets, or Infinity if it gets anything else. */
  readonly #written = new Map<string, number>();
  readonly #versions = new Map<string, string | undefined>();
  #count = 0;
  #bytes = 0;

  /** Whether an earlier step writes this document, so that what was read of it is out of date. */
  writesTo(name: string): boolean {
    return this.#written.has(name);
  }

  /** Adds a step, unless it has to wait for the next page. The first is always taken. */
  add(step: Step): boolean {
    const writes = writesOf(step).map(({ write }) => write);
    const bytes = Buffer.byteLength(JSON.stringify([writes, ...step.versions]));
    const fits = this.#count + writes.length <= MAX_PAGE_WRITES && this.#bytes + bytes <= MAX_PAGE_BYTES;
    if (this.steps.length > 0 && (!fits || this.#dependsOnOthers(step, writes))) return false;
    this.steps.push(step);
    this.#count += writes.length;
    this.#bytes += bytes;
    for (const write of writes) this.#written.set(nameOfWrite(write), this.#transformsAfter(write));
    for (const [name, version] of step.versions) this.#versions.set(name, version);
    return true;
  }

  /** The commit. Each document that `up` saw is guarded, whether or not it is changed. */
  toCommit(): { pending: PendingWrite[]; checks: Write[] } {
    const pending = this.steps.flatMap(writesOf);
    return { pending, checks: guardVersions(pending, this.#versions).checks };
  }

  #dependsOnOthers({ reads, versions }: Step, writes: readonly Write[]): boolean {
    const sawAnother = ([name, version]: [string, string | undefined]): boolean =>
      this.#versions.has(name) && this.#versions.get(name) !== version;
    return (
      reads.some((subject) => this.#isStale(subject)) ||
      writes.some((write) => this.#collides(write)) ||
      [...versions].some(sawAnother)
    );
  }

  #isStale(subject: ReadSubject): boolean {
    if ('names' in subject) return subject.names.some((name) => this.writesTo(name));
    return [...this.#written.keys()].some((name) => subject.covers(name));
  }

  /** A second write to a document may rest on a read that missed the first. Only transforms are safe to add up. */
  #collides(write: Write): boolean {
    return this.writesTo(nameOfWrite(write)) && this.#transformsAfter(write) > MAX_TRANSFORMS;
  }

  #transformsAfter(write: Write): number {
    const onlyTransforms = write.updateMask !== undefined && !write.updateMask.fieldPaths?.length;
    if (!onlyTransforms || write.currentDocument?.updateTime) return Infinity;
    return (this.#written.get(nameOfWrite(write)) ?? 0) + (write.updateTransforms?.length ?? 0);
  }
}

/** The edit goes without its callbacks, since nothing needs the stored result. */
function writesOf({ edit, writes }: Step): PendingWrite[] {
  return edit ? [{ write: edit.write }, ...writes] : [...writes];
}
