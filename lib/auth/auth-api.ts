import { AuthError } from '../errors';
import { isRecord, type JsonObject } from '../rest/json';
import { redact } from '../rest/status-error';
import type { AccessToken } from '../rest/token-source';
import { claimsOf, isBearerToken, textOf, uidOf } from './jwt';
import { post } from './post';
import { expiryAfter } from './token-cache';

/** A signed-in user. It holds no token, so it is safe to log. */
export interface User {
  readonly uid: string;
  readonly email: string | undefined;
  readonly isAnonymous: boolean;
}

/** What a sign-in or a refresh yields. */
export interface Grant {
  user: User;
  idToken: AccessToken;
  refreshToken: string;
}

const WRONG_LOGIN = 'the email address or the password is wrong';
const SIGN_IN_AGAIN = 'the session is no longer valid, so sign in again';
const EXPLANATIONS: Readonly<Record<string, string>> = {
  EMAIL_EXISTS: 'an account with this email address exists, so sign in instead',
  INVALID_LOGIN_CREDENTIALS: WRONG_LOGIN,
  EMAIL_NOT_FOUND: WRONG_LOGIN,
  INVALID_PASSWORD: WRONG_LOGIN,
  OPERATION_NOT_ALLOWED: 'enable this way of signing in, in the Firebase console under Authentication',
  ADMIN_ONLY_OPERATION: 'enable this way of signing in, in the Firebase console under Authentication',
  CONFIGURATION_NOT_FOUND: 'set up Authentication for this project in the Firebase console',
  TOO_MANY_ATTEMPTS_TRY_LATER: 'there were too many attempts, so try later',
  CREDENTIAL_TOO_OLD_LOGIN_AGAIN: 'this needs a recent sign-in, so sign in again',
  USER_DISABLED: 'an administrator has disabled this account',
  USER_NOT_FOUND: 'the account no longer exists',
  TOKEN_EXPIRED: SIGN_IN_AGAIN,
  INVALID_REFRESH_TOKEN: SIGN_IN_AGAIN,
  INVALID_API_KEY: "set apiKey to the Web API key in the Firebase project's settings",
  NEED_CONFIRMATION: 'this email address has an account with another provider, so sign in with that one',
  MFA_REQUIRED: 'this account needs a second factor, which is not supported',
};

const SESSION_ENDINGS = new Set(['TOKEN_EXPIRED', 'INVALID_REFRESH_TOKEN', 'USER_DISABLED', 'USER_NOT_FOUND']);

/** Whether an error says that a refresh token will never work again. */
export function endsSession(error: unknown): boolean {
  return error instanceof AuthError && SESSION_ENDINGS.has(error.code);
}

/** Firebase Auth's REST API. `secrets` are kept out of errors, should the server repeat them. */
export class AuthApi {
  readonly #apiKey: string;
  readonly #prefix: string;

  constructor(apiKey: string, emulatorOrigin: string | undefined) {
    this.#apiKey = apiKey;
    this.#prefix = emulatorOrigin === undefined ? 'https://' : `${emulatorOrigin}/`;
  }

  async signIn(verb: string, request: JsonObject, secrets: readonly (string | undefined)[]): Promise<Grant> {
    const path = `identitytoolkit.googleapis.com/v1/accounts:${verb}`;
    const answer = await this.#post(path, { ...request, returnSecureToken: true }, secrets);
    // These refusals come with HTTP 200.
    if (answer.needConfirmation) throw refusal('NEED_CONFIRMATION');
    if (answer.mfaPendingCredential) throw refusal('MFA_REQUIRED');
    return grantOf(answer.idToken, answer.refreshToken, answer.expiresIn, answer.localId);
  }

  async refresh(refreshToken: string): Promise<Grant> {
    const form = new URLSearchParams({ grant_type: 'refresh_token', refresh_token: refreshToken });
    const answer = await this.#post('securetoken.googleapis.com/v1/token', form, [refreshToken]);
    return grantOf(answer.id_token, answer.refresh_token ?? refreshToken, answer.expires_in, answer.user_id);
  }

  async deleteAccount(idToken: string): Promise<void> {
    await this.#post('identitytoolkit.googleapis.com/v1/accounts:delete', { idToken }, [idToken]);
  }

  async #post(
    path: string,
    content: URLSearchParams | JsonObject,
    secrets: readonly (string | undefined)[],
  ): Promise<JsonObject> {
    const { ok, answer } = await post(
      new URL(`${this.#prefix}${path}?key=${encodeURIComponent(this.#apiKey)}`),
      content,
    );
    if (ok && answer.errorMessage === undefined) return answer;

    const said = textOf(isRecord(answer.error) ? answer.error.message : answer.errorMessage) ?? '';
    const [, code, detail] = /^([A-Z][A-Z_]+)(?:$|\s*:\s*(.*))/s.exec(said) ?? [];
    const hidden = (text: string): string => [...secrets, this.#apiKey].reduce<string>(redact, text);
    if (code) throw refusal(code, detail && hidden(detail));
    throw /^API key (not valid|expired)/i.test(said) ? refusal('INVALID_API_KEY') : refusal('UNKNOWN', hidden(said));
  }
}

function refusal(code: string, detail?: string): AuthError {
  const explanation = EXPLANATIONS[code] ?? detail?.replace(/\.$/, '');
  return new AuthError(code, `Firebase Auth answered ${code}${explanation ? `: ${explanation}` : ''}.`);
}

function grantOf(idToken: unknown, refresh: unknown, expiresIn: unknown, localId: unknown): Grant {
  const claims = isBearerToken(idToken) ? claimsOf(idToken) : {};
  const uid = textOf(localId) ?? uidOf(claims);
  const refreshToken = textOf(refresh);
  if (!isBearerToken(idToken) || uid === undefined || refreshToken === undefined) {
    throw new AuthError('UNAVAILABLE', "Firebase Auth's answer lacks the user or their tokens. Try again.");
  }
  const isAnonymous = isRecord(claims.firebase) && claims.firebase.sign_in_provider === 'anonymous';
  return {
    user: Object.freeze({ uid, email: textOf(claims.email), isAnonymous }),
    idToken: { value: idToken, expiresAt: expiryAfter(expiresIn), subject: uid },
    refreshToken,
  };
}
