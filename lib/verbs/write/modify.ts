import { isDataObject, isPlainObject, valueUnder } from '../../codec/kinds';
import { sameData } from '../../codec/same-data';
import { ConflictError, ModelError, NotFoundError } from '../../errors';
import { Model } from '../../model/model';
import type { Eventually } from '../../support/eventually';
import { optionNames } from '../../support/options';
import { pathOfName } from '../../values/resource-path';
import type { WireDocument } from '../../values/wire';
import { Attempts, type AttemptOptions } from '../../commit/attempts';
import type { PendingWrite } from '../../commit/commit';
import { Loader } from '../read/loader';
import type { Scope } from '../../scope/scope';
import { submit } from './writes';

export const MODIFY_OPTIONS = optionNames('maxAttempts');

/** What the user's callback has done to an item. */
export interface Edit<Pending> {
  /** What the callback returned. */
  returned: unknown;
  /** `guarded`: the write must fail if the document has changed. */
  prepare(guarded: boolean): Eventually<Pending>;
}

/**
 * Reads an item, has it changed, and writes it if its document is still the same; else it does all that again.
 * In a transaction, the transaction does the guarding.
 */
export async function modify<Item, Pending extends PendingWrite | undefined>(
  scope: Scope<Item>,
  database: string,
  id: unknown,
  options: AttemptOptions,
  change: (item: Item, stored: WireDocument) => Promise<Edit<Pending>>,
): Promise<{ item: Item; pending: Pending }> {
  const { unit, mapping } = scope;
  const name = scope.nameOf(database, id);
  const attempts = new Attempts(scope.session, options);
  for (;;) {
    const [item] = await Loader.of(scope, database, attempts.call()).load([name]);
    if (item === null) throw new NotFoundError(`${pathOfName(name)} does not exist, so it cannot be modified.`);
    const edit = await change(item, mapping.storedOf(item) as WireDocument);
    // A ConflictError from a hook's own calls is no reason to run again, so note whether this write was refused.
    let refused = false;
    try {
      const { pending } = await submit(scope, database, attempts.call(), async () => {
        const prepared = await edit.prepare(unit?.kind !== 'transaction');
        if (prepared) onFailure(prepared, () => (refused = true));
        else refuseCopy(edit.returned, mapping.dataOf(item));
        return prepared;
      });
      if (pending) unit?.withdrawUnlessAlone(pending);
      else unit?.checkReadable({ names: [name] });
      return { item, pending };
    } catch (error) {
      if (!refused || !(error instanceof ConflictError)) throw error;
      await attempts.next(error);
    }
  }
}

function onFailure(pending: PendingWrite, handler: () => unknown): void {
  const failed = pending.failed?.bind(pending);
  pending.failed = (mayHaveApplied) => {
    handler();
    failed?.(mayHaveApplied);
  };
}

/** A callback that returns an edited copy, or a patch, has changed nothing, and its edit would be lost without a word. */
function refuseCopy(returned: unknown, data: unknown): void {
  if (returned === data || !isDataObject(returned) || !isDataObject(data)) return;
  const isNewModel = returned instanceof Model && returned.constructor === data.constructor && !returned.$meta;
  if (!isNewModel && !isPlainObject(returned)) return;
  const [keys, given] = [Object.keys(data), Object.entries(returned)];
  const isCopy = keys.length > 0 && keys.every((key) => key in returned);
  const isPatch =
    given.every(([key]) => keys.includes(key)) &&
    given.some(([key, value]) => sameData(value, valueUnder(data, key)) === false);
  if (!isCopy && !isPatch) return;
  throw new ModelError(
    'modify() stores what its callback changes in the data it is given, not what it returns. Edit it in place.',
  );
}
