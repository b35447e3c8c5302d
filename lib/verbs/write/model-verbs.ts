import type { AttemptOptions } from '../../commit/attempts';
import { runBulk, type BulkOptions, type BulkProgress } from '../../commit/bulk';
import type { PendingWrite } from '../../commit/commit';
import { Model } from '../../model/model';
import { trackingOf, type Changes } from '../../model/tracking';
import type { CallOptions } from '../../rest/backend';
import { collectionFor, encodeFault } from '../../scope/placement';
import type { Scope } from '../../scope/scope';
import { whenReady, type Eventually } from '../../support/eventually';
import { CALL_OPTIONS, checkOptions } from '../../support/options';
import type { Id } from '../../values/current-user';
import { fullName } from '../../values/resource-path';
import type { MergeOptions } from '../../write/patch-entries';
import { checkBulk } from './bulk-delete';
import { reload as reloadModel } from './model-refresh';
import { prepareSave } from './model-save';
import { modify as modifyDocument, MODIFY_OPTIONS } from './modify';
import { prepareMerge } from './patch-writes';
import { prepareReplace } from './replace';
import { isMerge, SET_OPTIONS, submit, writeOne, type WriteResult } from './writes';

// A repository's calls that write models.

export function save<T extends Model>(scope: Scope<T>, model: T, options: CallOptions): Promise<T> {
  return scope.run((database) => {
    checkOptions(options, CALL_OPTIONS, 'save');
    return whenReady(
      submit(scope, database, options, () => prepareSave(scope, database, model, options)),
      () => model,
    );
  });
}

export function commit<T extends Model>(scope: Scope<T>, model: T, options: CallOptions): Promise<Changes> {
  return scope.run(async (database) => {
    checkOptions(options, CALL_OPTIONS, 'commit');
    const { pending } = await submit(scope, database, options, () => prepareSave(scope, database, model, options));
    return pending?.changes() ?? { added: [], updated: [], removed: [] };
  });
}

export function set<T extends Model>(
  scope: Scope<T>,
  id: Id,
  data: unknown,
  options: MergeOptions<T> & CallOptions,
): Promise<WriteResult> {
  return writeOne(scope, options, (database) => {
    checkOptions(options, SET_OPTIONS, 'set');
    const isCopy = scope.mapping.storedOf(data) !== undefined;
    const name = fullName(database, `${collectionFor(scope, data, isCopy)}/${scope.resolveId(id, encodeFault)}`);
    return isMerge(options)
      ? prepareMerge(scope, database, name, data, options)
      : prepareReplace(scope, database, name, data, options);
  });
}

export function modify<T extends Model>(
  scope: Scope<T>,
  id: Id,
  change: (model: T) => unknown,
  options: AttemptOptions,
): Promise<T> {
  return scope.run(async (database) => {
    checkOptions(options, MODIFY_OPTIONS, 'modify');
    const { item } = await modifyDocument(scope, database, id, options, async (model) => ({
      returned: await change(model),
      prepare: (guarded) => prepareSave(scope, database, model, options, guarded),
    }));
    return item;
  });
}

export function reload<T extends Model>(scope: Scope<T>, model: T, options: CallOptions): Promise<T> {
  return scope.run(async (database) => {
    checkOptions(options, CALL_OPTIONS, 'reload');
    await reloadModel(scope, database, model, options);
    return model;
  });
}

export function saveMany<T extends Model>(
  scope: Scope<T>,
  models: Iterable<unknown> | AsyncIterable<unknown>,
  options: BulkOptions,
): Promise<BulkProgress> {
  return scope.run((database) => {
    checkBulk(scope, options, 'saveMany');
    const prepare = (model: unknown): Eventually<PendingWrite | undefined> =>
      prepareSave(scope, database, model as T, { signal: options.signal });
    const isBusy = (model: unknown): boolean => model instanceof Model && trackingOf(model).busy !== undefined;
    return runBulk(scope.session, database, { items: models, prepare, isBusy }, options);
  });
}
