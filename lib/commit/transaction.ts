import {
  AlreadyExistsError,
  ConflictError,
  FirestoreError,
  ModelError,
  NotFoundError,
  QueryError,
  UnknownOutcomeError,
} from '../errors';
import type { CallOptions, ReadCall } from '../rest/backend';
import { pathOfName } from '../values/resource-path';
import type { WireDocument } from '../values/wire';
import { Attempts, type AttemptOptions } from './attempts';
import { commitAll } from './commit';
import { encodeReadTime, type ReadTime } from './read-time';
import type { Eventually } from '../support/eventually';
import { checkOptions, optionNames } from '../support/options';
import type { Session } from '../client/session';
import { UnitOfWork, type ReadSubject, type Transaction } from './unit-of-work';
import { guardVersions } from './version-guards';

/** Options of `db.transaction()` and `db.transactional()`. `timeoutMs` covers all of its attempts. */
export interface TransactionOptions extends AttemptOptions {
  /** Reads see one moment, nothing is locked, and writes are refused. */
  readOnly?: boolean;
  /** The past moment that a read-only transaction sees. */
  readTime?: ReadTime;
}

const TRANSACTION_OPTIONS = optionNames('readOnly', 'readTime', 'maxAttempts');
const ROLLBACK_TIMEOUT_MS = 5000;
/** How often the callback runs again for a fault of the network, which each request has already retried. */
const MOST_OUTAGES = 2;

export function checkTransactionOptions(options: TransactionOptions, call: string): void {
  checkOptions(options, TRANSACTION_OPTIONS, call);
  if (options.readTime !== undefined && options.readOnly !== true)
    throw new QueryError('Only a read-only transaction can have a readTime. Add readOnly: true.');
}

/** What the attempts of one transaction share. */
export class Series {
  readonly attempts: Attempts;
  readonly readOnly: boolean;
  readonly readTime: string | undefined;
  /** The server gives a retry the place in line of the attempt before it. */
  previousId: string | undefined;
  outages = 0;
  /** What an end user's previous attempt read. */
  versions: string | undefined;

  constructor(session: Session, options: TransactionOptions) {
    this.attempts = new Attempts(session, options);
    this.readOnly = options.readOnly === true;
    this.readTime = encodeReadTime(options.readTime);
  }

  nextUnit(session: Session): TransactionAttempt {
    return session.user ? new CheckedTransaction(session, this) : new LockingTransaction(session, this);
  }
}

/** Runs a callback as a transaction, again and again while other writers get in its way. */
export function runTransaction<R>(
  session: Session,
  callback: (tx: Transaction) => R | Promise<R>,
  options: TransactionOptions,
): Promise<R> {
  const series = new Series(session, options);
  return runAttempts(() => {
    const unit = series.nextUnit(session);
    return { unit, outcome: () => callback(unit) };
  });
}

/** Commits the unit of each attempt until one succeeds. An attempt that made no call has no unit. */
export async function runAttempts<R>(
  begin: () => Eventually<{ unit: TransactionAttempt | undefined; outcome: () => R | Promise<R> }>,
): Promise<R> {
  for (;;) {
    const begun = begin();
    const { unit, outcome } = begun instanceof Promise ? await begun : begun;
    if (!unit) return outcome();
    let result: R;
    try {
      result = await unit.attempt(outcome, unit.series.attempts);
    } catch (error) {
      if (!unit.callsForRetry(error)) throw error;
      await unit.series.attempts.next(error);
      continue;
    }
    await unit.runHooks();
    return result;
  }
}

/** One run of a transaction's callback. */
export abstract class TransactionAttempt extends UnitOfWork {
  override readonly kind = 'transaction';
  /** Only its own failures count: the callback may make other calls, and throw errors of its own. */
  readonly #retryable = new WeakSet<object>();

  readonly #series: Series;

  constructor(session: Session, series: Series) {
    super(session);
    this.#series = series;
  }

  get series(): Series {
    return this.#series;
  }

  override reserve(): number {
    if (this.series.readOnly)
      throw new ModelError('A read-only transaction cannot write. Drop readOnly, or write outside it.');
    return super.reserve();
  }

  override async read<R>(subject: ReadSubject, call: ReadCall, send: (call: ReadCall) => Promise<R>): Promise<R> {
    if (call.readTime !== undefined)
      throw new QueryError('A read in a transaction cannot have a readTime. Give it to the read-only transaction.');
    const earlier = this.size;
    this.checkReadable(subject);
    try {
      const result = await this.send(subject, { ...call, ...this.series.attempts.call(call) }, send);
      // An earlier write that was not awaited may have become ready only now.
      this.checkReadable(subject, earlier);
      return result;
    } catch (error) {
      const outage = error instanceof FirestoreError && (error.status === 'UNAVAILABLE' || error.status === 'INTERNAL');
      throw isLost(error) || (outage && this.series.outages++ < MOST_OUTAGES) ? this.retryable(error) : error;
    }
  }

