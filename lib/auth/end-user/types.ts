// What `Auth` takes and gives.
import type { CallOptions } from '../../rest/backend';
import type { TokenProvider } from '../token-provider';
import type { TokenStore } from '../token-store';

/** Options of `new Auth()`. A Firebase app's configuration can be passed whole: its other members are ignored. */
export interface AuthOptions {
  /** The Web API key in the Firebase project's settings. */
  apiKey: string;
  /** The Identity Platform tenant whose users sign in. Default: the project's own users. */
  tenantId?: string | null;
  /** Gives the App Check token that goes with each request, to Firebase Auth and to Firestore. */
  appCheck?: TokenProvider;
  /** Keeps the user signed in across restarts: see `fileTokenStore` and `restore`. */
  store?: TokenStore;
  /** The Auth emulator's address, such as `127.0.0.1:9099`. Default: `FIREBASE_AUTH_EMULATOR_HOST`. */
  emulatorHost?: string;
}

/** A signed-in user. It holds no token, so it is safe to log. */
export interface User {
  readonly uid: string;
  readonly email: string | undefined;
  readonly isAnonymous: boolean;
}

/** What Firebase Auth knows of a user. */
export interface Profile extends User {
  readonly displayName: string | undefined;
  readonly photoURL: string | undefined;
  readonly emailVerified: boolean;
  /** The ways in which the user can sign in, such as `password` and `google.com`. */
  readonly providers: readonly string[];
  /** The claims of the ID token, custom ones included: what security rules see as `request.auth.token`. */
  readonly claims: Readonly<Record<string, unknown>>;
}

/** What `updateProfile` changes. Null removes a value; one that is left out stays. */
export interface ProfileChanges {
  displayName?: string | null;
  photoURL?: string | null;
}

/** Options of the calls that send a link by email. */
export interface EmailOptions {
  /** Where the user can go on to from the link. Its domain must be among the project's authorized domains. */
  continueUrl?: string;
}

/** An email address and its password. */
export interface PasswordCredential {
  email: string;
  password: string;
}

/** The ID token or access token of a provider such as `google.com`. */
export interface IdpCredential {
  providerId: string;
  idToken?: string;
  accessToken?: string;
  /** The unhashed nonce, if the ID token was asked for with one. */
  nonce?: string;
}

/** Options of `signInWithBrowser`. */
export interface BrowserSignInOptions extends CallOptions {
  /** The provider's id in Firebase Auth, such as `google.com` or `oidc.acme`. */
  providerId: string;
  /** The id of your OAuth client at that provider. */
  clientId: string;
  /** Shows the provider's page to the user: it starts a browser, or prints the address. */
  open(url: string): unknown;
  /** For a provider that wants a secret even from an installed app, as Google does. */
  clientSecret?: string;
  /** The provider's sign-in page. It is known for `google.com`. */
  authorizationEndpoint?: string;
  /** Where the provider trades a code for tokens. It is known for `google.com`. */
  tokenEndpoint?: string;
  /** Default: `openid`, `email` and `profile`. */
  scopes?: readonly string[];
  /** More parameters for the sign-in page, such as `login_hint`. */
  parameters?: Readonly<Record<string, string>>;
  /** The port of the redirect address, `http://127.0.0.1:PORT/callback`. Default: any that is free. */
  port?: number;
  /** How long the user has to sign in. Default: five minutes. */
  timeoutMs?: number;
}
