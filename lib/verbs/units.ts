import type { Session } from '../client/session';
import { Attempts } from '../commit/attempts';
import { NestedCallback } from '../commit/nested-callback';
import { checkTransactionOptions, runTransaction, type TransactionOptions } from '../commit/transaction';
import { UnitOfWork, type Batch, type Transaction } from '../commit/unit-of-work';
import { ModelError } from '../errors';
import type { CallOptions } from '../rest/backend';
import { CALL_OPTIONS, checkCallback, checkOptions } from '../support/options';

// The calls that hand a unit of work to a callback.

export function transaction<R>(
  caller: Session,
  callback: (tx: Transaction) => R | Promise<R>,
  options: TransactionOptions,
): Promise<R> {
  const session = caller.acting.forCall({ operation: 'transaction' });
  return session.run(() => {
    checkCallback(callback, 'transaction');
    checkTransactionOptions(options, 'transaction');
    const run = (): Promise<R> => runTransaction(session, callback, options);
    return session.record ? session.record.within(run) : run();
  });
}

export function batch<R>(
  caller: Session,
  callback: (batch: Batch) => R | Promise<R>,
  options: CallOptions,
): Promise<R> {
  const session = caller.acting.forCall({ operation: 'batch' });
  return session.run(async () => {
    checkCallback(callback, 'batch');
    checkOptions(options, CALL_OPTIONS, 'batch');
    const unit = new UnitOfWork(session);
    const result = await unit.attempt(() => callback(unit as Batch), new Attempts(session, options));
    await unit.runHooks();
    return result;
  });
}

/** Runs the callback of a transaction or batch as part of a unit that is under way. */
export async function joinUnit<R>(
  unit: UnitOfWork,
  kind: UnitOfWork['kind'],
  callback: (unit: UnitOfWork) => R | Promise<R>,
): Promise<R> {
  checkCallback(callback, kind);
  unit.checkOpen();
  if (kind === 'transaction' && unit.kind === 'batch')
    throw new ModelError('A method that needs a transaction cannot run in a batch, which locks nothing. Use in(tx).');
  return NestedCallback.run(
    (other) => other === unit,
    () => callback(unit),
  );
}
