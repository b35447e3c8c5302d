import { DecodeError, ModelError, NotFoundError } from '../../errors';
import { changesBetween } from '../../model/changes';
import type { Mapper } from '../../model/mapper';
import { rebase } from '../../model/rebase';
import { trackingOf } from '../../model/tracking';
import type { CallOptions } from '../../rest/backend';
import { sameFields } from '../../values/ordering';
import { pathOfName } from '../../values/resource-path';
import { compareTimes } from '../../values/timestamp';
import type { WireDocument } from '../../values/wire';
import { fetchDocuments } from '../read/fetch';
import { checkBelongs } from '../../scope/placement';
import type { Scope } from '../../scope/scope';
import { waitForTurn } from './before-save';
import { announce } from './pending-save';
import { mapperFor } from './write-request';

// Bringing an instance that the user holds up to date with its document.

/** The name of the document that a model was read from, or may have been written to. */
export function storedNameOf<T>(scope: Scope<T>, database: string, model: object, call: string): string {
  const mapper = mapperFor(scope, model, call);
  const { stored, inDoubt } = trackingOf(model);
  const name = stored?.document.name ?? inDoubt;
  if (name === undefined)
    throw new ModelError(`${call}() takes a stored ${mapper.subject}, but this one is new. Save it first.`);
  checkBelongs(scope, database, name);
  return name;
}

/** Reads a model anew, dropping its edits and queued transforms. */
export async function reload<T>(
  scope: Scope<T>,
  database: string,
  model: T & object,
  call: CallOptions,
): Promise<void> {
  const mapper = mapperFor(scope, model, 'reload');
  const tracking = trackingOf(model);
  for (let turn; (turn = waitForTurn(scope, model, call));) await turn;
  const name = storedNameOf(scope, database, model, 'reload');
  const known = tracking.stored;
  const document = (await fetchDocuments(scope, database, [name], call)).get(name)?.document;
  if (!document) {
    tracking.markMissing();
    throw new NotFoundError(
      `${pathOfName(name)} does not exist${tracking.stored ? '' : ': the save was not applied, and the model can be saved again'}.`,
    );
  }
  const fresh = decodeAs(scope, mapper, model, document);
  await scope.mapping.verify?.(fresh);
  // A save that began during the read may be newer than the answer.
  const newer = tracking.stored !== known && tracking.stored?.document.updateTime;
  if (tracking.busy || tracking.hooksRunning || (newer && compareTimes(document.updateTime, newer) < 0))
    return reload(scope, database, model, call);

  const codec = mapper.classOf(model);
  for (const field of codec.declared) codec.copy(fresh, model, field);
  mapper.place(model, document.name, scope.template);
  tracking.markReloaded(document, mapper.type, trackingOf(fresh).lenient);
  await mapper.runHooks('afterLoad', model);
}

/** Updates a model from a listener's document, sparing its unsaved edits. */
export async function absorb<T>(scope: Scope<T>, model: T & object, document: WireDocument): Promise<void> {
  const mapper = mapperFor(scope, model, 'listenTo');
  const tracking = trackingOf(model);
  const fresh = decodeAs(scope, mapper, model, document);
  await scope.mapping.verify?.(fresh);
  // A save in flight was worked out against the model's present state, so that state must not change until it ends.
  for (let saving; (saving = tracking.saving);) await saving;
  const known = tracking.stored?.document;
  // A document of the same time is still used: it may hold what others wrote before this model's last save.
  if (!known || compareTimes(document.updateTime, known.updateTime) < 0) return;
  if (trackingOf(fresh).lenient) tracking.markLenient();
  tracking.markRebased(document, rebase(mapper, model, known.fields ?? {}, document, fresh).conflicts);
  if (sameFields(known.fields, document.fields)) return;
  await mapper.runHooks('afterLoad', model);
  announce(
    scope.session,
    model,
    () => changesBetween(scope.mapping.membersOf(model), model, known.fields, document.fields),
    'listener',
  );
}

/** Decodes a document that has to be of the same class as `model`. */
export function decodeAs<T>(scope: Scope<T>, mapper: Mapper, model: object, document: WireDocument): T & object {
  const fresh = scope.mapping.decode(document, undefined, { template: scope.template }) as T & object;
  if (mapper.classOf(fresh) !== mapper.classOf(model)) {
    const message = `it is now a ${fresh.constructor.name}; read it anew with get()`;
    throw new DecodeError(model.constructor.name, pathOfName(document.name), [
      { kind: 'typeMismatch', path: '', message },
    ]);
  }
  return fresh;
}
