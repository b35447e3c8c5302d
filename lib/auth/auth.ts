import { addCallerFrames, captureCallSite } from '../support/caller-stack';
import { checkCallback } from '../support/options';
import type { EndUser } from './end-user';
import type { SignInState } from './end-user/sign-in-state';
import type {
  AuthOptions,
  BrowserSignInOptions,
  EmailOptions,
  IdpCredential,
  PasswordCredential,
  Profile,
  ProfileChanges,
  User,
} from './end-user/types';
import type { TokenStore } from './token-store';

export type { AuthOptions, Profile, TokenStore, User };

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
  readonly #parts: EndUser;

  constructor(options: AuthOptions) {
    const { createEndUser } = require('./end-user') as typeof import('./end-user');
    this.#parts = createEndUser(options);
    signInStates.set(this, this.#parts.state);
  }

  /** The signed-in user, or null. */
  get user(): User | null {
    return this.#parts.state.login?.user ?? null;
  }

  /**
   * Calls the handler whenever another user, or none, is signed in, and when an anonymous user stops being one.
   * Returns the function that unsubscribes.
   */
  onChange(handler: (user: User | null) => void): () => void {
    checkCallback(handler, 'onChange');
    return this.#parts.state.onChange(handler);
  }

  /** Creates an account and signs in to it. An anonymous user keeps their uid, and with it their data. */
  signUp(email: string, password: string): Promise<User> {
    return this.#run(({ signIns }) => signIns.signUp({ email, password }));
  }

  /** Signs in to an existing account. */
  signIn(email: string, password: string): Promise<User> {
    return this.#run(({ signIns }) => signIns.withPassword({ email, password }));
  }

  /** Creates an account without an email address, a new one each time, and signs in to it. */
  signInAnonymously(): Promise<User> {
    return this.#run(({ signIns }) => signIns.anonymously());
  }

  /** Signs in with a token that your own server has minted. */
  signInWithCustomToken(token: string): Promise<User> {
    return this.#run(({ signIns }) => signIns.withCustomToken(token));
  }

  /** Signs in with a provider's token. An anonymous user keeps their uid, unless that person has an account already. */
  signInWithIdp(credential: IdpCredential): Promise<User> {
    return this.#run(({ signIns }) => signIns.withIdp(credential));
  }

  /**
   * Has the user sign in on a provider's own page, and then goes on as `signInWithIdp`. The browser must run on this
   * machine, since the provider sends it back to a port on loopback.
   *
   * @example
   * await auth.signInWithBrowser({ providerId: 'google.com', clientId, clientSecret, open: console.log });
   */
  signInWithBrowser(options: BrowserSignInOptions): Promise<User> {
    return this.#run(({ signIns }) => signIns.withBrowser(options));
  }

  /** Takes over a sign-in that was made elsewhere, such as in a browser. */
  signInWithRefreshToken(refreshToken: string): Promise<User> {
    return this.#run(({ signIns }) => signIns.withRefreshToken(refreshToken));
  }

  /** Signs in the user whose token is in the store. Gives null if there is none, or if it has been revoked. */
  restore(): Promise<User | null> {
    return this.#run(({ state }) => state.restore());
  }

  /** Forgets the user at once, and empties the store. */
  signOut(): Promise<void> {
    return this.#run(({ state }) => state.signOut());
  }

  /** The user's ID token, for your own server. It is renewed when it is about to expire, or with `forceRefresh`. */
  getIdToken(forceRefresh = false): Promise<string> {
    return this.#run(({ account }) => account.idToken(forceRefresh));
  }

  /** Reads the user's account. It also renews the ID token, so that security rules see the same claims. */
  profile(): Promise<Profile> {
    return this.#run(({ account }) => account.profile());
  }

  /** Changes the user's name or picture. */
  updateProfile(changes: ProfileChanges): Promise<void> {
    return this.#run(({ account }) => account.updateProfile(changes));
  }

  /** Sets the user's password, which needs a recent sign-in. They stay signed in here, and are signed out elsewhere. */
  changePassword(newPassword: string): Promise<void> {
    return this.#run(({ account }) => account.changePassword(newPassword));
  }

  /** Mails a link that sets a new password. Nobody needs to be signed in. */
  sendPasswordReset(email: string, options: EmailOptions = {}): Promise<void> {
    return this.#run(({ account }) => account.sendPasswordReset(email, options));
  }

  /** Mails the user a link that verifies their address. */
  sendEmailVerification(options: EmailOptions = {}): Promise<void> {
    return this.#run(({ account }) => account.sendEmailVerification(options));
  }

  /** Gives the signed-in user an email address and a password to sign in with. They keep their uid. */
  link(email: string, password: string): Promise<User>;
  /** Gives the signed-in user another way to sign in. They keep their uid. */
  link(credential: PasswordCredential | IdpCredential): Promise<User>;
  link(first: string | PasswordCredential | IdpCredential, password = ''): Promise<User> {
    return this.#run(({ account }) =>
      account.link(typeof first === 'string' ? { email: first, password } : { ...first }),
    );
  }

  /** Deletes the signed-in user's account, but not their documents, and signs out. */
  deleteUser(): Promise<void> {
    return this.#run(({ account }) => account.delete());
  }

  /** Runs a call at once, and gives its error the caller's frames. */
  async #run<R>(call: (parts: EndUser) => Promise<R>): Promise<R> {
    const site = captureCallSite(this.#run);
    try {
      return await call(this.#parts);
    } catch (error) {
      addCallerFrames(error, site);
      throw error;
    }
  }
}
