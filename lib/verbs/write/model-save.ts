import type { Selection } from '../../codec/reader';
import type { ReadGuard } from '../../commit/commit';
import { ConflictError, ModelError, NotFoundError, UnknownOutcomeError } from '../../errors';
import { draftOf, type Draft } from '../../model/draft';
import type { Instance } from '../../model/field';
import type { Mapper } from '../../model/mapper';
import { trackingOf } from '../../model/tracking';
import type { DeferredRule } from '../../model/validator';
import { selectionOf, widen } from '../../query/projection';
import type { CallOptions } from '../../rest/backend';
import { checkBelongs } from '../../scope/placement';
import type { Scope } from '../../scope/scope';
import type { Eventually } from '../../support/eventually';
import { pathOfName } from '../../values/resource-path';
import { compareTimes } from '../../values/timestamp';
import { runBeforeSave, waitForTurn } from './before-save';
import { CurrentDocument, guardWrite } from './current-document';
import { DefaultEdit } from './default-edit';
import { fillPartial } from './partial-model';
import { PendingSave, type Preparation } from './pending-save';
import { mapperFor, writeRequest, type WriteRequest } from './write-request';

interface SaveRequest<T> extends WriteRequest<T> {
  readonly mapper: Mapper;
  readonly model: object;
  /** The save fails if another writer has come between, and its caller deals with that. */
  readonly guarded: boolean;
}

type Prepared<T> = Eventually<PendingSave<T> | undefined>;

/** The save of a model, or undefined if there is nothing to send. With `ifUnchanged`, another writer makes it fail. */
export function prepareSave<T>(
  scope: Scope<T>,
  database: string,
  model: T & object,
  call: CallOptions,
  ifUnchanged = false,
): Prepared<T> {
  const mapper = mapperFor(scope, model, 'save');
  const { slot } = writeRequest(scope, database, call);
  const guarded = ifUnchanged || mapper.options.optimistic === true;
  return prepareInTurn({ scope, database, call, slot, mapper, model, guarded });
}

function prepareInTurn<T>(request: SaveRequest<T>): Prepared<T> {
  const { scope, mapper, model } = request;
  const turn = waitForTurn(scope, model, request.call);
  if (turn) return turn.then(() => prepareInTurn(request));
  const { inDoubt, deleted, stored, selected } = trackingOf(model);
  if (inDoubt !== undefined) {
    throw new UnknownOutcomeError(
      'UNKNOWN',
      `An earlier save of ${pathOfName(inDoubt)} may or may not have been applied. Call reload(model) before saving it again.`,
    );
  }
  // For a guarded save of a deleted document the server would answer with a conflict, which hides the cause.
  if (deleted && stored && request.guarded)
    throw new NotFoundError(`${pathOfName(stored.document.name)} was deleted. To store it again, use set(id, model).`);
  const hasHooks = mapper.hasHooks('beforeSave') || (selected !== undefined && mapper.hasHooks('afterSave'));
  return hasHooks ? prepareWithHooks(request) : beginSave(request);
}

/** Fills a partial model, runs the hooks, and takes both back unless a save comes of it. */
async function prepareWithHooks<T>(request: SaveRequest<T>): Promise<PendingSave<T> | undefined> {
  const { scope, mapper, model } = request;
  const tracking = trackingOf(model);
  const preparation: Preparation = {};
  const endHooks = tracking.beginHooks();
  let prepared: Prepared<T>;
  try {
    const current = tracking.selected && (await readRest(request));
    if (current) preparation.endFill = await fillPartial(scope, mapper, model, current.existing());
    const running = runBeforeSave(mapper, model, request.database);
    const hooks = running instanceof Promise ? await running : running;
    preparation.undoHooks = hooks.undo;
    prepared = hooks.withoutLaterEdits(() => beginSave(request, preparation, current));
  } catch (error) {
    takeBack(preparation);
    throw error;
  } finally {
    endHooks();
  }
  // With nothing to send, the model keeps what was read, unless that may include a transaction's or batch's unsent writes.
  if (!prepared) preparation.endFill?.(scope.unit === undefined);
  return prepared;
}

function takeBack({ undoHooks, endFill }: Preparation = {}): void {
  undoHooks?.();
  endFill?.(false);
}

async function readRest<T>(request: SaveRequest<T>): Promise<CurrentDocument> {
  const { stored, guardTime } = trackingOf(request.model);
  const name = stored?.document.name as string;
  checkBelongs(request.scope, request.database, name);
  const current = await CurrentDocument.read(request, name);
  if (request.guarded && current.updateTime && compareTimes(current.updateTime, guardTime as string) !== 0)
    throw changedSinceRead(name);
  return current;
}

/**
 * Encodes and validates the model as it is now, so that an edit made from here on stays pending. `current` is what a
 * partial model was filled from. If this throws, the caller takes the preparation back; after that, the save does.
 */
