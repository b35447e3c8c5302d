import { nameOfWrite } from '../values/fields';
import type { Write } from '../values/wire';

/** Whether writes that apply together can be sent again although they may have applied already. */
export function isSafeToResend(writes: readonly Write[]): boolean {
  const counts = new Map<string, number>();
  for (const name of writes.map(nameOfWrite)) counts.set(name, (counts.get(name) ?? 0) + 1);
  // A later write to the same document could restore what a precondition asks for.
  const isAlone = (write: Write): boolean => counts.get(nameOfWrite(write)) === 1;
  return writes.every(isHarmlessTwice) || writes.some((write) => failsTwice(write) && isAlone(write));
}

/**
 * An increment under an update time either changes the document, and then fails, or changes nothing. One in a create
 * starts from nothing each time.
 */
function isHarmlessTwice({ updateTransforms, currentDocument }: Write): boolean {
  if (currentDocument?.updateTime !== undefined || currentDocument?.exists === false) return true;
  return !updateTransforms?.some((transform) => transform.increment);
}

/**
 * Whether a write is sure to break its own precondition, and with it the whole commit. An update time alone is not:
 * it survives a `verify`, and an update that stores what was there. Nor is `exists`: between two attempts another
 * writer can delete what was created, as a queue's worker does, or create what was deleted.
 */
function failsTwice({ update, delete: deleted, updateTransforms, currentDocument }: Write): boolean {
  if (currentDocument?.updateTime === undefined) return false;
  if (deleted !== undefined) return true;
  return update !== undefined && updateTransforms?.some((transform) => transform.setToServerValue) === true;
}