  override callsForRetry(error: unknown): boolean {
    // The callback may have wrapped it.
    return this.#retryable.has(error as object) || this.#retryable.has((error as Error | undefined)?.cause as object);
  }

  protected retryable(error: unknown): unknown {
    this.#retryable.add(error as object);
    return error;
  }

  protected abstract send<R>(subject: ReadSubject, call: ReadCall, send: (call: ReadCall) => Promise<R>): Promise<R>;
}

/** Whether the server gave the transaction up, for contention or age, and certainly applied nothing. */
function isLost(error: unknown): boolean {
  if (!(error instanceof FirestoreError) || error instanceof UnknownOutcomeError) return false;
  return (
    error.status === 'ABORTED' ||
    (error.status === 'INVALID_ARGUMENT' && /transaction has expired|^Invalid transaction/.test(error.message))
  );
}

/** With the server's rights: the first read begins the transaction, and reads lock what they see. */
class LockingTransaction extends TransactionAttempt {
  #id: string | undefined;
  #beginning: Promise<void> | undefined;

  protected async send<R>(_subject: ReadSubject, call: ReadCall, send: (call: ReadCall) => Promise<R>): Promise<R> {
    while (this.#beginning) await this.#beginning;
    if (this.#id !== undefined) return send({ ...call, transaction: this.#id });

    let release = (): void => {};
    const beginning = (this.#beginning = new Promise<void>((resolve) => (release = resolve)));
    const finish = (): void => {
      if (this.#beginning === beginning) this.#beginning = undefined;
      release();
    };
    const { readOnly, readTime, previousId } = this.series;
    const newTransaction = readOnly
      ? { readOnly: readTime ? { readTime } : {} }
      : { readWrite: { retryTransaction: previousId } };
    const onTransaction = (id: string): void => {
      this.#id = this.series.previousId = id;
      finish();
    };
    return send({ ...call, newTransaction, onTransaction }).finally(finish);
  }

  protected override async commit(database: string, call: CallOptions): Promise<void> {
    const { pending } = this;
    if (this.series.readOnly) return this.abandon();
    if (this.#id === undefined && pending.length === 0) return;
    try {
      // Even without writes: only the commit shows that the locks held throughout.
      await commitAll(this.session, database, pending, { ...call, transaction: this.#id });
    } catch (error) {
      await this.abandon();
      throw isLost(error) || (error instanceof UnknownOutcomeError && pending.length === 0)
        ? this.retryable(error)
        : error;
    }
  }

  /** Frees the locks. If that fails they expire by themselves, and the failure must not hide the one before it. */
  protected override async abandon(): Promise<void> {
    if (this.#id === undefined) return;
    const database = await this.session.client.database();
    await this.session.backend.rollback(database, this.#id, { timeoutMs: ROLLBACK_TIMEOUT_MS }).catch(() => undefined);
  }
}

/** With an end user's rights, who cannot lock: the commit checks that all that was read is unchanged. */
class CheckedTransaction extends TransactionAttempt {
  /** The update time of each document read; undefined for a missing one. */
  readonly #versions = new Map<string, string | undefined>();

  protected send<R>(subject: ReadSubject, call: ReadCall, send: (call: ReadCall) => Promise<R>): Promise<R> {
    const { readTime } = this.series;
    if (readTime !== undefined) return send({ ...call, readTime });
    if ('names' in subject) return send(call);
    throw new QueryError(
      "An end user's transaction cannot query, since nothing would keep the results true. Query first, then get each document in it.",
    );
  }

  override observe(name: string, document: WireDocument | undefined): void {
    if (this.#versions.has(name) && this.#versions.get(name) !== document?.updateTime) {
      throw this.retryable(
        new ConflictError('ABORTED', `${pathOfName(name)} changed between two reads of the transaction.`),
      );
    }
    this.#versions.set(name, document?.updateTime);
  }

  protected override async commit(database: string, call: CallOptions): Promise<void> {
    // The past does not change.
    if (this.series.readTime !== undefined) return;
    const { pending } = this;
    const { checks, checksAgree } = guardVersions(pending, this.#versions);
    if (pending.length + checks.length === 0) return;
    try {
      await commitAll(this.session, database, pending, call, checks);
    } catch (error) {
      throw isLost(error) || (checksAgree && this.isStaleRead(error)) ? this.retryable(error) : error;
    }
  }

  /** Firestore does not say which check failed. If the same reads fail twice, they were not at fault. */
  private isStaleRead(error: unknown): boolean {
    const refused =
      error instanceof ConflictError || error instanceof AlreadyExistsError || error instanceof NotFoundError;
    const previous = this.series.versions;
    this.series.versions = JSON.stringify([...this.#versions].sort());
    return refused && this.#versions.size > 0 && this.series.versions !== previous;
  }
}
