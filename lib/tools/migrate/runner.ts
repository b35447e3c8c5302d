import { sleep, throwIfAborted } from '../../client/waiting';
import { runAfterCommit } from '../../commit/commit';
import { Ramp } from '../../commit/ramp';
import { ConflictError, FirestoreError, UnknownOutcomeError } from '../../errors';
import { fullName, pathOfName } from '../../values/resource-path';
import type { WireDocument } from '../../values/wire';
import type { Scanner } from '../scanner';
import { CreatedDocuments } from './created-documents';
import { isLostRace, Lease } from './lease';
import { subjectOf, type AnyMigration } from './migration';
import { MAX_PAGE_WRITES, PageWrites } from './page-writes';
import { changesDocument, discard, Stepper } from './step';
import { stoppedAt } from './stop-error';

/** The longer `up` works on a page, the likelier it is that another writer spoils it. */
const MAX_PAGE_MS = 2000;
/** After this many conflicts over one document, it is read under a lock. */
const CONFLICTS_BEFORE_LOCK = 5;
const MAX_FAILURES = 30;
const RETRY_STEP_MS = 20;
/** Refusals that one document's writes can cause. */
const REFUSALS = ['INVALID_ARGUMENT', 'NOT_FOUND', 'ALREADY_EXISTS'];

export interface RunnerSettings {
  leaseMs: number;
  /** Shared by the migrations of one call. Absent where writes are not throttled. */
  ramp: Ramp | undefined;
  onProgress(progress: { scanned: number; changed: number; waiting: boolean }): void;
}

/** Walks one migration's documents in name order, and commits each page together with its cursor. */
export class Runner {
  readonly #lease: Lease;
  readonly #stepper: Stepper;
  readonly #created: CreatedDocuments;
  #limit = MAX_PAGE_WRITES;
  /** Failed commits of a single document, in a row. */
  #failures = 0;

  constructor(
    private readonly scanner: Scanner,
    private readonly migration: AnyMigration,
    private readonly settings: RunnerSettings,
  ) {
    this.#lease = new Lease(scanner, migration.name, subjectOf(migration), settings.leaseMs);
    this.#stepper = new Stepper(scanner, migration);
    this.#created = new CreatedDocuments(scanner, this.#stepper);
  }

  /** `finished` is false if another runner committed the last page. */
  async run(): Promise<{ finished: boolean; scanned: number; changed: number }> {
    const lease = this.#lease;
    for (let scannedAtFailure = 0; ; scannedAtFailure = lease.done.scanned) {
      try {
        await this.#walk();
        await this.#created.forget().catch((error) => this.scanner.session.report(error, false));
        return { finished: lease.isOwn, ...lease.done };
      } catch (error) {
        // Among thousands of requests, one may run out of tries although the server is there.
        const isPassing = error instanceof FirestoreError && error.status === 'UNAVAILABLE';
        if (isPassing && lease.done.scanned > scannedAtFailure) continue;
        await lease.release();
        throwIfAborted(this.scanner.signal);
        throw error;
      }
    }
  }

