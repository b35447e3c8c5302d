import type { PendingWrite } from '../../commit/commit';
import { ownFields } from '../../model/changes';
import type { Instance } from '../../model/field';
import type { Mapper } from '../../model/mapper';
import { Model } from '../../model/model';
import { refuseAnotherCopy } from '../../model/package-copy';
import type { Undo } from '../../model/hooks/snapshot';
import { trackingOf } from '../../model/tracking';
import type { CallOptions } from '../../rest/backend';
import type { Scope } from '../../scope/scope';
import { compareTimes } from '../../values/timestamp';
import type { WireDocument, Write } from '../../values/wire';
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

  const encode = async (): Promise<PendingWrite> => {
    scope.unit?.requestSize.checkRoom();
    const validating = mapper.validator?.checkWhole(model, mapper.subject, placed);
    let pending: PendingWrite | undefined;
    try {
      const fields = mapper.root.encodeFields(model, writer, undefined);
      const write = writeFor(scope, name, { fields, transforms: writer.transforms });
      const isOwn = trackingOf(model).stored?.document.name === name;
      pending = isOwn ? ontoOwnDocument(scope, mapper, model, write, database) : { write };
      await validating;
      return pending;
    } catch (error) {
      pending?.failed?.(false);
      // A broken rule is the better message, so it takes the place of an encoding error.
      await validating;
      throw error;
    }
  };
  if (!mapper.hasHooks('beforeSave')) return encode();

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
    const pending = await encoding;
    return { ...pending, failed: (mayHaveApplied) => (pending.failed?.(mayHaveApplied), failed()) };
  } catch (error) {
    failed();
    throw error;
  } finally {
    endHooks();
  }
}

/** A `set` of a model onto its own document stores its edits, so the next save must compare with what this one leaves. */
function ontoOwnDocument<T>(
  { unit }: Scope<T>,
  mapper: Mapper,
  model: object,
  write: Write,
  database: string,
): PendingWrite {
  const tracking = trackingOf(model);
  const fields = ownFields(mapper, model, database);
  const known = (): WireDocument => tracking.stored?.document as WireDocument;
  const stagedBefore = unit?.staged.get(model);
  unit?.staged.set(model, { name: known().name, fields });
  return {
    write,
    applied: ({ updateTime }) => {
      if (compareTimes(known().updateTime, updateTime) > 0) return;
      const createTime = tracking.deleted ? updateTime : known().createTime;
      tracking.markSaved({ ...known(), fields, createTime, updateTime }, mapper.type);
    },
    failed: () => void (stagedBefore ? unit?.staged.set(model, stagedBefore) : unit?.staged.delete(model)),
  };
}
