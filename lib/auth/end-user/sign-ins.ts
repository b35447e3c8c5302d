import type { Account } from './account';
import { type AuthApi, type Grant, idpRequest, passwordRequest } from './auth-api';
import { endsSession, required } from './refusals';
import type { SignInState } from './sign-in-state';
import type { BrowserSignInOptions, IdpCredential, PasswordCredential, User } from './types';

/** The ways to sign in. One that would create an account for an anonymous user extends theirs, so that its data stays. */
export class SignIns {
  readonly #api: AuthApi;
  readonly #state: SignInState;
  readonly #account: Account;

  constructor(api: AuthApi, state: SignInState, account: Account) {
    this.#api = api;
    this.#state = state;
    this.#account = account;
  }

  signUp(credential: PasswordCredential): Promise<User> {
    return this.#state.signIn(async () => {
      const request = passwordRequest('signUp', credential);
      return (
        (await this.#extendAnonymous((idToken) => this.#api.signIn(request, idToken))) ?? this.#api.signIn(request)
      );
    });
  }

  withPassword(credential: PasswordCredential): Promise<User> {
    return this.#state.signIn(() => this.#api.signIn(passwordRequest('signInWithPassword', credential)));
  }

  anonymously(): Promise<User> {
    return this.#state.signIn(() => this.#api.signIn({ verb: 'signUp', body: {}, secrets: [] }));
  }

  withCustomToken(token: string): Promise<User> {
    return this.#state.signIn(() => {
      required(token, 'MISSING_CUSTOM_TOKEN', 'token');
      return this.#api.signIn({ verb: 'signInWithCustomToken', body: { token }, secrets: [token] });
    });
  }

  withRefreshToken(token: string): Promise<User> {
    return this.#state.signIn(() => this.#api.refresh(required(token, 'MISSING_REFRESH_TOKEN', 'refresh token')));
  }

  withIdp(credential: IdpCredential): Promise<User> {
    return this.#state.signIn(() => this.#grantOfIdp(credential));
  }

  withBrowser(options: BrowserSignInOptions): Promise<User> {
    const { credentialFromBrowser } = require('./browser') as typeof import('./browser');
    return this.#state.signIn(async (checkTurn) => {
      const credential = await credentialFromBrowser(options);
      // Minutes may have passed, and whoever is signed in now must not get this person's provider.
      checkTurn();
      return this.#grantOfIdp(credential);
    });
  }

  async #grantOfIdp(credential: IdpCredential): Promise<Grant> {
    const request = idpRequest(credential);
    const extended = await this.#extendAnonymous((idToken) => this.#api.linkOrSignIn(request, idToken));
    return extended ?? this.#api.signIn(request);
  }

  /** Undefined where there is no anonymous user to extend. */
  async #extendAnonymous(link: (idToken: string) => Promise<Grant>): Promise<Grant | undefined> {
    const { login } = this.#state;
    if (!login?.user.isAnonymous) return undefined;
    try {
      return await this.#account.asUser(login, link);
    } catch (error) {
      // Firebase may remove anonymous accounts after 30 days, and then nothing is left to keep.
      if (endsSession(error) && error.code !== 'USER_DISABLED') return undefined;
      throw error;
    }
  }
}
