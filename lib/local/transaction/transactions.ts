import { randomBytes } from 'node:crypto';
import { ApiError, invalid } from '../api-error';
import type { Micros } from '../store/clock';
import type { LockOwner, LockTable } from './lock-table';

const SILENCE_MS = 10_000;
const MAX_IDLE_MS = 60_000;
const MAX_LIFE_MS = 270_000;
const MAX_REMEMBERED = 10_000;
const EXPIRED = 'The referenced transaction has expired or is no longer valid.';

/** How a transaction ended. Each is answered differently when its id is used again. */
export type Outcome = 'committed' | 'refused' | 'abandoned';

export interface TransactionOptions {
  readOnly: boolean;
  readTime?: Micros;
  /** The id of the attempt that this one repeats. */
  retryOf?: string;
}

export interface Transaction extends LockOwner {
  readonly id: string;
  readonly readOnly: boolean;
  /** The moment that a read-only transaction sees: the one asked for, or that of its first read. */
  readTime: Micros | undefined;
  usedAt: number;
}

/** One database's open transactions, and how the latest ones ended. */
export class Transactions {
  readonly #open = new Map<string, { transaction: Transaction; idle: NodeJS.Timeout; life: NodeJS.Timeout }>();
  readonly #ended = new Map<string, { outcome: Outcome; seniority: number }>();
  #begun = 0;

  constructor(private readonly locks: LockTable) {}

  /**
   * A repeated attempt keeps its seniority and reads exclusively. Attempts that have collided once then queue up
   * instead of colliding again.
   */
  begin({ readOnly, readTime, retryOf }: TransactionOptions): Transaction {
    if (retryOf !== undefined) this.end(retryOf, 'abandoned');
    const earlier = retryOf === undefined ? undefined : this.#ended.get(retryOf);
    if (retryOf !== undefined && !earlier) throw invalid('Invalid transaction.');
    const id = randomBytes(16).toString('base64');
    const abort = (): void => this.end(id, 'abandoned');
    const seniority = earlier?.seniority ?? this.#begun++;
    const transaction: Transaction = {
      id,
      readOnly,
      readTime,
      seniority,
      exclusive: earlier !== undefined,
      usedAt: Date.now(),
      isSilent: () => Date.now() - transaction.usedAt > SILENCE_MS,
      abort,
    };
    const [idle, life] = [MAX_IDLE_MS, MAX_LIFE_MS].map((delay) => setTimeout(abort, delay).unref());
    this.#open.set(id, { transaction, idle, life });
    return transaction;
  }

  /** The open transaction with an id, which counts as its being used. */
  use(id: string): Transaction {
    const open = this.#open.get(id);
    if (open) {
      open.idle.refresh();
      open.transaction.usedAt = Date.now();
      return open.transaction;
    }
    const outcome = this.#ended.get(id)?.outcome;
    if (!outcome) throw invalid('Invalid transaction.');
    throw new ApiError(outcome === 'refused' ? 'INVALID_ARGUMENT' : 'ABORTED', EXPIRED);
  }

  rollback(id: string): void {
    const outcome = this.#ended.get(id)?.outcome;
    if (outcome === undefined || outcome === 'committed') this.use(id).abort();
  }

  /** Ends a transaction, if it is open. */
  end(id: string, outcome: Outcome): void {
    const open = this.#open.get(id);
    if (!open) return;
    clearTimeout(open.idle);
    clearTimeout(open.life);
    this.#open.delete(id);
    this.#ended.set(id, { outcome, seniority: open.transaction.seniority });
    if (this.#ended.size > MAX_REMEMBERED) this.#ended.delete(this.#ended.keys().next().value!);
    this.locks.release(open.transaction);
  }

  /** Ends them all. Requests that were waiting fail, rather than go ahead. */
  abortAll(): void {
    this.locks.dismissAll();
    for (const id of this.#open.keys()) this.end(id, 'abandoned');
  }
}
