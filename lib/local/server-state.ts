import { Database } from './database';
import type { IndexPolicy } from './indexes/index-policy';
import { PlannedFailures } from './planned-failures';
import { Clock } from './store/clock';

/** All that one server knows, whichever protocol asks. */
export class ServerState {
  readonly failures = new PlannedFailures();
  readonly #clock = new Clock();
  readonly #databases = new Map<string, Database>();

  constructor(private readonly indexes: IndexPolicy) {}

  /** Every database exists, and starts empty. */
  database(name: string): Database {
    if (!this.#databases.has(name)) this.#databases.set(name, new Database(name, this.#clock, this.indexes));
    return this.#databases.get(name)!;
  }

  reset(): void {
    this.failures.clear();
    for (const database of this.#databases.values()) database.clear();
  }

  /** Ends the open transactions, and with them the requests that wait. */
  close(): void {
    for (const database of this.#databases.values()) database.transactions.abortAll();
  }
}
