import { identityOfIdToken, type UserIdentity } from '../auth/user-identity';
import { AuthError, BulkWriteError, FirestoreError, ModelError } from '../errors';
import type { PushWatcher } from '../listen/push-watcher';
import type { Backend } from '../rest/backend';
import { RestBackend } from '../rest/rest-backend';
import type { TokenSource } from '../rest/token-source';
import { currentContext } from '../support/async-context';
import type { Eventually } from '../support/eventually';
import { addCallerFrames, sampleCallSite, type CallSite } from '../support/caller-stack';
import { endUsersOnly, type Client, type ErrorHandler } from './client';
import type { CallHandler } from './observe/call-event';
import type { CallRecord, CallSubject } from './observe/call-record';
import type { Usage } from './usage';

/** A client, as one identity: the server itself, a signed-in user, or the holder of an ID token. */
export class Session {
  readonly backend: Backend;
  /** Where operations are counted. */
  readonly usage: Usage;
  /** The session that owns listeners and cached documents: this one, unless it is a copy for an observed call. */
  readonly owner: Session;
  /** Present in the copy that serves one observed call. */
  readonly record: CallRecord | undefined;
  readonly #tokens: TokenSource;
  readonly #idToken: string | undefined;
  #watcher: PushWatcher | undefined;
  #viewErrorHandlers: Set<ErrorHandler> | undefined;
  #viewCallHandlers: Set<CallHandler> | undefined;

  constructor(
    readonly client: Client,
    /** Absent for the server's own rights. */
    readonly user?: UserIdentity,
    idToken?: string,
    observed?: { owner: Session; record: CallRecord },
  ) {
    this.#tokens = user?.tokens ?? client.serverTokens;
    this.#idToken = idToken;
    this.owner = observed?.owner ?? this;
    this.record = observed?.record;
    this.usage = observed?.record.usage ?? client.usage;
    this.backend = observed?.record.watch(observed.owner.backend) ?? new RestBackend(client.transport, this.#tokens);
  }

  as(idToken: string): Session {
    return new Session(this.client, identityOfIdToken(idToken), idToken);
  }

  /** Whom a call made now acts as. Under `db.as(idToken).transactional`, the client's own calls take on that user. */
  get acting(): Session {
    return (this.isView ? this : (currentContext().users?.get(this.client) as Session | undefined)) ?? this;
  }

  /** Whether anybody wants to hear of its calls. */
  get isObserved(): boolean {
    return this.client.observers.isActive || this.owner.#viewCallHandlers !== undefined;
  }

  /** The session for one public call: this one or, where calls are observed, a copy that keeps a record of it. */
  forCall(subject: CallSubject): Session {
    const { owner, client } = this;
    if (!this.isObserved) return owner;
    const { CallRecord } = require('./observe/call-record') as typeof import('./observe/call-record');
    return this.sharing(new CallRecord(client, subject, owner.#viewCallHandlers));
  }

  /** This identity, with its requests counted in a call's record. */
  sharing(record: CallRecord | undefined): Session {
    const { owner } = this;
    return record ? new Session(this.client, this.user, this.#idToken, { owner, record }) : owner;
  }

  /** Whether it came from `as`, and so does not own the connections. */
  get isView(): boolean {
    return this.#idToken !== undefined;
  }

  hasRightsOf(other: Session): boolean {
    return this.client === other.client && this.#idToken === other.#idToken;
  }

  get watcher(): PushWatcher {
    const { transport, protocolChoice } = this.client;
    const { PushWatcher } = require('../listen/push-watcher') as typeof import('../listen/push-watcher');
    return (this.owner.#watcher ??= new PushWatcher(
      transport,
      this.#tokens,
      {},
      this.user ? protocolChoice.forEndUser() : protocolChoice,
    ));
  }

  /** What `CURRENT_USER` stands for. */
  currentUser(): string {
    if (!this.user)
      throw new ModelError('CURRENT_USER needs an end user: use new Firestore({ auth }), or as(idToken).');
    const uid = this.user.uid();
    if (uid !== undefined) return uid;
    if (this.isView) throw new AuthError('INVALID_ID_TOKEN', 'CURRENT_USER needs an ID token that names a user.');
    throw new AuthError('NOT_SIGNED_IN', 'CURRENT_USER needs a signed-in user: sign in, or restore(), first.');
  }

  /** Gives a check that the user is still the one of now: what began as one user must not go on as another. */
  pinUser(): () => void {
    const uid = this.isView ? undefined : this.user?.uid();
    return () => {
      if (this.isView || this.user?.uid() === uid) return;
      throw new AuthError('USER_CHANGED', 'The user changed during the call, so nothing more was sent. Call anew.');
    };
  }

  /** Refuses a call on a closed client, or one that needs rights which the client does not have. */
  checkUsable(): void {
    this.client.checkOpen();
    if (this.client.endUsersOnly && !this.user) throw endUsersOnly();
  }

  /** Runs one public call, at once where the database's name is known. */
  async run<R>(task: (database: string) => Eventually<R>): Promise<R> {
    const { client } = this;
    const site = sampleCallSite(this.run);
    client.beginCall();
    try {
      this.checkUsable();
      const database = client.database();
      const result = await task(typeof database === 'string' ? database : await database);
      this.succeed();
      return result;
    } catch (error) {
      this.fail(error, site);
      throw error;
    } finally {
      client.endCall();
    }
  }

  /** Ends a call that went well. */
  succeed(): void {
    if (this.record && !this.record.subject.lasting) this.record.end();
  }

  /** Ends a call that failed: its error gets the caller's frames, and `onError` and `onCall` hear of it. */
  fail(error: unknown, site?: CallSite): void {
    addCallerFrames(error, site);
    this.report(error);
    this.record?.end({ error });
  }

  /** A view's handlers hear of its own failures only, and go with it. The client's hear of all. */
  get errorHandlers(): Set<ErrorHandler> {
    return this.isView ? (this.#viewErrorHandlers ??= new Set()) : this.client.errorHandlers;
  }

  /** The same for the handlers of `onCall`. */
  get callHandlers(): Set<CallHandler> {
    return this.isView ? (this.#viewCallHandlers ??= new Set()) : this.client.observers.handlers;
  }

  report(error: unknown, handled = true): void {
    const causes = error instanceof BulkWriteError ? error.failures.map((failure) => failure.error) : [error];
    for (const cause of this.user ? causes : []) if (cause instanceof FirestoreError) cause.endUser = true;
    this.client.report(error, handled, this.owner.#viewErrorHandlers);
  }

  /** Stops this identity's listeners; with an error, their handlers are told. */
  endListeners(error?: Error): void {
    for (const [end, owner] of [...this.client.listeners]) if (owner === this) end(error);
  }

  /** Closes what it owns. For a view that is only its listeners and its cached documents. */
  async close(): Promise<void> {
    if (this.isView) this.endListeners();
    else for (const end of [...this.client.listeners.keys()]) end();
    this.client.cache.forget(this);
    await Promise.all([this.#watcher?.close(), this.isView ? undefined : this.client.close()]);
  }
}

/** The session behind each `Firestore`, which keeps it out of users' sight. */
export const sessions = new WeakMap<object, Session>();
