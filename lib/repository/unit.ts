import { ModelError } from '../errors';
import type { CallOptions, ReadCall } from '../rest/backend';
import { nameOfWrite } from '../values/fields';
import type { WireDocument, WireFields, Write } from '../values/wire';
import { MUST_EXIST } from '../write/document-write';
import type { Attempts } from './attempts';
import { commitAll, type PendingWrite } from './commit';
import type { Session } from './session';

/** What `db.transaction()` passes to its callback. `repository.in(tx)` joins it. */
export interface Transaction {
  readonly kind: 'transaction';
}

/** What `db.batch()` passes to its callback. `repository.in(batch)` joins it. */
export interface Batch {
  readonly kind: 'batch';
}

/** What a read is about: named documents, or those of a query. */
export type ReadSubject = { names: readonly string[] } | { covers(name: string): boolean };

/** Writes that are gathered, and committed together. As it stands it is a batch, whose reads are ordinary ones. */
export class Unit {
  readonly kind: 'batch' | 'transaction' = 'batch';
  /** What each model saved here will have stored, so that a second save sends only what changed since. */
  readonly staged = new Map<object, { name: string; fields: WireFields }>();
  readonly #session: Session;
  /** In the order of the calls, whichever was ready first. */
  readonly #slots: (PendingWrite | undefined)[] = [];
  readonly #running = new Set<Promise<unknown>>();
  #over = false;

  constructor(session: Session) {
    this.#session = session;
  }

  get session(): Session {
    return this.#session;
  }

  /** The writes so far. */
  get pending(): PendingWrite[] {
    return this.#slots.filter((slot) => slot !== undefined);
  }

  /** Runs a repository's call. The commit waits for it, even if the callback does not. */
  run<R>(task: (database: string) => Promise<R>): Promise<R> {
    const running = this.#session.run(
      (database) => {
        this.checkOpen();
        return task(database);
      },
      (error) => !this.callsForRetry(error),
    );
    this.#running.add(running);
    const forget = (): void => void this.#running.delete(running);
    running.then(forget, forget);
    return running;
  }

  /** Takes the next place among the writes, and gives the function that fills it. */
  reserve(): (write: PendingWrite) => void {
    const index = this.#slots.push(undefined) - 1;
    return (write) => void (this.#slots[index] = write);
  }

  /** Makes a read. */
  read<R>(_subject: ReadSubject, call: ReadCall, send: (call: ReadCall) => Promise<R>): Promise<R> {
    return send(call);
  }

  /** Is told what a read by name found. */
  observe(_name: string, _document: WireDocument | undefined): void {}

  /** Whether an error means that the callback should run again. */
  callsForRetry(_error: unknown): boolean {
    return false;
  }

  /** Runs the callback and commits what it wrote. On any failure its models are as they were. */
  async attempt<R>(database: string, callback: (unit: this) => R | Promise<R>, attempts: Attempts): Promise<R> {
    let result: R;
    let call: CallOptions;
    try {
      result = await callback(this);
      while (this.#running.size > 0) await Promise.all(this.#running);
      call = attempts.call();
    } catch (error) {
      this.#over = true;
      await Promise.allSettled(this.#running);
      for (const write of this.pending.reverse()) write.failed?.(false);
      await this.abandon(database);
      throw error;
    }
    this.#over = true;
    relaxRepeats(this.pending);
    await this.commit(database, call);
    return result;
  }

  protected async commit(database: string, call: CallOptions): Promise<void> {
    const { pending } = this;
    if (pending.length > 0) await commitAll(this.#session, database, pending, call);
  }

  protected async abandon(_database: string): Promise<void> {}

  protected checkOpen(): void {
    if (this.#over)
      throw new ModelError(`This ${this.kind} is over. Await every call on it before its callback returns.`);
  }
}

/** A later write to a document cannot ask for the update time that an earlier one has checked, and then changed. */
function relaxRepeats(pending: readonly PendingWrite[]): void {
  if (!pending.some(({ write }) => write.currentDocument?.updateTime)) return;
  const firsts = new Map<string, Write>();
  for (const { write } of pending) {
    const first = firsts.get(nameOfWrite(write));
    const time = write.currentDocument?.updateTime;
    if (!first) firsts.set(nameOfWrite(write), write);
    else if (
      time !== undefined &&
      (first.currentDocument?.updateTime ?? time) === time &&
      first.currentDocument?.exists !== false
    ) {
      first.currentDocument = { updateTime: time };
      write.currentDocument = MUST_EXIST;
    }
  }
}
