/** A bearer token, and what goes with it. */
export interface AccessToken {
  value: string;
  /** In milliseconds since 1970, where known. */
  expiresAt?: number;
  /** The project that pays for the call's quota. */
  quotaProject?: string;
  /** The end user's id, where a source's user can change: a call is never sent again under another. */
  subject?: string;
}

/** Whose rights a call has. */
export interface TokenSource {
  /** The token to send, without waiting while one is fresh. Undefined sends none, as a signed-out user does. */
  token(): AccessToken | undefined | Promise<AccessToken | undefined>;
  /** The App Check token that goes with each request, as `x-firebase-appcheck`, where the app has any. */
  appCheck?(): Promise<string>;
  /** The server refused this token. Returns whether asking again can give another. */
  invalidate(token: AccessToken): boolean;
}
