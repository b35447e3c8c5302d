import { nameOfWrite } from '../values/fields';
import { compareTimes } from '../values/timestamp';
import type { Precondition, Write } from '../values/wire';
import type { PendingWrite } from './commit';

/** The update time that each document had when it was read, by name. Undefined for a missing document. */
export type Versions = ReadonlyMap<string, string | undefined>;

/**
 * Makes a commit fail if a document has changed since it was read. The first write to each document gets that as its
 * precondition, and `checks` verify the documents that are not written.
 */
export function guardVersions(
  pending: readonly PendingWrite[],
  versions: Versions,
): { checks: Write[]; checksAgree: boolean } {
  const unchecked = new Map(versions);
  let checksAgree = true;
  for (const { write } of pending) {
    const name = nameOfWrite(write);
    if (!unchecked.has(name)) continue;
    const version = unchecked.get(name);
    unchecked.delete(name);
    // A precondition that contradicts what was read stays, and fails for good.
    if (agrees(write.currentDocument, version)) write.currentDocument = preconditionOf(version);
    else checksAgree = false;
  }
  const checks = [...unchecked].map(([verify, version]) => ({ verify, currentDocument: preconditionOf(version) }));
  return { checks, checksAgree };
}

function preconditionOf(version: string | undefined): Precondition {
  return version === undefined ? { exists: false } : { updateTime: version };
}

function agrees(own: Precondition | undefined, version: string | undefined): boolean {
  if (own?.updateTime !== undefined) return version !== undefined && compareTimes(own.updateTime, version) === 0;
  return own?.exists === undefined || own.exists === (version !== undefined);
}
