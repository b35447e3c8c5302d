import { addCallerFrames, sampleCallSite } from '../support/caller-stack';
import type { Session } from '../client/session';
import { ConflictError, ModelError, QueryError } from '../errors';
import type { CallOptions, ReadCall } from '../rest/backend';
import { whenReady, type Eventually } from '../support/eventually';
import { nameOfWrite } from '../values/fields';
import { pathOfName } from '../values/resource-path';
import type { WireDocument, WireFields } from '../values/wire';
import { MUST_EXIST } from '../write/document-write';
import { RequestSize } from '../write/request-size';
import type { Attempts } from './attempts';
import { runAfterCommit, type PendingWrite } from './commit';
import { commitGuarded, filled, type Slots } from './guarded-commit';
import { NestedCallback } from './nested-callback';
import { TrackedPromise } from './tracked-promise';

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

/** Writes that are gathered, and committed together. This class is a batch; a transaction extends it. */
export class UnitOfWork {
  readonly kind: 'batch' | 'transaction' = 'batch';
  /** What each model saved here will have stored, so that a second save sends only what changed since. */
  readonly staged = new Map<object, { name: string; fields: WireFields }>();
  readonly requestSize = new RequestSize(this);
  readonly #session: Session;
  /** In the order of the calls, whichever was ready first. */
  readonly #slots: Slots = [];
  readonly #running = new Set<Promise<void>>();
  readonly #failed: { call: TrackedPromise<unknown>; error: unknown }[] = [];
  readonly #nestedWriters = new Set<NestedCallback>();
  #over = false;

  constructor(session: Session) {
    this.#session = session;
  }

  get session(): Session {
    return this.#session;
  }

