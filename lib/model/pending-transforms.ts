import { formatFieldPath } from '../values/field-path';
import type { Segments } from '../values/fields';
import type { Transform } from '../values/transforms';

/** A transform that waits for a save. */
export interface QueuedTransform {
  readonly path: Segments;
  readonly transform: Transform;
}

/** One model's transforms, from being queued, through being claimed by a save, to being applied. */
export class PendingTransforms {
  /** By property path. */
  readonly #queued = new Map<string, QueuedTransform>();
  /** A write that is on its way carries these, so no other may. */
  readonly #claimed = new Set<QueuedTransform>();

  get all(): QueuedTransform[] {
    return [...this.#queued.values()];
  }

  isClaimed(queued: QueuedTransform): boolean {
    return this.#claimed.has(queued);
  }

  /** Queues a transform, in place of any at its path. */
  add(path: Segments, transform: Transform): void {
    this.#queued.set(formatFieldPath(path), { path, transform });
  }

  /** Takes back the transform at a path. Returns whether there was one. */
  drop(path: Segments): boolean {
    return this.#queued.delete(formatFieldPath(path));
  }

  clear(): void {
    this.#queued.clear();
  }

  /** A save carries these transforms. */
  claim(transforms: readonly QueuedTransform[]): void {
    for (const queued of transforms) this.#claimed.add(queued);
  }

  /** The save that claimed these transforms failed, so the next one carries them. */
  release(transforms: readonly QueuedTransform[]): void {
    for (const queued of transforms) this.#claimed.delete(queued);
  }

  /** These transforms were applied. One that has since taken the place of any of them stays. */
  complete(transforms: readonly QueuedTransform[]): void {
    this.release(transforms);
    for (const queued of transforms)
      if (this.#queued.get(formatFieldPath(queued.path)) === queued) this.drop(queued.path);
  }

  /** Takes back what was queued and dropped between two states of the queue. */
  revert(before: readonly QueuedTransform[], after: readonly QueuedTransform[]): void {
    this.complete(after.filter((queued) => !before.includes(queued)));
    for (const queued of before.filter((earlier) => !after.includes(earlier))) {
      const key = formatFieldPath(queued.path);
      if (!this.#queued.has(key)) this.#queued.set(key, queued);
    }
  }
}
