import { ApiError } from './api-error';
import type { DataFolder } from './data/data-folder';
import type { Commit, Contents } from './data/entries';
import { Database, type DatabaseHost } from './database';
import type { IndexPolicy } from './indexes/index-policy';
import { PlannedFailures } from './planned-failures';
import { RuleSets } from './rules/rule-sets';
import { copySeed, stampSeed, type SeedDocument } from './seed';
import { Clock, type Micros } from './store/clock';
import type { Change, StoredDocument } from './store/document';

/** What a server starts with. */
export interface InitialState {
  rules?: RuleSets;
  seed?: readonly SeedDocument[];
  /** An open data folder, which the state closes, and what it held. */
  data?: { folder: DataFolder; contents: Contents };
}

/** Told of a database's changes after each commit, and of none when it is first used. */
export type ChangeObserver = (database: string, changes: readonly Change[]) => void;

/** All that one server knows, whichever protocol asks. */
export class ServerState implements DatabaseHost {
  readonly failures = new PlannedFailures();
  readonly rules: RuleSets;
  readonly clock = new Clock();
  readonly observers = new Set<ChangeObserver>();
  /** Whether the server started with the documents of its data folder. */
  readonly restored: boolean;
  readonly #databases = new Map<string, Database>();
  readonly #seed: readonly SeedDocument[];
  readonly #folder: DataFolder | undefined;
  /** What a database holds when it is first used, and since when that is known. */
  #initial: { documents: readonly StoredDocument[]; time: Micros } | undefined;
  #isClosed = false;

  constructor(
    readonly indexes: IndexPolicy,
    { rules = new RuleSets(), seed = [], data }: InitialState = {},
  ) {
    this.rules = rules;
    this.#seed = seed;
    this.#folder = data?.folder;
    this.restored = data?.contents.blank === false;
    if (data && this.restored) this.#restore(data.contents);
    else if (seed.length > 0) this.reset();
  }

  /** The databases that have been used, in the order of their first use. */
  get databases(): Database[] {
    return [...this.#databases.values()];
  }

  /** How many documents the seed has. */
  get seedSize(): number {
    return this.#seed.length;
  }

  /** Every database exists, and starts with the seed. */
  database(name: string): Database {
    return this.#databases.get(name) ?? this.#open(name, copySeed(this.#initial?.documents ?? [], name));
  }

  /** Takes every database back to the seed. If the data folder cannot be written, it throws and changes nothing. */
  reset(): void {
    const time = this.clock.tick();
    const seed = stampSeed(this.#seed, time);
    if (!this.#isClosed) this.#folder?.replace({ time, blank: seed.length === 0, seed, databases: new Map() });
    this.#initial = seed.length > 0 ? { documents: seed, time } : undefined;
    this.failures.clear();
    for (const database of this.#databases.values()) database.replace(copySeed(seed, database.name), time);
  }

  /** Ends the open transactions, and with them the requests that wait, and gives up the data folder. */
  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    for (const database of this.#databases.values()) database.transactions.abortAll();
    this.#folder?.compact(() => this.#contents());
    this.#folder?.close();
    this.#databases.clear();
  }

  keep(commit: Commit, changes: readonly Change[]): void {
    if (this.#isClosed) throw new ApiError('UNAVAILABLE', 'The local Firestore has stopped.');
    // Before the commit, because only then do the databases hold exactly what the file does.
    this.#folder?.compact(() => this.#contents());
    this.#folder?.append(commit, changes);
  }

  announce(database: string, changes: readonly Change[]): void {
    for (const observer of this.observers) observer(database, changes);
  }

  #restore({ time, seed, databases }: Contents): void {
    this.clock.advanceTo(time);
    this.#initial = { documents: seed, time };
    for (const [name, documents] of databases) this.#open(name, documents);
  }

  #open(name: string, documents: readonly StoredDocument[]): Database {
    const database = new Database(name, this);
    if (this.#initial) database.store.load(documents, this.#initial.time);
    this.#databases.set(name, database);
    this.announce(name, []);
    return database;
  }

  #contents(): Contents {
    const databases = new Map(this.databases.map(({ name, store }) => [name, store.documents()]));
    return { time: this.clock.now(), blank: false, seed: this.#initial?.documents ?? [], databases };
  }
}