  /** The writes so far. */
  get pending(): PendingWrite[] {
    return filled(this.#slots);
  }

  /** The writes that are ready and come before a slot. */
  pendingBefore(slot: number): PendingWrite[] {
    return filled(this.#slots.slice(0, slot));
  }

  /**
   * Runs a repository's call. The commit waits for it even if the callback does not, and is off if the call fails and
   * nobody handles that. `session` keeps the call's own record, where calls are observed.
   */
  run<R>(task: (database: string) => Eventually<R>, session = this.#session): Promise<R> {
    const writes = this.size;
    let outcome: Eventually<R>;
    try {
      this.checkOpen();
      outcome = whenReady(session.client.database(), task);
      if (!(outcome instanceof Promise)) return Promise.resolve(outcome);
    } catch (error) {
      outcome = Promise.reject(error);
      addCallerFrames(error);
    }
    // Queueing a write costs too little to pay for a stack. If it fails, those who await it are still named.
    const site = this.size === writes ? sampleCallSite(this.run) : undefined;
    const reported = outcome.then(session.record && ((result) => (session.succeed(), result)), (error: unknown) => {
      if (this.callsForRetry(error)) {
        addCallerFrames(error, site);
        session.record?.end({ error });
      } else session.fail(error, site);
      throw error;
    }) as Promise<R>;
    if (this.#over) return reported;
    const call = new TrackedPromise<R>((resolve) => resolve(reported));
    const running: Promise<void> = call.watch((failure) => {
      this.#running.delete(running);
      if (failure) this.#failed.push({ call, ...failure });
    });
    this.#running.add(running);
    return call;
  }

  /** Takes the next place among the writes. */
  reserve(): number {
    const nested = NestedCallback.current();
    if (nested) this.#nestedWriters.add(nested);
    return this.#slots.push(undefined) - 1;
  }

  fill(slot: number, pending: PendingWrite): void {
    this.#slots[slot] = pending;
  }

  /** How many writes have been asked for, ready or not. */
  get size(): number {
    return this.#slots.length;
  }

  /** Refuses a read of a document that one of the first `count` writes changes, since it would not see that write. */
  checkReadable(subject: ReadSubject, count = this.size): void {
    const isAbout = 'names' in subject ? Set.prototype.has.bind(new Set(subject.names)) : subject.covers;
    const stale = this.#slots.find((slot, i) => i < count && slot && isAbout(nameOfWrite(slot.write)));
    if (!stale) return;
    const path = pathOfName(nameOfWrite(stale.write));
    throw new QueryError(
      `This read would not see the ${this.kind}'s own write to ${path}, which is sent at the end. Do reads before writes.`,
    );
  }

  /** Takes back a write that rests on a read, if that read has missed another write to its document. */
  withdrawUnlessAlone(write: PendingWrite): void {
    const slot = this.#slots.lastIndexOf(write);
    this.#slots[slot] = undefined;
    try {
      this.checkReadable({ names: [nameOfWrite(write.write)] });
    } catch (error) {
      write.failed?.(false);
      throw error;
    }
    this.#slots[slot] = write;
  }

  /** Sends a read. A transaction overrides this to make the read its own. */
  read<R>(_subject: ReadSubject, call: ReadCall, send: (call: ReadCall) => Promise<R>): Promise<R> {
    return send(call);
  }

  /** Notes what a read by name found, for a transaction that checks its reads at the commit. */
  observe(_name: string, _document: WireDocument | undefined): void {}

  /** Whether an error means that the callback should run again. */
  callsForRetry(_error: unknown): boolean {
    return false;
  }

  /** Runs the callback and commits what it wrote. On any failure its models are as they were. */
  async attempt<R>(callback: (unit: this) => R | Promise<R>, attempts: Attempts): Promise<R> {
    let result: R;
    let database: string;
    let call: CallOptions;
    try {
      result = await callback(this);
      while (this.#running.size > 0) await Promise.all(this.#running);
      const unhandled = this.#failed.find((failure) => !failure.call.handled);
      if (unhandled) throw unhandled.error;
      for (const nested of this.#nestedWriters) nested.checkFinished(this);
      database = await this.#session.client.database();
      reconcileGuards(this.pending);
      call = attempts.call();
    } catch (error) {
      this.#over = true;
      await Promise.all(this.#running);
      for (const write of this.pending.reverse()) write.failed?.(false);
      await this.abandon();
      throw error;
    }
    this.#over = true;
    this.requestSize.close();

    await this.commit(database, call);
    return result;
  }

  /** Runs the `@AfterSave` hooks of the committed writes, and lets go of them. */
  runHooks(): Promise<void> {
    // Views of a unit can outlive it until a full garbage collection, and would keep every model and write with them.
    const stored = filled(this.#slots.splice(0));
    this.staged.clear();
    return runAfterCommit(stored);
  }

  protected async commit(database: string, call: CallOptions): Promise<void> {
    if (this.#slots.some(Boolean)) await commitGuarded(this.#session, database, this.#slots, call);
  }

  protected async abandon(): Promise<void> {}

  get isOpen(): boolean {
    return !this.#over;
  }

  checkOpen(): void {
    if (this.#over) throw overError(this.kind);
  }
}

export function overError(kind: UnitOfWork['kind']): ModelError {
  return new ModelError(`This ${kind} is over. Await every call on it before its callback returns.`);
}

/**
 * Only a document's first write in a commit can ask for the update time that was read. A later write of the same model
 * drops that precondition, since the first has checked it. A guarded write that follows any other write is a conflict.
 */
function reconcileGuards(pending: readonly PendingWrite[]): void {
  if (!pending.some(({ write }) => write.currentDocument?.updateTime)) return;
  const latest = new Map<string, { model: object | undefined; time: string | undefined }>();
  for (const { write, model } of pending) {
    const [name, time] = [nameOfWrite(write), write.currentDocument?.updateTime];
    const earlier = latest.get(name);
    latest.set(name, { model, time });
    if (!earlier || !model || time === undefined) continue;
    if (earlier.model !== model) {
      const message = `${pathOfName(name)} has changed since it was read, by an earlier write of this same commit. Edit one copy of it.`;
      throw new ConflictError('FAILED_PRECONDITION', message);
    }
    if (earlier.time === time) write.currentDocument = MUST_EXIST;
  }
}
