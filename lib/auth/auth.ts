import { AuthError, ModelError } from '../errors';
import { emulatorOrigin } from '../rest/origin';
import { AuthApi, type User } from './auth-api';
import { textOf } from './jwt';
import { SignInState } from './sign-in-state';
import type { TokenStore } from './token-store';

export type { TokenStore, User };

export interface AuthOptions {
  /** The Web API key in the Firebase project's settings. */
  apiKey: string;
  /** Keeps the user signed in across restarts: see `fileTokenStore` and `restore`. */
  store?: TokenStore;
  /** The Auth emulator's address, such as `127.0.0.1:9099`. Default: `FIREBASE_AUTH_EMULATOR_HOST`. */
  emulatorHost?: string;
}

/** @internal What lies behind each `Auth`, for the clients that act as its user. */
export const signInStates = new WeakMap<Auth, SignInState>();

/**
 * Signs one end user in to Firebase Auth, and keeps their token fresh.
 *
 * @example
 * const auth = new Auth({ apiKey });
 * await auth.signIn('ann@example.com', password);
 * const db = new Firestore({ projectId, auth }); // acts as Ann, under security rules
 */
export class Auth {
  readonly #api: AuthApi;
  readonly #state: SignInState;
  readonly #hasStore: boolean;

  constructor(options: AuthOptions) {
    const { apiKey, store, emulatorHost = process.env.FIREBASE_AUTH_EMULATOR_HOST } = { ...options };
    if (!textOf(apiKey)?.trim()) {
      throw new AuthError(
        'INVALID_API_KEY',
        "Auth needs an apiKey: the Web API key in the Firebase project's settings.",
      );
    }
    if (store !== undefined && ![store?.load, store?.save, store?.clear].every((use) => typeof use === 'function')) {
      throw new ModelError('store must have load(), save() and clear(), as the result of fileTokenStore(path) does.');
    }
    this.#api = new AuthApi(apiKey.trim(), emulatorHost ? emulatorOrigin(emulatorHost) : undefined);
    this.#state = new SignInState(this.#api, store);
    this.#hasStore = store !== undefined;
    signInStates.set(this, this.#state);
  }

  /** The signed-in user, or null. */
  get user(): User | null {
    return this.#state.login?.user ?? null;
  }

  /** Calls the handler whenever another user, or none, is signed in. Returns the function that unsubscribes. */
  onChange(handler: (user: User | null) => void): () => void {
    if (typeof handler !== 'function') throw new ModelError('onChange() takes a function.');
    return this.#state.onChange(handler);
  }

  /** Creates an account and signs in to it. */
  signUp(email: string, password: string): Promise<User> {
    return this.#withPassword('signUp', email, password);
  }

  /** Signs in to an existing account. */
  signIn(email: string, password: string): Promise<User> {
    return this.#withPassword('signInWithPassword', email, password);
  }

  /** Creates an account without an email address, a new one each time, and signs in to it. */
  signInAnonymously(): Promise<User> {
    return this.#state.signIn(() => this.#api.signIn('signUp', {}, []));
  }

  /** Signs in with a token that your own server has minted. */
  signInWithCustomToken(token: string): Promise<User> {
    return this.#state.signIn(() =>
      this.#api.signIn('signInWithCustomToken', { token: required(token, 'MISSING_CUSTOM_TOKEN', 'token') }, [token]),
    );
  }

  /** Signs in with the ID token or access token of a provider such as `google.com`. `nonce` is the unhashed one. */
  signInWithIdp(credential: {
    providerId: string;
    idToken?: string;
    accessToken?: string;
    nonce?: string;
  }): Promise<User> {
    return this.#state.signIn(() => {
      const { providerId, idToken, accessToken, nonce } = { ...credential };
      const form = new URLSearchParams({ providerId: required(providerId, 'INVALID_PROVIDER_ID', 'providerId') });
      required(idToken || accessToken, 'INVALID_IDP_RESPONSE', 'idToken or accessToken');
      if (idToken) form.set('id_token', idToken);
      if (accessToken) form.set('access_token', accessToken);
      if (nonce) form.set('nonce', nonce);
      // The API wants a redirect address even where nobody is redirected.
      const request = { postBody: form.toString(), requestUri: 'http://localhost' };
      return this.#api.signIn('signInWithIdp', request, [idToken, accessToken, nonce]);
    });
  }

  /** Takes over a sign-in that was made elsewhere, such as in a browser. */
  signInWithRefreshToken(refreshToken: string): Promise<User> {
    return this.#state.signIn(() =>
      this.#api.refresh(required(refreshToken, 'MISSING_REFRESH_TOKEN', 'refresh token')),
    );
  }

  /** Signs in the user whose token is in the store. Gives null if there is none, or if it has been revoked. */
  async restore(): Promise<User | null> {
    if (!this.#hasStore) throw new ModelError('restore() needs a store: new Auth({ store: fileTokenStore(path) }).');
    return this.#state.restore();
  }

  /** Forgets the user at once, and empties the store. */
  signOut(): Promise<void> {
    return this.#state.signOut();
  }

  /** Deletes the signed-in user's account, but not their documents, and signs out. */
  async deleteUser(): Promise<void> {
    const login = this.#state.login;
    if (!login) throw new AuthError('NOT_SIGNED_IN', 'Nobody is signed in, so there is no user to delete.');
    await this.#api.deleteAccount((await login.tokens.token()).value);
    await this.#state.end(login);
  }

  #withPassword(verb: string, email: string, password: string): Promise<User> {
    return this.#state.signIn(() => {
      // Without these, signUp would quietly make an anonymous account.
      required(email, 'MISSING_EMAIL', 'email address');
      required(password, 'MISSING_PASSWORD', 'password');
      return this.#api.signIn(verb, { email, password }, [password]);
    });
  }
}

function required(value: unknown, code: string, what: string): string {
  if (typeof value === 'string' && value !== '') return value;
  throw new AuthError(code, `Cannot sign in: the ${what} must be a string that is not empty.`);
}
