import { randomUUID } from 'node:crypto';
import { sleep } from '../../client/waiting';
import { commitAll, type PendingWrite } from '../../commit/commit';
import { AlreadyExistsError, ConflictError, UnknownOutcomeError } from '../../errors';
import type { BackendCall } from '../../rest/backend';
import type { Write } from '../../values/wire';
import type { Scanner } from '../scanner';
import { checkSubject, ledgerWrite, readLedger, type LedgerEntry, type StoredEntry } from './ledger';

const POLL_MS = 1000;
const RELEASE_TIMEOUT_MS = 5000;
const MAX_FAILED_CLAIMS = 20;

/** Writes that commit together with a ledger entry. */
export interface PageCommit {
  pending: readonly PendingWrite[];
  checks: readonly Write[];
  transaction?: string;
}

const NO_PAGE: PageCommit = { pending: [], checks: [] };

/**
 * One runner's hold on one migration. Each of its commits is guarded by the ledger entry as it last saw it, so safety
 * never rests on a clock: the lease's length only decides how soon another runner takes over.
 */
export class Lease {
  /** What this runner has committed. */
  readonly done = { scanned: 0, changed: 0 };
  readonly #runner = randomUUID();
  #leaseMs: number;
  /** The entry as last read or written. */
  #entry: StoredEntry | undefined;

  constructor(
    private readonly scanner: Scanner,
    private readonly migration: string,
    private readonly subject: string,
    leaseMs: number,
  ) {
    this.#leaseMs = leaseMs;
  }

  /** How long work may go on between two commits, with the lease still safe. */
  get renewalMs(): number {
    return this.#leaseMs / 3;
  }

  get cursor(): string | undefined {
    return this.#entry?.cursor;
  }

  /** When the migration's first run began. */
  get began(): string | undefined {
    return this.#entry?.createTime;
  }

  get isApplied(): boolean {
    return this.#entry?.state === 'applied';
  }

  /** Whether this runner wrote the entry last. */
  get isOwn(): boolean {
    return this.#entry?.runner === this.#runner;
  }

  /** Reads the entry, and waits until this runner holds the migration or it is applied. */
  async acquire(onWait: () => void): Promise<void> {
    for (let failures = 0; ;) {
      const entry = await this.#reread(this.scanner.call());
      if (this.isApplied || this.isOwn) return;
      checkSubject(this.migration, this.subject, entry);
      if (entry && entry.leaseLeftMs > 0) {
        onWait();
        await sleep(Math.min(entry.leaseLeftMs, POLL_MS), this.scanner.signal);
        continue;
      }
      try {
        return await this.#write({ state: 'running' }, NO_PAGE, this.scanner.call());
      } catch (error) {
        if (!isLostRace(error) || ++failures === MAX_FAILED_CLAIMS) throw error;
      }
    }
  }

  /** Commits a page atomically with the cursor behind it. */
  commit(
    writes: PageCommit,
    page: { cursor: string | undefined; scanned: number; changed: number; last: boolean },
  ): Promise<void> {
    const { cursor, scanned, changed } = this.#entry!;
    const change: Partial<LedgerEntry> = {
      state: page.last ? 'applied' : 'running',
      cursor: page.cursor ?? cursor,
      scanned: scanned + page.scanned,
      changed: changed + page.changed,
    };
    return this.#write(change, writes, this.scanner.call());
  }

  /** Tells whether the lease was renewed. */
  renew(): Promise<boolean> {
    return this.#write({}, NO_PAGE, this.scanner.call()).then(
      () => true,
      () => false,
    );
  }

  /** Lets the next runner begin at once. If that fails, the lease runs out by itself. */
  async release(): Promise<void> {
    // It must work although the signal has ended the run.
    const call = (): BackendCall => ({ ...this.scanner.call(), signal: undefined, timeoutMs: RELEASE_TIMEOUT_MS });
    // A commit that was cut off may still land after the first read.
    for (let attempt = 0; attempt < 2; attempt++) {
      try {
        await this.#reread(call());
        if (this.isOwn && !this.isApplied) await this.#write({ state: 'stopped' }, NO_PAGE, call());
        return;
      } catch (error) {
        if (!isLostRace(error)) return;
      }
    }
  }

  async #reread(call: BackendCall): Promise<StoredEntry | undefined> {
    const entry = (await readLedger(this.scanner, [this.migration], call)).get(this.migration);
    if (this.isOwn && !entry) {
      throw new ConflictError(
        'FAILED_PRECONDITION',
        'Its ledger entry was deleted, so another run would start from the first document.',
      );
    }
    // Runners whose `up` outlasts the lease would otherwise take it from each other for ever.
    if (this.isOwn && entry?.runner !== this.#runner) this.#leaseMs *= 2;
    this.#remember(entry);
    return entry;
  }

  async #write(
    change: Partial<LedgerEntry>,
    { pending, checks, transaction }: PageCommit,
    call: BackendCall,
  ): Promise<void> {
    const { session, database } = this.scanner;
    const entry: LedgerEntry = {
      ...(this.#entry ?? { state: 'running', subject: this.subject, cursor: undefined, scanned: 0, changed: 0 }),
      ...change,
      runner: this.#runner,
      leaseMs: this.#leaseMs,
    };
    const write = ledgerWrite(database, this.migration, entry, this.#entry?.updateTime);
    const [{ updateTime }] = await commitAll(
      session,
      database,
      [{ write }, ...pending],
      { ...call, transaction },
      checks,
    );
    this.#remember({ ...entry, createTime: this.began ?? updateTime, updateTime, leaseLeftMs: entry.leaseMs });
  }

  /** Counting from the entries also counts a page whose answer was lost. */
  #remember(entry: StoredEntry | undefined): void {
    if (this.isOwn && entry?.runner === this.#runner) {
      this.done.scanned += entry.scanned - this.#entry!.scanned;
      this.done.changed += entry.changed - this.#entry!.changed;
    }
    this.#entry = entry;
  }
}

/** Whether a commit failed in a way that only a new read can settle: another writer came first, or no answer came. */
export function isLostRace(error: unknown): boolean {
  return error instanceof ConflictError || error instanceof AlreadyExistsError || error instanceof UnknownOutcomeError;
}
