import { randomBytes } from 'node:crypto';
import type { Aggregation, QueryTarget } from '../values/wire';
import { toApiError } from './api-error';
import type { Commit } from './data/entries';
import type { IndexPolicy } from './indexes/index-policy';
import { WatchHub } from './listen/watch-hub';
import { checkQuery } from './query/check-query';
import { QueryPlan } from './query/query-plan';
import type { RuleSets } from './rules/rule-sets';
import { outlastMillisecond, type Clock, type Micros } from './store/clock';
import type { Change, StoredDocument } from './store/document';
import type { Snapshot } from './store/document-table';
import { stageWrites, type CheckedWrite, type StagedCommit } from './store/stage-writes';
import { Store } from './store/store';
import { LockTable, type OnHangUp } from './transaction/lock-table';
import { Transactions, type Transaction } from './transaction/transactions';

export type Committed = StagedCommit & { time: Micros };

/** Judges a commit against the documents as they are just before it, and throws to refuse it. */
export type Authorize = (before: Snapshot, time: Micros) => void;

/** What a database needs of its server. */
export interface DatabaseHost {
  readonly clock: Clock;
  readonly indexes: IndexPolicy;
  readonly rules: RuleSets;
  /** Called before a commit takes effect. It throws if the commit cannot be kept. */
  keep(commit: Commit, changes: readonly Change[]): void;
  /** Called after a commit has taken effect. */
  announce(database: string, changes: readonly Change[]): void;
}

/** One database: its documents, transactions and listeners. */
export class Database {
  /** Tells this database's resume tokens from those of any other, such as its namesake before a restart. */
  readonly identity = randomBytes(8);
  readonly watchers = new WatchHub();
  readonly locks = new LockTable();
  readonly transactions = new Transactions(this.locks);
  readonly store: Store;
  readonly rules: RuleSets;

  /** `name` is `projects/P/databases/D`. */
  constructor(
    readonly name: string,
    private readonly host: DatabaseHost,
  ) {
    this.rules = host.rules;
    this.store = new Store(host.clock, (changes, time) => {
      this.watchers.publish(changes, time);
      host.announce(name, changes);
    });
  }

  /** Refuses a query that production would, for its form or for want of an index. */
  plan(target: QueryTarget, aggregations: readonly Aggregation[] = []): QueryPlan {
    checkQuery(target, this.name);
    this.host.indexes.checkQuery(this.name, target.structuredQuery, aggregations);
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
    const time = this.store.clock.tick();
    const changes = this.store.documents().map((before) => ({ name: before.name, before, after: undefined }));
    if (changes.length > 0) this.host.keep({ database: this.name, time, cleared: true, documents: [] }, changes);
    this.replace([], time);
  }

  /** Ends all transactions, and puts these documents in the place of all others. The caller keeps them. */
  replace(documents: readonly StoredDocument[], time: Micros): void {
    this.transactions.abortAll();
    this.store.replace(documents, time);
  }

  #apply(writes: readonly CheckedWrite[], transaction?: Transaction, authorize?: Authorize): Committed {
    try {
      const time = this.store.clock.tick();
      authorize?.(this.store.present, time);
      const staged = stageWrites(writes, this.store.present, time);
      for (const { after } of staged.changes) if (after) this.host.indexes.checkEntries(after);
      const documents = staged.changes.map(({ before, after }) => after ?? { path: before!.path });
      if (documents.length > 0) this.host.keep({ database: this.name, time, documents }, staged.changes);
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
