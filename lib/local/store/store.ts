import { ApiError, invalid } from '../api-error';
import type { Clock, Micros } from './clock';
import type { Change, StoredDocument } from './document';
import { DocumentTable, type Snapshot } from './document-table';
import { History, MAX_AGE } from './history';

/** One database's documents, now and in the recent past. */
export class Store {
  #table = new DocumentTable();
  readonly #history = new History();

  constructor(
    readonly clock: Clock,
    private readonly onCommit: (changes: readonly Change[], time: Micros) => void,
  ) {}

  get present(): Snapshot {
    return this.#table;
  }

  /** How many documents there are. */
  get size(): number {
    return this.#table.size;
  }

  /** Whether {@link snapshotAt} can serve a time. */
  remembers(time: Micros): boolean {
    const now = this.clock.now();
    return time <= now && now - time <= MAX_AGE && this.#history.reaches(time);
  }

  /** Refuses a time that cannot be read at. */
  checkReadTime(time: Micros): void {
    if (time > this.clock.now()) throw invalid("The requested 'read_time' cannot be in the future.");
    if (!this.remembers(time)) throw new ApiError('FAILED_PRECONDITION', "The requested 'read_time' is too old.");
  }

  snapshotAt(time: Micros): Snapshot {
    this.checkReadTime(time);
    return this.#history.snapshotAt(time, this.#table);
  }

  apply(changes: readonly Change[], time: Micros): void {
    if (changes.length === 0) return;
    for (const { name, after } of changes) {
      if (after) this.#table.put(after);
      else this.#table.delete(name);
    }
    this.#history.record(changes, time);
    this.onCommit(changes, time);
  }

  /** Every document, in name order. */
  documents(): StoredDocument[] {
    return this.#table.documents();
  }

  /** Takes these documents as the state at a time, and forgets the past. Nobody is told. */
  load(documents: readonly StoredDocument[], time: Micros): void {
    this.#table = new DocumentTable(documents);
    this.#history.restart(time);
  }

  /** Puts these documents in the place of all others in one commit, and forgets the past. */
  replace(documents: readonly StoredDocument[], time: Micros): void {
    const old = this.#table;
    this.load(documents, time);
    const gone = old.documents().filter(({ name }) => !this.#table.get(name));
    const changes = [...gone, ...documents].map(({ name }) => ({
      name,
      before: old.get(name),
      after: this.#table.get(name),
    }));
    this.onCommit(changes, time);
  }
}