function beginSave<T>(request: SaveRequest<T>, preparation?: Preparation, current?: CurrentDocument): Prepared<T> {
  const { scope, mapper, model, database, guarded } = request;
  scope.unit?.requestSize.checkRoom();
  let save: PendingSave<T>;
  try {
    save = new PendingSave(scope, mapper, model, database, guarded);
  } catch (error) {
    if (!mapper.validator || error instanceof ModelError) throw error;
    const refusal = refuse(request, error);
    takeBack(preparation);
    return refusal;
  }
  if (!save.hasWork) return undefined;
  scope.unit?.requestSize.add(save.write, save.draft.leastSize);
  const validating = mapper.validator?.checkSave(model, mapper.subject, fieldsToCheck(request, save.draft)) ?? [];
  const edit = guarded || current ? undefined : DefaultEdit.of(mapper, save, database);
  save.begin(preparation);
  if (Array.isArray(validating) && validating.length === 0 && !edit && !current) return save;
  return finishSave(request, save, validating, { edit, current });
}

/** Waits for the rules, and guards a save that rests on more than the model's own edits. */
async function finishSave<T>(
  request: SaveRequest<T>,
  save: PendingSave<T>,
  validating: Eventually<readonly DeferredRule[]>,
  { edit, current }: { edit?: DefaultEdit; current?: CurrentDocument },
): Promise<PendingSave<T>> {
  const { scope, mapper, model, guarded } = request;
  try {
    const deferred = await validating;
    const fitTo = async (found: CurrentDocument, renew: ReadGuard['renew']): Promise<PendingSave<T>> => {
      const { fields } = found.existing();
      if (edit) save.write = edit.writeOver(fields, save.write);
      if (deferred.length > 0) {
        const whole = withUnstored(mapper, found.modelAfter(request, mapper, save.write), model);
        await mapper.validator?.checkDeferred(whole, deferred, mapper.subject);
      }
      found.guard(save, guarded ? undefined : renew);
      return save;
    };
    const readAndFit = async (call: CallOptions): Promise<PendingSave<T>> =>
      fitTo(await CurrentDocument.read({ ...request, call }, save.name), readAndFit);

    if (current) return await fitTo(current, (call) => saveAgain({ ...request, call }, save));
    const { exact, guardTime } = trackingOf(model);
    if (deferred.length > 0 || (edit && (scope.unit || !exact))) return await readAndFit(request.call);
    // No read is needed for as long as the document is the one that the model has seen.
    if (edit) guardWrite(save, save.write, guardTime, readAndFit);
    return save;
  } catch (error) {
    save.failed(false);
    throw error;
  }
}

/** Starts a save afresh, because its hooks acted on a document that has changed since. */
async function saveAgain<T>(request: SaveRequest<T>, save: PendingSave<T>): Promise<PendingSave<T> | undefined> {
  // Starting afresh would also save what the batch's callback did to the model afterwards.
  if (request.scope.unit && !save.isLatest()) throw changedSinceRead(save.name);
  save.failed(false);
  return prepareInTurn(request);
}

function changedSinceRead(name: string): ConflictError {
  return new ConflictError('FAILED_PRECONDITION', `${pathOfName(name)} has changed since it was read. Reload it.`);
}

/** Fails with a broken rule if there is one, since that is the better message, or else with the encoding's error. */
function refuse<T>(request: SaveRequest<T>, error: unknown): Promise<never> {
  const { scope, mapper, model, database } = request;
  const known = scope.unit?.staged.get(model) ?? trackingOf(model).stored?.document;
  const draft = (): Draft => draftOf(mapper, model, known && (known.fields ?? {}), { database, tolerant: true });
  const validating = mapper.validator?.checkSave(model, mapper.subject, fieldsToCheck(request, draft));
  return Promise.resolve(validating).then(() => Promise.reject(error));
}

/** The stored fields whose rules a save runs, where that is not all that the model holds. */
function fieldsToCheck<T>({ mapper, model }: SaveRequest<T>, draft: Draft | (() => Draft)): Selection | undefined {
  const { stored, selected, selection } = trackingOf(model);
  const onlyChanged = stored !== undefined && mapper.options.validate === 'changed';
  // A partial model that was filled for its hooks is checked only on the fields that were selected or have changed.
  const filledFrom = selection ? undefined : selected;
  if (!onlyChanged && !filledFrom) return undefined;
  const changed = (typeof draft === 'function' ? draft() : draft).differences.map(({ path }) => path);
  return filledFrom && !onlyChanged ? widen(filledFrom, changed) : selectionOf(changed);
}

/** Gives a model of the whole document the unstored properties of the partial one, which rules may read too. */
function withUnstored(mapper: Mapper, whole: object, partial: object): object {
  const codec = mapper.classOf(partial);
  for (const [key, value] of Object.entries(partial)) if (!codec.byProperty(key)) (whole as Instance)[key] ??= value;
  return whole;
}
