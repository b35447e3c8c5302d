import { formatFieldPath } from '../../../values/field-path';
import type { Segments } from '../../../values/fields';
import type { CheckedWrite } from '../../store/stage-writes';
import type { Method } from '../syntax/ast';
import type { Value } from '../values/value';

/** All that a commit does to one document, which rules judge at once. */
export interface DocumentWrite {
  readonly name: string;
  readonly method: Method;
  /** `request.writeFields` and `request.transforms`. */
  readonly members: Record<'writeFields' | 'transforms', Value>;
}

/** Groups a commit's writes by document. A `verify` changes nothing, and is left out. */
export function documentWrites(writes: readonly CheckedWrite[], exists: (name: string) => boolean): DocumentWrite[] {
  const byName = new Map<string, CheckedWrite[]>();
  for (const write of writes) {
    if (write.operation !== 'verify' && !byName.get(write.name)?.push(write)) byName.set(write.name, [write]);
  }
  return Array.from(byName, ([name, its]) => {
    const [{ precondition }] = its;
    const isUpdate = typeof precondition === 'boolean' ? precondition : exists(name);
    const method = its.at(-1)!.operation === 'delete' ? 'delete' : isUpdate ? 'update' : 'create';
    const updates = its.filter((write) => write.operation === 'update');
    const transformed = updates.flatMap(({ transforms }) => transforms.map(({ path }) => path));
    // A write without a mask replaces every field, so no list could name what it touches.
    const isMasked = updates.length === its.length && updates.every(({ mask }) => mask !== undefined);
    const written = [...updates.flatMap(({ mask = [] }) => mask), ...transformed];
    const members = {
      writeFields: isMasked ? pathList(written) : null,
      transforms: transformed.length > 0 ? pathList(transformed) : null,
    };
    return { name, method, members };
  });
}

function pathList(paths: readonly Segments[]): string[] {
  return [...new Set(paths.map(formatFieldPath))];
}
