import { invalid } from '../api-error';
import * as proto from '../request/proto-json';
import { formatMicros, microsOf, type Micros } from '../store/clock';
import type { StoredDocument } from '../store/document';
import type { Snapshot } from '../store/document-table';
import type { Transaction, TransactionOptions } from '../transaction/transactions';
import type { Call } from './call';

/** The members by which a request says which state it reads. */
export const CONSISTENCY = ['transaction', 'newTransaction', 'readTime'] as const;

/**
 * A local database counts as created a week ago. Production refuses a read from before a database's creation in other
 * words than one that is merely too old, and a test may read a minute back on a server that has just started.
 */
const DATABASE_AGE_MS = 7 * 24 * 60 * 60 * 1000;

/** What a read found, and what it locks if it is part of a read-write transaction. */
export interface Reading<T> {
  found: T;
  locks(): { names: readonly string[]; range?: (document: StoredDocument) => boolean };
}

export interface ReadOutcome<T> {
  found: T;
  readTime: string;
  /** The id of the transaction that the read began. */
  begun?: string;
}

/** Reads the present, a past moment or a transaction's view, as the request says. */
export async function readConsistently<T>(
  { database, onHangUp }: Call,
  request: Partial<Record<(typeof CONSISTENCY)[number], unknown>>,
  read: (snapshot: Snapshot) => Reading<T>,
): Promise<ReadOutcome<T>> {
  const { store, transactions, locks } = database;
  const kind = proto.oneOf(request, 'consistency_selector', CONSISTENCY);
  let transaction: Transaction | undefined;
  if (kind === 'transaction') transaction = transactions.use(proto.readBytes(request.transaction, kind));
  if (kind === 'newTransaction') {
    transaction = transactions.begin(readTransactionOptions(request.newTransaction, 'new_transaction', true));
    // A caller that never learns the id cannot roll back.
    onHangUp(transaction.abort);
  }
  const begun = kind === 'newTransaction' ? transaction : undefined;
  const outcome = (found: T, time: Micros): ReadOutcome<T> => ({
    found,
    readTime: formatMicros(time),
    begun: begun?.id,
  });
  try {
    if (transaction && !transaction.readOnly) {
      return await locks.run(
        transaction,
        () => {
          const reading = read(store.present);
          return {
            claim: { kind: 'read', ...reading.locks() },
            proceed: () => outcome(reading.found, store.clock.now()),
          };
        },
        onHangUp,
      );
    }
    if (kind === undefined) return outcome(read(store.present).found, store.clock.now());
    const time = transaction ? (transaction.readTime ??= store.clock.now()) : readTime(request.readTime, 'read_time');
    return outcome(read(store.snapshotAt(time)).found, time);
  } catch (error) {
    begun?.abort();
    throw error;
  }
}

/** Options that name no mode mean read-only on a read, and read-write in `beginTransaction`. */
export function readTransactionOptions(json: unknown, at: string, readOnlyByDefault: boolean): TransactionOptions {
  const modes = ['readOnly', 'readWrite'] as const;
  const options = proto.readMessage(json, at, modes);
  const mode = proto.oneOf(options, at, modes);
  if (mode === undefined) return { readOnly: readOnlyByDefault };
  if (mode === 'readOnly') {
    const time = proto.readMessage(options.readOnly, `${at}.read_only`, ['readTime']).readTime;
    return { readOnly: true, readTime: time === undefined ? undefined : readTime(time, `${at}.read_only.read_time`) };
  }
  const { retryTransaction } = proto.readMessage(options.readWrite, `${at}.read_write`, ['retryTransaction']);
  return { readOnly: false, retryOf: proto.readBytes(retryTransaction ?? '', `${at}.read_write`) || undefined };
}

function readTime(json: unknown, at: string): Micros {
  const time = proto.readTimestamp(json, at);
  if (time.nanoseconds % 1000 !== 0) throw invalid('timestamp cannot have more than microseconds precision');
  if (time.seconds * 1000 < Date.now() - DATABASE_AGE_MS) {
    throw invalid("The requested 'read_time' cannot be before database creation time.");
  }
  return microsOf(time);
}
