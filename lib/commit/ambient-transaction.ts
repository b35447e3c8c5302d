import type { Client } from '../client/client';
import { captureCallSite } from '../support/caller-stack';
import type { Session } from '../client/session';
import { ModelError } from '../errors';
import { currentContext, withContext } from '../support/async-context';
import { checkCallback } from '../support/options';
import { NestedCallback } from './nested-callback';
import { checkTransactionOptions, runAttempts, Series, type TransactionOptions } from './transaction';
import { overError, type UnitOfWork } from './unit-of-work';

/** Whose calls join: those of a session's client, or of whichever client Nest knows by this name. */
type Target = Session | string;

/** One run of a `transactional` callback, as the calls in it find it through the async context. */
interface Frame {
  readonly attempt: AmbientAttempt;
  readonly outer: Frame | undefined;
}

/** Runs a callback as a transaction that calls join by themselves, or as part of the one that is under way. */
export function runTransactional<R>(
  target: Target,
  callback: () => R | Promise<R>,
  options: TransactionOptions,
): Promise<R> {
  const frame = frameOf(typeof target === 'string' ? target : target.client);
  const run = (): Promise<R> =>
    frame ? join(frame, callback, options) : new AmbientTransaction(target, options).run(callback);
  if (typeof target === 'string' || !target.isView) return run();
  return withContext({ users: new Map(currentContext().users).set(target.client, target) }, run);
}

/**
 * The unit of work that a session's call joins, if it is made in a `transactional` callback. `refusal` says why the
 * call must fail instead.
 */
export function ambientUnit(session: Session): { unit?: UnitOfWork; refusal?: unknown } | undefined {
  return frameOf(session.client)?.attempt.admit(session);
}

/** Whether a call of this client would join a `transactional` callback. */
export function isInTransactional(client: Client): boolean {
  return frameOf(client) !== undefined;
}

function frameOf(client: Client | string): Frame | undefined {
  let frame = currentContext().transaction as Frame | undefined;
  while (frame && !frame.attempt.transaction.covers(client)) frame = frame.outer;
  return frame;
}

function enter<R>(attempt: AmbientAttempt, callback: () => R): R {
  const transaction: Frame = { attempt, outer: currentContext().transaction as Frame | undefined };
  return withContext({ transaction }, callback);
}

async function join<R>({ attempt }: Frame, callback: () => R | Promise<R>, options: TransactionOptions): Promise<R> {
  checkCallback(callback, 'transactional');
  checkTransactionOptions(options, 'transactional');
  if (options.readTime !== undefined)
    throw new ModelError('A nested transaction reads what the outer one does, so it cannot have a readTime.');
  attempt.checkOpen();
  return NestedCallback.run(
    (unit) => unit === attempt.unit,
    () => enter(attempt, callback),
  );
}

/** All the attempts of one `transactional` call. */
class AmbientTransaction {
  /** Known from the start or, for a connection's name, from the first call that joins. */
  #started: { session: Session; series: Series } | undefined;

  constructor(
    private readonly target: Target,
    private readonly options: TransactionOptions,
  ) {}

  covers(client: Client | string): boolean {
    const own = this.#started?.session.client;
    if (typeof client === 'string') return client === this.target || own?.connectionNames.has(client) === true;
    return own ? own === client : client.connectionNames.has(this.target as string);
  }

  async run<R>(callback: () => R | Promise<R>): Promise<R> {
    const { target } = this;
    const site = captureCallSite(this.run);
    const attempts = (): Promise<R> => runAttempts(() => new AmbientAttempt(this).run(callback));
    try {
      checkCallback(callback, 'transactional');
      checkTransactionOptions(this.options, 'transactional');
      const record = typeof target === 'string' ? undefined : this.start(target).session.record;
      const result = await (record ? record.within(attempts) : attempts());
      this.#started?.session.succeed();
      return result;
    } catch (error) {
      (this.#started?.session ?? (typeof target === 'string' ? undefined : target))?.fail(error, site);
      throw error;
    } finally {
      this.#started?.session.client.endCall();
    }
  }

  /** Begins to count as a running call of the session's client. */
  start(caller: Session): { session: Session; series: Series } {
    if (this.#started) return this.#started;
    caller.client.checkOpen();
    const session = caller.forCall({ operation: 'transactional' });
    this.#started = { session, series: new Series(session, this.options) };
    session.client.beginCall();
    return this.#started;
  }
}

/** One run of the callback. Its unit of work is made for the first call, since that decides whose rights it has. */
class AmbientAttempt {
  unit: ReturnType<Series['nextUnit']> | undefined;
  #over = false;

  constructor(readonly transaction: AmbientTransaction) {}

  async run<R>(callback: () => R | Promise<R>): Promise<{ unit: AmbientAttempt['unit']; outcome: () => Promise<R> }> {
    const outcome = enter(this, async () => callback());
    await outcome.catch(() => undefined);
    this.#over = true;
    return { unit: this.unit, outcome: () => outcome };
  }

  checkOpen(): void {
    if (this.unit) this.unit.checkOpen();
    else if (this.#over) throw overError('transaction');
  }

  admit(caller: Session): { unit?: UnitOfWork; refusal?: unknown } {
    try {
      this.checkOpen();
      if (!this.unit) {
        caller.checkUsable();
        const { session, series } = this.transaction.start(caller);
        this.unit = series.nextUnit(caller.sharing(session.record));
      }
      if (!caller.hasRightsOf(this.unit.session)) throw otherIdentity(caller, this.unit.session);
      return { unit: this.unit };
    } catch (refusal) {
      return { unit: this.unit, refusal };
    }
  }
}

function otherIdentity(caller: Session, owner: Session): ModelError {
  const first = owner.isView ? 'an end user' : 'the client itself';
  const other = !caller.isView ? 'the client itself' : owner.isView ? 'another ID token' : 'an end user';
  return new ModelError(
    `This transaction has the rights of its first call, which was made by ${first}, and a call by ${other} cannot join it. Make all of its calls with one identity, or begin it with db.as(idToken).transactional().`,
  );
}
