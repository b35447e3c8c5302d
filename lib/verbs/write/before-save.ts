import { within } from '../../client/waiting';
import { draftOf } from '../../model/draft';
import type { Mapper } from '../../model/mapper';
import { hooksUsePrivateState } from '../../model/hooks/private-state';
import { Snapshot, type Undo } from '../../model/hooks/snapshot';
import { trackingOf } from '../../model/tracking';
import type { CallOptions } from '../../rest/backend';
import type { Scope } from '../../scope/scope';
import { whenReady, type Eventually } from '../../support/eventually';

/** What a save has to wait for, if anything: the model's save in flight, or another save's hooks. Check again afterwards. */
export function waitForTurn<T>({ session }: Scope<T>, model: object, call: CallOptions): Promise<void> | undefined {
  const { busy, hooksRunning } = trackingOf(model);
  if (busy) return within(busy, call);
  // A hook that saves its own model would wait for itself, so this wait always has a deadline.
  return (
    hooksRunning && within(hooksRunning, { ...call, timeoutMs: call.timeoutMs ?? session.client.transport.timeoutMs })
  );
}

/** Runs a model's `@BeforeSave` hooks, and gives the way to undo what they changed. If one throws, that is done at once. */
export function runBeforeSave(mapper: Mapper, model: object, database: string): Eventually<Undo> {
  const running = runUndoably(mapper, model);
  if (!hooksUsePrivateState(mapper.classOf(model))) return running;
  // Half an undo could leave a secret in plain text beside a private flag that says it is hashed. So these hooks'
  // changes stay, and the next save's hooks do not see them as changes.
  return whenReady(running, () => {
    markHooksDone(mapper, model, database);
    return () => undefined;
  });
}

/** Notes that the hooks have acted on a model's pending edits. Returns the way to take that back. */
export function markHooksDone(mapper: Mapper, model: object, database: string): Undo {
  const tracking = trackingOf(model);
  return tracking.markHooked(draftOf(mapper, model, tracking.storedFields, { database, tolerant: true }).own);
}

function runUndoably(mapper: Mapper, model: object): Eventually<Undo> {
  const steps: Undo[] = [];
  const undo: Undo = () => steps.splice(0).forEach((step) => step());
  let finish = watch(model);
  const record = (): Undo => (steps.unshift(finish()), undo);
  const fail = (error: unknown): never => {
    record()();
    throw error;
  };

  let running: Promise<void> | undefined;
  // What the caller edits right after its call, before an async hook goes on, is not the hook's doing.
  void Promise.resolve().then(() => running && (finish = watch(model)));
  try {
    running = mapper.runHooks('beforeSave', model);
  } catch (error) {
    fail(error);
  }
  record();
  return running ? running.then(record, fail) : undo;
}

/** Notes a model's state. The function that it returns gives the undoing of all that has changed by then. */
function watch(model: object): () => Undo {
  const tracking = trackingOf(model);
  const [snapshot, queued, reloads] = [new Snapshot(model), tracking.transforms, tracking.reloads];
  return () => {
    const [restore, queuedAfter] = [snapshot.changes(), tracking.transforms];
    return () => {
      // A reload has dropped the hooks' changes already.
      if (tracking.reloads !== reloads) return;
      tracking.queue.revert(queued, queuedAfter);
      restore();
    };
  };
}
