import { throwIfAborted } from '../../client/waiting';
import { runAfterCommit, type Applied, type PendingWrite } from '../../commit/commit';
import { commitGuarded, filled } from '../../commit/guarded-commit';
import { EncodeError } from '../../errors';
import type { CallOptions } from '../../rest/backend';
import type { Scope } from '../../scope/scope';
import { whenReady, type Eventually } from '../../support/eventually';
import { optionNames } from '../../support/options';
import { Timestamp } from '../../values/timestamp';

// How a prepared write is sent, for models and plain data alike.

export const SET_OPTIONS = optionNames('merge', 'mergeFields');

/** What `set`, `update` and `delete` give. */
export interface WriteResult {
  /** The document's new update time; for a delete, the commit's time. */
  updateTime: Timestamp;
}

/** Sends a write or, in a transaction or batch, queues it. There is a result only where it was sent. */
export function submit<Item, Pending extends PendingWrite | undefined>(
  { unit, session }: Scope<Item>,
  database: string,
  { signal, timeoutMs }: CallOptions,
  prepare: () => Eventually<Pending>,
): Eventually<{ pending: Pending; result?: Applied }> {
  if (unit) {
    throwIfAborted(signal);
    const slot = unit.reserve();
    return whenReady(prepare(), (pending) => {
      if (pending) unit.fill(slot, pending);
      return { pending };
    });
  }
  const call = { signal, timeoutMs, checkUser: session.pinUser() };
  return whenReady(prepare(), async (prepared) => {
    if (!prepared) return { pending: prepared };
    const slots = [prepared as Pending];
    const [result] = await commitGuarded(session, database, slots, call);
    await runAfterCommit(filled(slots));
    return { pending: slots[0], result };
  });
}

/** Runs `set`, `update` or `delete`. */
export function writeOne<Item>(
  scope: Scope<Item>,
  call: CallOptions,
  prepare: (database: string) => Promise<PendingWrite>,
): Promise<WriteResult> {
  return scope.run(async (database) => {
    const { result } = await submit(scope, database, call, () => prepare(database));
    return (result ? { updateTime: Timestamp.parse(result.updateTime) } : {}) as WriteResult;
  });
}

/** Whether the options of `set` ask for a merge. */
export function isMerge({ merge, mergeFields }: { merge?: unknown; mergeFields?: unknown }): boolean {
  if (merge !== undefined && typeof merge !== 'boolean') throw new EncodeError('merge must be true or false.');
  return merge === true || mergeFields !== undefined;
}
