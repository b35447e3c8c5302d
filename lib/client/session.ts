import { identityOfIdToken, type UserIdentity } from '../auth/user-identity';
import { AuthError, FirestoreError, ModelError } from '../errors';
import { PushWatcher } from '../listen/push-watcher';
import type { Backend } from '../rest/backend';
import { RestBackend } from '../rest/rest-backend';
import type { TokenSource } from '../rest/token-source';
import type { Eventually } from '../support/eventually';
import type { Client, ErrorHandler } from './client';

/** A client, as one identity: the server itself, a signed-in user, or the holder of an ID token. */
export class Session {
  readonly backend: Backend;
  readonly #tokens: TokenSource;
  readonly #idToken: string | undefined;
  #watcher: PushWatcher | undefined;
  #viewHandlers: Set<ErrorHandler> | undefined;

  constructor(
    readonly client: Client,
    /** Absent for the server's own rights. */
    readonly user?: UserIdentity,
    idToken?: string,
  ) {
    this.#tokens = user?.tokens ?? client.serverTokens;
    this.#idToken = idToken;
    this.backend = new RestBackend(client.transport, this.#tokens);
  }

  as(idToken: string): Session {
    return new Session(this.client, identityOfIdToken(idToken), idToken);
  }

  /** Whether it came from `as`, and so does not own the connections. */
  get isView(): boolean {
    return this.#idToken !== undefined;
  }

  hasRightsOf(other: Session): boolean {
    return this.client === other.client && this.#idToken === other.#idToken;
  }

  get watcher(): PushWatcher {
    return (this.#watcher ??= new PushWatcher(this.client.transport, this.#tokens));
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

  /** Runs one public call, at once where the database's name is known, and shows its failure to `onError`. */
  async run<R>(task: (database: string) => Eventually<R>): Promise<R> {
    const { client } = this;
    client.beginCall();
    try {
      client.checkOpen();
      const database = client.database();
      return await task(typeof database === 'string' ? database : await database);
    } catch (error) {
      this.report(error);
      throw error;
    } finally {
      client.endCall();
    }
  }

  /** A view's handlers hear of its own failures only, and go with it. The client's hear of all. */
  get errorHandlers(): Set<ErrorHandler> {
    return this.isView ? (this.#viewHandlers ??= new Set()) : this.client.errorHandlers;
  }

  report(error: unknown, handled = true): void {
    if (this.user && error instanceof FirestoreError) error.endUser = true;
    this.client.report(error, handled, this.#viewHandlers);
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
