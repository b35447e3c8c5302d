import { AuthError, ModelError } from '../errors';
import type { TokenSource } from '../rest/token-source';
import { type Auth, signInStates } from './auth';
import { claimsOf, isBearerToken, uidOf } from './jwt';

/** An end user's rights, and their id. */
export interface UserIdentity {
  tokens: TokenSource;
  /** Undefined while nobody is signed in, or if the token names nobody. */
  uid(): string | undefined;
  /** Calls the handler when another user, or none, takes this one's place. Absent where that cannot happen. */
  onSwitch?(handler: () => void): () => void;
}

/** Whoever is signed in at the time of each call. */
export function identityOfAuth(auth: Auth): UserIdentity {
  const state = signInStates.get(auth);
  if (!state) throw new ModelError("`auth` must be kindling-odm's own: new Auth({ apiKey }).");
  return { tokens: state, uid: () => state.login?.user.uid, onSwitch: (handler) => state.onSwitch(handler) };
}

/** The holder of one ID token, which is never refreshed. */
export function identityOfIdToken(idToken: string): UserIdentity {
  if (!isBearerToken(idToken)) {
    throw new AuthError(
      'INVALID_ID_TOKEN',
      'as() needs the user\'s ID token, alone: not empty, and without "Bearer", spaces or line breaks.',
    );
  }
  const token = { value: idToken };
  let uid: string | undefined;
  return { tokens: { token: () => token, invalidate: () => false }, uid: () => (uid ??= uidOf(claimsOf(idToken))) };
}
