import type { Session } from '../client/session';
import { AlreadyExistsError, ConflictError, NotFoundError } from '../errors';
import type { CallOptions } from '../rest/backend';
import { nameOfWrite } from '../values/fields';
import { Attempts } from './attempts';
import {
  commitAll,
  failAll,
  recordResults,
  sendCommit,
  type Applied,
  type CommitCall,
  type PendingWrite,
} from './commit';

/** The writes of one commit, in order. A place is empty where a call had nothing to write. */
export type Slots = (PendingWrite | undefined)[];

/** Whether Firestore refused a commit because one of its preconditions did not hold. */
export function isPreconditionFailure(error: unknown): boolean {
  return error instanceof ConflictError || error instanceof AlreadyExistsError || error instanceof NotFoundError;
}

/**
 * Commits writes as `commitAll` does. If some of them rest on a read and another writer has come between, those are made
 * again, as often as `modify` would. `slots` ends up holding the writes that were stored.
 */
export function commitGuarded(session: Session, database: string, slots: Slots, call: CommitCall): Promise<Applied[]> {
  const pending = filled(slots);
  return pending.some(({ guard }) => guard)
    ? commitUntilCurrent(session, database, slots, call)
    : commitAll(session, database, pending, call);
}

/** The writes in some slots. */
export function filled(slots: Readonly<Slots>): PendingWrite[] {
  return slots.filter((slot) => slot !== undefined);
}

async function commitUntilCurrent(
  session: Session,
  database: string,
  slots: Slots,
  call: CommitCall,
): Promise<Applied[]> {
  let results: Applied[] | undefined;
  try {
    const attempts = new Attempts(session, call);
    while (!results) {
      const pending = filled(slots);
      if (pending.length === 0) return [];
      try {
        results = await sendCommit(session, database, pending, { ...call, ...attempts.call() });
      } catch (error) {
        if (!isPreconditionFailure(error)) throw error;
        const refused = preconditionsOf(slots);
        await attempts.next(error);
        await renewAll(slots, attempts.call());
        // Firestore does not say which precondition failed. If the guards are as they were, it was another.
        if (preconditionsOf(slots) === refused) throw error;
      }
    }
  } catch (error) {
    failAll(session, filled(slots), error);
    throw error;
  }
  await recordResults(session, database, filled(slots), results, call);
  return results;
}

function preconditionsOf(slots: Slots): string {
  return JSON.stringify(slots.map((slot) => slot?.write.currentDocument));
}

/** Makes each guarded write again. Those of one document take turns, since each must see the ones before it. */
async function renewAll(slots: Slots, call: CallOptions): Promise<void> {
  for (const { guard } of filled(slots)) guard?.lift();
  const latest = new Map<string, Promise<void>>();
  slots.forEach((pending, i) => {
    if (!pending?.guard) return;
    const { write, guard } = pending;
    const name = nameOfWrite(write);
    const renew = async (): Promise<void> => void (slots[i] = await guard.renew(call));
    latest.set(name, latest.get(name)?.then(renew) ?? renew());
  });
  for (const outcome of await Promise.allSettled(latest.values()))
    if (outcome.status === 'rejected') throw outcome.reason;
}
