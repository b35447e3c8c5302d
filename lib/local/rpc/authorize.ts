// Where security rules come in among the other checks of a read.
import type { Aggregation, QueryTarget } from '../../values/wire';
import { ApiError } from '../api-error';
import type { Database } from '../database';
import type { QueryPlan } from '../query/query-plan';
import { accessOf, type Access } from '../rules/access';
import type { Call } from './call';
import { readTransactionOptions } from './consistency';

export const READ_WRITE_TRANSACTIONS = 'read-write transactions';

/** The caller's access for a read. An end user's read may begin only a read-only transaction. */
export function accessForRead(call: Call, request: { transaction?: unknown; newTransaction?: unknown }): Access {
  const { transaction, newTransaction } = request;
  const access = accessOf(call, transaction !== undefined || newTransaction !== undefined);
  if (newTransaction !== undefined && !readTransactionOptions(newTransaction, 'new_transaction', true).readOnly) {
    access.requireAdmin(READ_WRITE_TRANSACTIONS);
  }
  return access;
}

/**
 * Plans a query, which the caller must still put to the rules when it is read. As in production, a query that is
 * denied and also lacks its index is refused for the denial.
 */
export function planQuery(
  database: Database,
  access: Access,
  target: QueryTarget,
  aggregations?: readonly Aggregation[],
): QueryPlan {
  try {
    return database.plan(target, aggregations);
  } catch (error) {
    const lacksIndex = error instanceof ApiError && error.status === 'FAILED_PRECONDITION';
    if (lacksIndex) access.checkQuery(target, database.store.present);
    throw error;
  }
}
