import { AuthError } from '../errors';
import type { AccessToken, TokenSource } from '../rest/token-source';
import { type AuthApi, endsSession, type Grant, type User } from './auth-api';
import { TokenCache } from './token-cache';
import type { TokenStore } from './token-store';

/** One user's time signed in. */
export interface Login {
  readonly user: User;
  readonly tokens: TokenCache;
  refreshToken: string;
}

/** Who is signed in, kept in step with the store. Of overlapping sign-ins and sign-outs, the last one begun wins. */
export class SignInState implements TokenSource {
  readonly #api: AuthApi;
  readonly #store: TokenStore | undefined;
  readonly #handlers = new Set<{ handler: (user: User | null) => unknown }>();
  #login: Login | undefined;
  #turnsBegun = 0;
  #winningTurn = 0;
  #storeQueue: Promise<unknown> = Promise.resolve();

  constructor(api: AuthApi, store: TokenStore | undefined) {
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

  onChange(handler: (user: User | null) => unknown): () => void {
    const entry = { handler };
    this.#handlers.add(entry);
    return () => void this.#handlers.delete(entry);
  }

  async signIn(obtain: () => Promise<Grant>): Promise<User> {
    const turn = ++this.#turnsBegun;
    const grant = await obtain();
    if (await this.#adopt(grant, turn)) return grant.user;
    throw new AuthError('SUPERSEDED', 'A later sign-in or sign-out overtook this sign-in.');
  }

  async restore(): Promise<User | null> {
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
    const login: Login = { user, refreshToken, tokens: new TokenCache(() => this.#refresh(login), idToken) };
    return this.#inStoreOrder(async () => {
      await this.#store?.save(refreshToken);
      if (turn === this.#winningTurn) this.#switchTo(login);
      return this.#login === login;
    });
  }

  async #refresh(login: Login): Promise<AccessToken> {
    let grant: Grant;
    try {
      grant = await this.#api.refresh(login.refreshToken);
    } catch (error) {
      if (endsSession(error)) await this.end(login).catch(warn);
      throw error;
    }
    if (grant.refreshToken !== login.refreshToken) {
      login.refreshToken = grant.refreshToken;
      await this.#withStore((store) => (this.#login === login ? store.save(login.refreshToken) : undefined)).catch(
        warn,
      );
    }
    return grant.idToken;
  }

  #switchTo(login: Login | undefined): void {
    const before = this.#login?.user.uid;
    this.#login = login;
    if (before === login?.user.uid) return;
    for (const { handler } of [...this.#handlers]) {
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

function warn(error: unknown): void {
  process.emitWarning(error instanceof Error ? error : String(error));
}
