import { randomBytes } from 'node:crypto';
import type { Aggregation, QueryTarget } from '../values/wire';
import { toApiError } from './api-error';
import type { IndexPolicy } from './indexes/index-policy';
import { WatchHub } from './listen/watch-hub';
import { checkQuery } from './query/check-query';
import { QueryPlan } from './query/query-plan';
import { outlastMillisecond, type Clock, type Micros } from './store/clock';
import type { StoredDocument } from './store/document';
import type { Snapshot } from './store/document-table';
import { stageWrites, type CheckedWrite, type StagedCommit } from './store/stage-writes';
import { Store } from './store/store';
import { LockTable, type OnHangUp } from './transaction/lock-table';
import { Transactions, type Transaction } from './transaction/transactions';

export type Committed = StagedCommit & { time: Micros };

/** Judges a commit against the documents as they are just before it, and throws to refuse it. */
export type Authorize = (before: Snapshot, time: Micros) => void;

/** One database: its documents, transactions and listeners. */
export class Database {
  /** Tells this database's resume tokens from those of any other, such as its namesake before a restart. */
  readonly identity = randomBytes(8);
  readonly watchers = new WatchHub();
  readonly locks = new LockTable();
  readonly transactions = new Transactions(this.locks);
  readonly store: Store;

  /** `name` is `projects/P/databases/D`. */
  constructor(
    readonly name: string,
    clock: Clock,
    private readonly indexes: IndexPolicy,
  ) {
    this.store = new Store(clock, (changes, time) => this.watchers.publish(changes, time));
  }

  /** Refuses a query that production would, for its form or for want of an index. */
  plan(target: QueryTarget, aggregations: readonly Aggregation[] = []): QueryPlan {
    checkQuery(target, this.name);
    this.indexes.checkQuery(this.name, target.structuredQuery, aggregations);
    return new QueryPlan(target);
  }

  /** Applies all the writes or none, once no other transaction has locked what they touch. */
  async commit(
    writes: readonly CheckedWrite[],
    onHangUp: OnHangUp,
    transaction?: Transaction,
    authorize?: Authorize,
  ): Promise<Committed> {
    const names = writes.map(({ name }) => name);
    const claim = { kind: 'write', names, versions: () => this.#versionsTouched(writes) } as const;
    const proceed = (): Committed => this.#apply(writes, transaction, authorize);
    const committed = await this.locks.run(transaction, () => ({ claim, proceed }), onHangUp);
    // Server timestamps count milliseconds. Production is too slow for one write to tie with the next; we are not.
    if (writes.some(setsServerTime)) await outlastMillisecond(committed.time);
    return committed;
  }

  /** Deletes all documents and ends all transactions. */
  clear(): void {
    this.transactions.abortAll();
    this.store.clear();
  }

  #apply(writes: readonly CheckedWrite[], transaction?: Transaction, authorize?: Authorize): Committed {
    try {
      const time = this.store.clock.tick();
      authorize?.(this.store.present, time);
      const staged = stageWrites(writes, this.store.present, time);
      for (const { after } of staged.changes) if (after) this.indexes.checkEntries(after);
      this.store.apply(staged.changes, time);
      if (transaction) this.transactions.end(transaction.id, 'committed');
      return { ...staged, time };
    } catch (error) {
      if (transaction) this.transactions.end(transaction.id, 'refused');
      throw toApiError(error);
    }
  }

  /** The documents before and after the writes: a locked query is disturbed if it matches any. */
  #versionsTouched(writes: readonly CheckedWrite[]): StoredDocument[] {
    try {
      const { changes } = stageWrites(writes, this.store.present, this.store.clock.now() + 1);
      return changes.flatMap(({ before, after }) => [before, after]).filter((version) => version !== undefined);
    } catch {
      // A commit that will be refused disturbs nobody.
      return [];
    }
  }
}

function setsServerTime(write: CheckedWrite): boolean {
  return write.operation === 'update' && write.transforms.some(({ kind }) => kind === 'setToServerValue');
}
