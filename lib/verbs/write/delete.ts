import type { PendingWrite } from '../../commit/commit';
import type { Mapper } from '../../model/mapper';
import { Model } from '../../model/model';
import { refuseAnotherCopy } from '../../model/package-copy';
import { trackingOf } from '../../model/tracking';
import { checkBelongs, collectionFor, encodeFault, nameFromId } from '../../scope/placement';
import type { Scope } from '../../scope/scope';
import type { Precondition, Write } from '../../values/wire';
import { MUST_EXIST, unchangedSince } from '../../write/document-write';
import { waitForTurn } from './before-save';
import { CurrentDocument } from './current-document';
import { fillPartial } from './partial-model';
import type { UpdateOptions } from './patch-writes';
import { mapperFor, writeRequest, type WriteRequest } from './write-request';

/** Options of `delete`. */
export interface DeleteOptions extends UpdateOptions {
  /** Fails with `NotFoundError` if there is no such document. */
  mustExist?: boolean;
}

/** The write of `delete`. `target` is an id, a model, or a result of plain data. */
export async function prepareDelete<Item>(
  scope: Scope<Item>,
  database: string,
  target: unknown,
  options: DeleteOptions,
): Promise<PendingWrite> {
  const asked = unchangedSince(options.ifUpdateTime);
  const writeOf = (name: string, guard?: Precondition): Write => {
    const currentDocument = asked ?? guard ?? (options.mustExist ? MUST_EXIST : undefined);
    return currentDocument ? { delete: name, currentDocument } : { delete: name };
  };
  if (!(target instanceof Model && scope.mapping.mapper)) {
    refuseAnotherCopy(target);
    const name = scope.mapping.storedOf(target)?.name;
    if (name !== undefined) checkBelongs(scope, database, name);
    return { write: writeOf(name ?? scope.nameOf(database, target, encodeFault)) };
  }

  const mapper = mapperFor(scope, target, 'delete');
  const tracking = trackingOf(target);
  const running = runBeforeDelete(writeRequest(scope, database, options), mapper, target);
  if (running) await running;
  for (let turn; (turn = waitForTurn(scope, target, options));) await turn;
  let name = tracking.stored?.document.name ?? scope.unit?.staged.get(target)?.name;
  if (name !== undefined) checkBelongs(scope, database, name);
  name ??= nameFromId(scope, database, collectionFor(scope, target), target);
  name ??= scope.nameOf(database, undefined, encodeFault);
  const guard = tracking.stored && mapper.options.optimistic ? { updateTime: tracking.guardTime } : undefined;
  const unmark = tracking.markDeleted();
  return {
    write: writeOf(name, guard),
    model: target,
    // An earlier save in the same commit has just marked the model as stored.
    applied: () => void tracking.markDeleted(),
    failed: (mayHaveApplied) => void (mayHaveApplied || unmark()),
  };
}

function runBeforeDelete<Item>(request: WriteRequest<Item>, mapper: Mapper, model: Model): Promise<void> | undefined {
  const { selected, stored } = trackingOf(model);
  if (!selected || !stored || !mapper.hasHooks('beforeDelete')) return mapper.runHooks('beforeDelete', model);
  const { scope, database } = request;
  checkBelongs(scope, database, stored.document.name);
  return CurrentDocument.read(request, stored.document.name).then(async ({ document }) => {
    // Without a document the hook would have only made-up values to act on, and nothing is deleted.
    if (!document) return;
    const endFill = await fillPartial(scope, mapper, model, document);
    try {
      await mapper.runHooks('beforeDelete', model);
    } finally {
      endFill(false);
    }
  });
}