  async #walk(): Promise<void> {
    const lease = this.#lease;
    const tell = (waiting: boolean): void => this.settings.onProgress({ ...lease.done, waiting });
    await lease.acquire(() => tell(true));
    while (!lease.isApplied) {
      const committed = await this.#migratePage();
      // Only the ledger can tell whether a failed commit applied after all, or another runner has taken over.
      if (committed === undefined) await lease.acquire(() => tell(true));
      tell(false);
      if (committed !== undefined && !lease.isApplied) await this.#pace(committed);
    }
  }

  /** Gives the number of writes committed, or undefined if the page has to be read again. */
  async #migratePage(): Promise<number | undefined> {
    const { session, database } = this.scanner;
    const { cursor } = this.#lease;
    // A document that is rewritten faster than it can be read and committed would hold the migration up for ever.
    const locks = this.#failures >= CONFLICTS_BEFORE_LOCK && !session.user;
    const writes = new PageWrites();
    let transaction: string | undefined;
    try {
      const { documents, more, nextLimit } = await this.scanner.page(this.#stepper.target, {
        limit: this.#limit,
        after: cursor === undefined ? undefined : { name: fullName(database, cursor) },
        ...(locks && { newTransaction: { readWrite: {} }, onTransaction: (id) => (transaction = id) }),
      });
      const taken = await this.#gather(documents, writes, transaction);
      const commit = { ...writes.toCommit(), transaction };
      const reached = documents[taken - 1]?.name;
      const last = !more && taken === documents.length;
      if (!last) commit.pending.push(...this.#created.markersFor(commit.pending, reached));
      await this.#lease.commit(commit, {
        cursor: reached && pathOfName(reached),
        scanned: writes.steps.length,
        changed: writes.steps.filter(changesDocument).length,
        last,
      });
      transaction = undefined;
      this.#failures = 0;
      this.#limit = Math.min(MAX_PAGE_WRITES, nextLimit, Math.floor(taken * 1.25) + 1);
      // The page is stored, so a failing hook is no failure of it.
      await runAfterCommit(commit.pending).catch((error) => session.report(error, false));
      return commit.pending.length;
    } catch (error) {
      if (transaction)
        await session.backend.rollback(database, transaction, { timeoutMs: 5000 }).catch(() => undefined);
      await this.#prepareRetry(error, writes);
      return undefined;
    }
  }

  /** Runs `up` on as many of the documents as can commit together, and gives their number. */
  async #gather(documents: readonly WireDocument[], writes: PageWrites, transaction?: string): Promise<number> {
    const created = await this.#created.among(documents, this.#lease.began);
    const deadline = Date.now() + Math.min(MAX_PAGE_MS, this.#lease.renewalMs);
    for (const [taken, document] of documents.entries()) {
      if (!this.#stepper.covers(document.name) || created.has(document.name)) continue;
      if (taken > 0 && (writes.writesTo(document.name) || Date.now() > deadline)) return taken;
      const step = await this.#stepper.step(document, transaction).catch((error: unknown) => {
        writes.steps.toReversed().forEach(discard);
        throw stoppedAt(this.migration.name, document.name, error);
      });
      if (writes.add(step)) continue;
      discard(step);
      return taken;
    }
    return documents.length;
  }

  /** Shrinks the page, down to the one document that is the cause. Throws where trying again cannot help. */
  async #prepareRetry(error: unknown, { steps }: PageWrites): Promise<void> {
    throwIfAborted(this.scanner.signal);
    const isRefusal = error instanceof FirestoreError && REFUSALS.includes(error.status) && steps.length > 0;
    if (!isRefusal && !isLostRace(error)) throw error;
    this.#limit = Math.max(1, Math.floor(steps.length / 2));
    if (steps.length > 1) return;
    const mayPass = error instanceof ConflictError || error instanceof UnknownOutcomeError;
    // A refusal gets a second try, since another writer may have deleted or created the document meanwhile.
    if (++this.#failures >= (mayPass ? MAX_FAILURES : 2)) {
      throw steps.length === 0 ? error : stoppedAt(this.migration.name, steps[0].document.name, error);
    }
    await sleep(Math.random() * RETRY_STEP_MS * this.#failures, this.scanner.signal);
  }

  /** Waits after a commit rather than before it, which keeps the time between a read and its commit short. */
  async #pace(writes: number): Promise<void> {
    const lease = this.#lease;
    const until = Date.now() + (this.settings.ramp?.book(writes, Date.now()) ?? 0);
    while (until - Date.now() > lease.renewalMs) {
      await sleep(lease.renewalMs, this.scanner.signal);
      // The next page's commit meets the same failure, and deals with it.
      if (!(await lease.renew())) break;
    }
    if (until > Date.now()) await sleep(until - Date.now(), this.scanner.signal);
  }
}

/** The pace of one call's migrations. Since a runner waits after each commit, the first page is booked in advance. */
export function startRamp(): Ramp {
  const ramp = new Ramp(Date.now());
  ramp.book(MAX_PAGE_WRITES, Date.now());
  return ramp;
}
