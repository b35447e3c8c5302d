import type { PendingWrite } from '../../commit/commit';
import type { Instance } from '../../model/field';
import type { Mapper } from '../../model/mapper';
import { Model } from '../../model/model';
import { refuseAnotherCopy } from '../../model/package-copy';
import type { Undo } from '../../model/hooks/snapshot';
import { trackingOf } from '../../model/tracking';
import type { CallOptions } from '../../rest/backend';
import type { Scope } from '../../scope/scope';
import type { Write } from '../../values/wire';
import { markHooksDone, runBeforeSave, waitForTurn } from './before-save';
import { mapperFor, writeFor, writerFor } from './write-request';

/** The write of `set` without a merge: the whole document, from data or a model. */
export async function prepareReplace<T>(
  scope: Scope<T>,
  database: string,
  name: string,
  data: unknown,
  call: CallOptions,
): Promise<PendingWrite> {
  const isModel = data instanceof Model;
  if (!isModel) refuseAnotherCopy(data);
  const mapper = isModel ? mapperFor(scope, data, 'set') : (scope.mapping.mapper as Mapper);
  const writer = writerFor(scope, database, name, 'whole');
  if (isModel && trackingOf(data).selected) {
    writer.fail(
      'the model was read with select, so the fields that were not read would be lost; use save(model), or reload it',
    );
  }
  const model = isModel ? data : mapper.build(data, true);
  const placed = !isModel && mapper.pathProperties.every((property) => (model as Instance)[property] == null);
  // Hooks and rules see where the data is going.
  if (!isModel) mapper.place(model, name, scope.template);

  const encode = async (): Promise<Write> => {
    scope.unit?.requestSize.checkRoom();
    const validating = mapper.validator?.checkWhole(model, mapper.subject, placed);
    try {
      const fields = mapper.root.encodeFields(model, writer, undefined);
      return writeFor(scope, name, { fields, transforms: writer.transforms });
    } finally {
      // A broken rule is the better message, so it takes the place of an encoding error.
      await validating;
    }
  };
  if (!mapper.hasHooks('beforeSave')) return { write: await encode() };

  const tracking = trackingOf(model);
  for (let turn; (turn = waitForTurn(scope, model, call));) await turn;
  const endHooks = tracking.beginHooks();
  let undoHooks: Undo | undefined;
  let unmark: Undo | undefined;
  const failed = (): void => (unmark?.(), undoHooks?.());
  try {
    const running = runBeforeSave(mapper, model, database);
    const hooks = running instanceof Promise ? await running : running;
    undoHooks = hooks.undo;
    const encoding = hooks.withoutLaterEdits(() => {
      // `set` leaves a model's edits pending, but its hooks must not act on them a second time.
      if (isModel) unmark = markHooksDone(mapper, model, database);
      return encode();
    });
    return { write: await encoding, failed };
  } catch (error) {
    failed();
    throw error;
  } finally {
    endHooks();
  }
}
