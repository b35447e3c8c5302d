import type { Client } from '../client/client';
import { sampleCallSite, type CallSite } from '../support/caller-stack';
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
  readonly attempt: Joinable;
  readonly outer: Frame | undefined;
}

/** A transaction under way, which calls and nested callbacks can join. */
interface Joinable {
  readonly unit: UnitOfWork | undefined;
  covers(client: Client | string): boolean;
  checkOpen(): void;
  admit(caller: Session): Admission;
}

/** The unit of work that a call joins. `refusal` says why the call must fail instead. */
interface Admission {
  unit?: UnitOfWork;
  refusal?: unknown;
}

/** Runs a callback as a transaction that calls join by themselves, or as part of the one that is under way. */
export function runTransactional<R>(
  target: Target,
  callback: () => R | Promise<R>,
  options: TransactionOptions,
): Promise<R> {
  const client = typeof target === 'string' ? target : target.client;
  const outer = transactionOfView(client) ?? frameOf(client)?.attempt;
  const site = outer ? undefined : sampleCallSite(runTransactional);
  const run = (): Promise<R> =>
    outer ? join(outer, callback, options) : new AmbientTransaction(target, options).run(callback, site);
  if (typeof target === 'string' || !target.isView) return run();
  return withContext({ users: new Map(currentContext().users).set(target.client, target) }, run);
}

/** What a session's call joins, if it is made in a `transactional` callback. */
export function ambientUnit(session: Session): Admission | undefined {
  return frameOf(session.client)?.attempt.admit(session);
}

/** Whether a call of this client would join a `transactional` callback. */
export function isInTransactional(client: Client): boolean {
  return frameOf(client) !== undefined;
}

function frameOf(client: Client | string): Frame | undefined {
  let frame = currentContext().transaction as Frame | undefined;
  while (frame && !frame.attempt.covers(client)) frame = frame.outer;
  return frame;
}

/** In a method that was called through `in(tx)`, a transaction of its own would commit half of the callback. */
function transactionOfView(client: Client | string): Joinable | undefined {
  const views = [...(currentContext().views?.values() ?? [])] as { scope: { unit?: UnitOfWork } }[];
  const units = views.flatMap(({ scope }) =>
    scope.unit?.kind === 'transaction' && scope.unit.isOpen ? scope.unit : [],
  );
  const unit = units.findLast(({ session }) => isClient(session.client, client));
  return (
    unit && {
      unit,
      covers: (other) => isClient(unit.session.client, other),
      checkOpen: () => unit.checkOpen(),
      admit: (caller) => ({ unit, refusal: refusalOf(caller, unit.session) }),
    }
  );
}

function isClient(client: Client, wanted: Client | string): boolean {
  return typeof wanted === 'string' ? client.connectionNames.has(wanted) : client === wanted;
}

function enter<R>(attempt: Joinable, callback: () => R): R {
  const transaction: Frame = { attempt, outer: currentContext().transaction as Frame | undefined };
  return withContext({ transaction }, callback);
}

async function join<R>(attempt: Joinable, callback: () => R | Promise<R>, options: TransactionOptions): Promise<R> {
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
    readonly target: Target,
    private readonly options: TransactionOptions,
  ) {}

  covers(client: Client | string): boolean {
    const own = this.#started?.session.client;
    if (typeof client === 'string') return client === this.target || own?.connectionNames.has(client) === true;
    return own ? own === client : client.connectionNames.has(this.target as string);
  }

  async run<R>(callback: () => R | Promise<R>, site: CallSite | undefined): Promise<R> {
    const { target } = this;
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
class AmbientAttempt implements Joinable {
  unit: ReturnType<Series['nextUnit']> | undefined;
  #over = false;

  constructor(readonly transaction: AmbientTransaction) {}

  async run<R>(callback: () => R | Promise<R>): Promise<{ unit: AmbientAttempt['unit']; outcome: () => Promise<R> }> {
    const outcome = enter(this, async () => callback());
    await outcome.catch(() => undefined);
    this.#over = true;
    return { unit: this.unit, outcome: () => outcome };
  }

  covers(client: Client | string): boolean {
    return this.transaction.covers(client);
  }

  checkOpen(): void {
    if (this.unit) this.unit.checkOpen();
    else if (this.#over) throw overError('transaction');
  }

  admit(caller: Session): Admission {
    try {
      this.checkOpen();
      if (!this.unit) {
        caller.checkUsable();
        const { session, series } = this.transaction.start(caller);
        const { target } = this.transaction;
        const owner = typeof target !== 'string' && target.isView ? target : caller;
        this.unit = series.nextUnit(owner.sharing(session.record));
      }
      return { unit: this.unit, refusal: refusalOf(caller, this.unit.session) };
    } catch (refusal) {
      return { unit: this.unit, refusal };
    }
  }
}

/** A transaction has one identity. */
function refusalOf(caller: Session, owner: Session): ModelError | undefined {
  if (caller.hasRightsOf(owner)) return undefined;
  const first = owner.isView ? 'an end user' : 'the client itself';
  const other = !caller.isView ? 'the client itself' : owner.isView ? 'another ID token' : 'an end user';
  return new ModelError(
    `This transaction has the rights of its first call, which was made by ${first}, and a call by ${other} cannot join it. Make all of its calls with one identity, or begin it with db.as(idToken).transactional().`,
  );
}
