import type { Session } from '../../client/session';
import { isInTransactional } from '../../commit/ambient-transaction';
import type { BulkOptions, BulkProgress } from '../../commit/bulk';
import { ModelError } from '../../errors';
import type { Scope } from '../../scope/scope';
import { checkOptions, optionNames } from '../../support/options';
import { deleteRecursive } from './bulk-delete';
import { prepareDelete, type DeleteOptions } from './delete';
import { prepareUpdate, type UpdateOptions } from './patch-writes';
import { writeOne, type WriteResult } from './writes';

// The writes that are the same for models and plain data.

const UPDATE_OPTIONS = optionNames('ifUpdateTime');
const DELETE_OPTIONS = optionNames('ifUpdateTime', 'mustExist');

export function update<Item>(
  scope: Scope<Item>,
  id: unknown,
  patch: unknown,
  options: UpdateOptions,
): Promise<WriteResult> {
  return writeOne(scope, options, (database) => {
    checkOptions(options, UPDATE_OPTIONS, 'update');
    return prepareUpdate(scope, database, id, patch, options);
  });
}

export function deleteOne<Item>(scope: Scope<Item>, target: unknown, options: DeleteOptions): Promise<WriteResult> {
  return writeOne(scope, options, (database) => {
    checkOptions(options, DELETE_OPTIONS, 'delete');
    return prepareDelete(scope, database, target, options);
  });
}

/** `db.deleteRecursive`. */
export function deleteTree(caller: Session, path: string, options: BulkOptions): Promise<BulkProgress> {
  const session = caller.acting.forCall({ operation: 'deleteRecursive', path: typeof path === 'string' ? path : '' });
  return session.run((database) => {
    if (isInTransactional(session.client))
      throw new ModelError('deleteRecursive() cannot be rolled back, so it cannot be called in a transaction.');
    return deleteRecursive(session, database, path, options);
  });
}
