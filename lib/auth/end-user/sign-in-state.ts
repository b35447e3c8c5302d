import { AuthError, ModelError } from '../../errors';
import type { AccessToken, TokenSource } from '../../rest/token-source';
import { TokenCache } from '../token-cache';
import type { TokenStore } from '../token-store';
import type { AuthApi, Grant } from './auth-api';
import { endsSession } from './refusals';
import type { User } from './types';

/** One user's time signed in. Only {@link SignInState} changes it. */
export interface Login {
  user: User;
  tokens: TokenCache;
  refreshToken: string;
}

/** Who is signed in, kept in step with the store. Of overlapping sign-ins and sign-outs, the last one begun wins. */
export class SignInState implements TokenSource {
  readonly appCheck: TokenSource['appCheck'];
  readonly #api: AuthApi;
  readonly #store: TokenStore | undefined;
  readonly #handlers = new Set<{ handler: (user: User | null) => unknown; switchesOnly: boolean }>();
  #login: Login | undefined;
  #turnsBegun = 0;
  #winningTurn = 0;
  #storeQueue: Promise<unknown> = Promise.resolve();

  constructor(api: AuthApi, store: TokenStore | undefined, appCheck: TokenSource['appCheck']) {
    this.appCheck = appCheck;
    this.#api = api;
    this.#store = store;
  }

  get login(): Login | undefined {
    return this.#login;
  }

  token(): AccessToken | undefined | Promise<AccessToken> {
    return this.#login?.tokens.token();
  }

  invalidate(token: AccessToken): boolean {
    return this.#login?.tokens.invalidate(token) ?? false;
  }

  /** Hears of a new user, of none, and of an anonymous user who stops being one. */
  onChange(handler: (user: User | null) => unknown): () => void {
    return this.#subscribe(handler, false);
  }

  /** Hears only of a change of the uid. */
  onSwitch(handler: () => unknown): () => void {
    return this.#subscribe(handler, true);
  }

  /** `obtain` gets a check that throws once this sign-in has been overtaken. */
  async signIn(obtain: (checkTurn: () => void) => Promise<Grant>): Promise<User> {
    const turn = ++this.#turnsBegun;
    const grant = await obtain(() => {
      if (turn < this.#winningTurn) throw superseded();
    });
    if (await this.#adopt(grant, turn)) return grant.user;
    throw superseded();
  }

  async restore(): Promise<User | null> {
    if (!this.#store) throw new ModelError('restore() needs a store: new Auth({ store: fileTokenStore(path) }).');
    const turn = ++this.#turnsBegun;
    const stored = await this.#withStore((store) => store.load());
    try {
      if (stored) await this.#adopt(await this.#api.refresh(stored), turn);
    } catch (error) {
      if (!endsSession(error)) throw error;
      const login = this.#login;
      await (login && login.refreshToken === stored ? this.end(login) : this.#clearUnlessSignedIn());
    }
    return this.#login?.user ?? null;
  }

  async signOut(): Promise<void> {
    this.#winningTurn = ++this.#turnsBegun;
    const cleared = this.#withStore((store) => store.clear());
    this.#switchTo(undefined);
    await cleared;
  }

  /** Gets a new ID token now. */
  async renew(login: Login): Promise<void> {
    await this.amend(login, await this.#refresh(login));
  }

  /** Takes new tokens for the same user, after a change to their account. */
  async amend(login: Login, grant: Grant): Promise<void> {
    login.tokens = new TokenCache(() => this.#nextToken(login), grant.idToken);
    await this.#record(login, grant);
  }

  /** Signs out because this login is no longer valid, unless another has taken its place. */
  async end(login: Login): Promise<void> {
    if (this.#login !== login) return;
    this.#switchTo(undefined);
    await this.#clearUnlessSignedIn();
  }

  /** Decided in the store's order, since a sign-in may be saving its token just now. */
  #clearUnlessSignedIn(): Promise<void> {
    return this.#withStore((store) => (this.#login ? undefined : store.clear()));
  }

  async #adopt({ user, idToken, refreshToken }: Grant, turn: number): Promise<boolean> {
    if (turn < this.#winningTurn) return false;
    this.#winningTurn = turn;
    const login: Login = { user, refreshToken, tokens: new TokenCache(() => this.#nextToken(login), idToken) };
    return this.#inStoreOrder(async () => {
      await this.#store?.save(refreshToken);
      if (turn === this.#winningTurn) this.#switchTo(login);
      return this.#login === login;
    });
  }

  async #nextToken(login: Login): Promise<AccessToken> {
    const grant = await this.#refresh(login);
    await this.#record(login, grant);
    return grant.idToken;
  }

  /** Trades the login's refresh token, and signs out if that will never work again. */
  async #refresh(login: Login): Promise<Grant> {
    const { refreshToken } = login;
    // What became of a token that a new password has replaced meanwhile no longer matters.
    const isCurrent = (): boolean => login.refreshToken === refreshToken;
    try {
      const grant = await this.#api.refresh(refreshToken);
      if (isCurrent()) return grant;
    } catch (error) {
      if (isCurrent()) {
        if (endsSession(error)) await this.end(login).catch(warn);
        throw error;
      }
    }
    return this.#refresh(login);
  }

  /** The server has made its change, so a store that fails is only worth a warning. */
  async #record(login: Login, { user, refreshToken }: Grant): Promise<void> {
    const before = { ...login };
    Object.assign(login, { user, refreshToken });
    if (this.#login === login) this.#announce(before.user, user);
    if (refreshToken === before.refreshToken) return;
    await this.#withStore((store) => (this.#login === login ? store.save(login.refreshToken) : undefined)).catch(warn);
  }

  #switchTo(login: Login | undefined): void {
    const before = this.#login?.user;
    this.#login = login;
    if (login && before?.isAnonymous && before.uid !== login.user.uid) {
      warn(
        `The anonymous user ${before.uid} was replaced by ${login.user.uid}, and cannot sign in again. Their documents are still stored under the old uid.`,
      );
    }
    this.#announce(before, login?.user);
  }

  #subscribe(handler: (user: User | null) => unknown, switchesOnly: boolean): () => void {
    const entry = { handler, switchesOnly };
    this.#handlers.add(entry);
    return () => void this.#handlers.delete(entry);
  }

  #announce(before: User | undefined, after: User | undefined): void {
    const isSwitch = before?.uid !== after?.uid;
    if (!isSwitch && before?.isAnonymous === after?.isAnonymous) return;
    for (const { handler, switchesOnly } of [...this.#handlers]) {
      if (switchesOnly && !isSwitch) continue;
      // One handler's fault must not keep the others from dropping the old user's data.
      try {
        Promise.resolve(handler(this.#login?.user ?? null)).catch(warn);
      } catch (error) {
        warn(error);
      }
    }
  }

  #withStore<T>(use: (store: TokenStore) => T | Promise<T>): Promise<T | undefined> {
    return this.#inStoreOrder(async () => this.#store && use(this.#store));
  }

  #inStoreOrder<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#storeQueue.then(work);
    this.#storeQueue = result.catch(() => undefined);
    return result;
  }
}

function superseded(): AuthError {
  return new AuthError('SUPERSEDED', 'A later sign-in or sign-out overtook this sign-in.');
}

function warn(error: unknown): void {
  process.emitWarning(error instanceof Error ? error : String(error));
}
