import type { Apparent, TransformOf } from '../codec/data-types';
import { describeValue } from '../codec/kinds';
import { enterPath, parsePath, type Shape } from '../codec/member-path';
import type { Path, ValueAt } from '../codec/path-types';
import { Writer } from '../codec/writer';
import { formatFieldPath, pathsOverlap } from '../values/field-path';
import { asTransform, type Transform } from '../values/transforms';
import type { PendingTransforms } from './pending-transforms';
import type { Tracked } from './tracking';

declare const owner: unique symbol;

interface Of<T> {
  readonly [owner]?: T;
}

/** Transforms that wait for a model's next save. They run after its changed fields are written. */
export interface TransformQueue<Owner> extends Of<Owner> {
  /** Queues a transform, in place of any that waits at that path. */
  set<T, P extends Path<T>>(this: Of<Apparent<T> | Tracked>, path: P, transform: TransformOf<ValueAt<T, P>>): void;
  /** Takes back the transform at a path. Returns whether there was one. */
  delete<T>(this: Of<Apparent<T> | Tracked>, path: Path<T>): boolean;
  /** Takes back all of them. */
  clear(): void;
}

/** A model's `$transforms`, which checks each path and transform before it is queued. */
export function transformQueue(
  shape: Shape,
  pending: PendingTransforms,
): { set(path: string, transform: Transform): void; delete(path: string): boolean; clear(): void } {
  const newWriter = (): Writer => new Writer({ purpose: 'patch', database: '', subject: shape.subject });
  return {
    set(text, given) {
      const writer = newWriter();
      const path = parsePath(text, writer);
      enterPath(shape, path, writer);
      const transform =
        asTransform(given) ?? writer.fail(`expected a transform such as increment(1), found ${describeValue(given)}`);
      for (const other of pending.all) {
        if (other.path.length !== path.length && pathsOverlap(other.path, path))
          writer.fail(`it overlaps the queued transform of ${formatFieldPath(other.path)}; keep one`);
      }
      pending.add(path, transform);
    },
    delete: (text) => pending.drop(parsePath(text, newWriter())),
    clear: () => pending.clear(),
  };
}
