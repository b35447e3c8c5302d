import { within } from '../../client/waiting';
import { differences } from '../../codec/difference';
import { ModelError } from '../../errors';
import { baselineOf, ownFields } from '../../model/changes';
import { reachOfHooks, type Properties } from '../../model/hooks/reach';
import { Snapshot, type Edits, type Undo } from '../../model/hooks/snapshot';
import type { Mapper } from '../../model/mapper';
import { trackingOf } from '../../model/tracking';
import type { CallOptions } from '../../rest/backend';
import type { Scope } from '../../scope/scope';
import type { Eventually } from '../../support/eventually';
import { putFieldAt } from '../../values/fields';
import type { WireFields } from '../../values/wire';

/** A finished run of a model's `@BeforeSave` hooks. */
export interface HookRun {
  /** Takes back what they changed. */
  undo: Undo;
  /** Calls `read` on the model as the hooks left it, without the edits that the caller made right after its call. */
  withoutLaterEdits<R>(read: () => R): R;
}

/** What a call on a model has to wait for, if anything: its save in flight, or a save's hooks. Check again afterwards. */
export function waitForTurn<T>({ session }: Scope<T>, model: object, call: CallOptions): Promise<void> | undefined {
  const { busy, hooksRunning } = trackingOf(model);
  if (busy) return within(busy, call);
  // A hook that saves its own model would wait for itself, so this wait always has a deadline.
  return (
    hooksRunning && within(hooksRunning, { ...call, timeoutMs: call.timeoutMs ?? session.client.transport.timeoutMs })
  );
}

/** Runs a model's `@BeforeSave` hooks. If one throws, what they changed is undone at once. */
export function runBeforeSave(mapper: Mapper, model: object, database: string): Eventually<HookRun> {
  const { usesPrivateState, properties } = reachOfHooks(mapper.classOf(model));
  const steps: Undo[] = [];
  const undo: Undo = () => steps.splice(0).forEach((step) => step());
  let laterEdits: Edits | undefined;
  const withoutLaterEdits = <R>(read: () => R): R => {
    laterEdits?.undo();
    try {
      return read();
    } finally {
      laterEdits?.redo();
    }
  };

  // Half an undo could leave a secret in plain text beside a private flag that says it is hashed. So such hooks'
  // changes stay, and the next save's hooks do not see them as changes.
  const unhooked = usesPrivateState ? ownFields(mapper, model, database) : undefined;
  const watchHooks = (only?: Properties): (() => Undo) | undefined => (unhooked ? undefined : watch(model, only));
  let finish = watchHooks();
  const record = (): void => void (finish && steps.unshift(finish()));
  const fail = (error: unknown): never => {
    record();
    undo();
    const hooked = unhooked && withoutLaterEdits(() => ownFields(mapper, model, database));
    if (hooked) markPartlyHooked(mapper, model, unhooked, hooked);
    throw error;
  };
  const succeed = (): Eventually<HookRun> => {
    if (usesPrivateState) withoutLaterEdits(() => markHooksDone(mapper, model, database));
    // A hook that has overwritten an edit of the caller's may not have seen it.
    if (!laterEdits || laterEdits.stand()) return { undo, withoutLaterEdits };
    if (usesPrivateState) throw overwrittenEdit(mapper);
    undo();
    return runBeforeSave(mapper, model, database);
  };

  let returned: Snapshot | undefined;
  // Until an async hook goes on, whatever changes is the caller's doing. It may go on from either queue.
  const endCallersTurn = (): void => {
    if (!returned) return;
    [laterEdits, returned] = [returned.edits(), undefined];
    finish = watchHooks(properties && !leadsToCode(mapper, model, properties) ? properties : undefined);
  };
  void Promise.resolve().then(endCallersTurn);
  process.nextTick(endCallersTurn);
  let running: Promise<void> | undefined;
  try {
    running = mapper.runHooks('beforeSave', model);
  } catch (error) {
    fail(error);
  }
  record();
  if (!running) return succeed();
  returned = new Snapshot(model);
  return running.then(() => (record(), succeed()), fail);
}

/** Notes that the hooks have acted on a model's pending edits. Returns the way to take that back. */
export function markHooksDone(mapper: Mapper, model: object, database: string): Undo {
  return trackingOf(model).markHooked(ownFields(mapper, model, database));
}

/** After a hook has thrown, only the fields that the hooks changed count as done, since later hooks have not run. */
function markPartlyHooked(mapper: Mapper, model: object, before: WireFields, after: WireFields): void {
  const fields = { ...baselineOf(mapper, model) };
  for (const { path, after: value } of differences(mapper.classOf(model), before, after))
    putFieldAt(fields, path, value);
  trackingOf(model).markHooked(fields);
}

/** Whether the hooks use a function or a service that the model holds, which may change any of its properties. */
function leadsToCode(mapper: Mapper, model: object, { named }: Properties): boolean {
  const codec = mapper.classOf(model);
  return Object.entries(model).some(
    ([key, value]) => named.has(key) && !codec.byProperty(key) && Object(value) === value && !Array.isArray(value),
  );
}

function overwrittenEdit({ subject }: Mapper): ModelError {
  return new ModelError(
    `A @BeforeSave hook of ${subject} overwrote an edit that was made while it waited, and cannot run again because it keeps private state. Nothing was written. Make the edit again, and await a save before the next edit.`,
  );
}

/** Notes a model's state. The function that it returns gives the undoing of what has changed by then. */
function watch(model: object, only?: Properties): () => Undo {
  const tracking = trackingOf(model);
  const [snapshot, queued, reloads] = [new Snapshot(model, only), tracking.transforms, tracking.reloads];
  return () => {
    const queuedAfter = only?.named.has('$transforms') === false ? queued : tracking.transforms;
    const edits = snapshot.edits();
    return () => {
      // A reload has dropped the hooks' changes already.
      if (tracking.reloads !== reloads) return;
      tracking.queue.revert(queued, queuedAfter);
      edits.undo();
    };
  };
}
