import { AuthError } from '../../errors';
import { isRecord, type JsonObject } from '../../rest/json';
import { redact } from '../../rest/status-error';
import type { AccessToken } from '../../rest/token-source';
import { claimsOf, isBearerToken, textOf, uidOf } from '../jwt';
import { post } from '../post';
import { expiryAfter } from '../token-cache';
import { refusal, required } from './refusals';
import type { IdpCredential, PasswordCredential, User } from './types';

/** What a sign-in or a refresh yields. */
export interface Grant {
  user: User;
  idToken: AccessToken;
  refreshToken: string;
}

/** A request to one of the `accounts:` verbs. `secrets` are kept out of errors, should the server repeat them. */
export interface AccountsRequest {
  verb: string;
  body: JsonObject;
  secrets: readonly (string | undefined)[];
}

interface AuthApiSettings {
  apiKey: string;
  tenantId: string | undefined;
  appCheckToken: (() => Promise<string>) | undefined;
  emulatorOrigin: string | undefined;
}

/** The API wants a redirect address even where nobody is redirected. */
const REQUEST_URI = 'http://localhost';
const HAS_AN_ACCOUNT = new Set<unknown>(['FEDERATED_USER_ID_ALREADY_LINKED', 'EMAIL_EXISTS']);

/** Firebase Auth's REST API, for one project or one of its tenants. */
export class AuthApi {
  readonly #settings: AuthApiSettings;

  constructor(settings: AuthApiSettings) {
    this.#settings = settings;
  }

  /** Sends a request, on behalf of an ID token's user if one is given. */
  async call(request: AccountsRequest, idToken?: string): Promise<JsonObject> {
    const answer = await this.#send(request, idToken);
    if (answer.errorMessage !== undefined) throw this.#refusal(answer, request.secrets);
    return answer;
  }

  /** Sends a request that is answered with tokens. With an ID token, it changes that user's account. */
  async signIn(request: AccountsRequest, idToken?: string): Promise<Grant> {
    return this.#grantIn(await this.call(withMore(request, { returnSecureToken: true }), idToken));
  }

  /** Adds a provider to an ID token's user or, where the provider's user has an account already, signs in to that. */
  async linkOrSignIn(request: AccountsRequest, idToken: string): Promise<Grant> {
    const answer = await this.#send(withMore(request, { returnSecureToken: true, returnIdpCredential: true }), idToken);
    if (answer.errorMessage === undefined) return this.#grantIn(answer);
    if (!HAS_AN_ACCOUNT.has(answer.errorMessage)) throw this.#refusal(answer, request.secrets);
    // A token with a nonce is accepted only once. The pending token stands in for it.
    const pendingToken = textOf(answer.pendingToken);
    const body = pendingToken ? { requestUri: REQUEST_URI, pendingToken } : request.body;
    return this.signIn({ ...request, body, secrets: [...request.secrets, pendingToken] });
  }

  async refresh(refreshToken: string): Promise<Grant> {
    const form = new URLSearchParams({ grant_type: 'refresh_token', refresh_token: refreshToken });
    const answer = await this.#post('securetoken.googleapis.com/v1/token', form, [refreshToken]);
    return this.#grantIn({
      idToken: answer.id_token,
      refreshToken: answer.refresh_token ?? refreshToken,
      expiresIn: answer.expires_in,
      localId: answer.user_id,
    });
  }

  #send({ verb, body, secrets }: AccountsRequest, idToken: string | undefined): Promise<JsonObject> {
    const content = { ...body, idToken, tenantId: this.#settings.tenantId };
    return this.#post(`identitytoolkit.googleapis.com/v1/accounts:${verb}`, content, [...secrets, idToken]);
  }

  async #post(
    path: string,
    content: URLSearchParams | JsonObject,
    secrets: AccountsRequest['secrets'],
  ): Promise<JsonObject> {
    const { apiKey, appCheckToken, emulatorOrigin } = this.#settings;
    const url = new URL(
      `${emulatorOrigin ? `${emulatorOrigin}/` : 'https://'}${path}?key=${encodeURIComponent(apiKey)}`,
    );
    const appCheck = await appCheckToken?.();
    const { ok, answer } = await post(url, content, { headers: appCheck ? { 'x-firebase-appcheck': appCheck } : {} });
    if (ok) return answer;
    throw this.#refusal(answer, [...secrets, appCheck]);
  }

  #refusal({ error, errorMessage }: JsonObject, secrets: AccountsRequest['secrets']): AuthError {
    const said = textOf(isRecord(error) ? error.message : errorMessage) ?? '';
    const [, code, detail] = /^([A-Z][A-Z_]+)(?:$|\s*:\s*(.*))/s.exec(said) ?? [];
    const hidden = (text: string): string => [...secrets, this.#settings.apiKey].reduce<string>(redact, text);
    if (code) return refusal(code, detail && hidden(detail));
    if (/^API key (not valid|expired)/i.test(said)) return refusal('INVALID_API_KEY');
    return refusal(/App Check/i.test(said) ? 'APP_CHECK_REFUSED' : 'UNKNOWN', hidden(said));
  }

  #grantIn(answer: JsonObject): Grant {
    // These refusals come with HTTP 200.
    if (answer.needConfirmation) throw refusal('NEED_CONFIRMATION');
    if (answer.mfaPendingCredential) throw refusal('MFA_REQUIRED');

    const { idToken } = answer;
    const claims = isBearerToken(idToken) ? claimsOf(idToken) : {};
    const uid = textOf(answer.localId) ?? uidOf(claims);
    const refreshToken = textOf(answer.refreshToken);
    if (!isBearerToken(idToken) || uid === undefined || refreshToken === undefined) {
      throw new AuthError('UNAVAILABLE', "Firebase Auth's answer lacks the user or their tokens. Try again.");
    }
    const { tenant, sign_in_provider, identities } = isRecord(claims.firebase) ? claims.firebase : ({} as JsonObject);
    // A refresh names no tenant, so a token that was stored for another would be accepted.
    if (this.#settings.tenantId && tenant !== this.#settings.tenantId) throw refusal('TENANT_ID_MISMATCH');
    // A session that began as anonymous keeps that provider, even once the account has another.
    const isAnonymous = sign_in_provider === 'anonymous' && Object.keys(identities ?? {}).length === 0;
    return {
      user: Object.freeze({ uid, email: textOf(claims.email), isAnonymous }),
      idToken: { value: idToken, expiresAt: expiryAfter(answer.expiresIn), subject: uid },
      refreshToken,
    };
  }
}

/** The request that signs up or in with a password. */
export function passwordRequest(
  verb: 'signUp' | 'signInWithPassword',
  { email, password }: PasswordCredential,
): AccountsRequest {
  // Without these, signUp would quietly make an anonymous account.
  required(email, 'MISSING_EMAIL', 'email address');
  required(password, 'MISSING_PASSWORD', 'password');
  return { verb, body: { email, password }, secrets: [password] };
}

/** The request that signs in with a provider's token. */
export function idpRequest(credential: IdpCredential): AccountsRequest {
  const { providerId, idToken, accessToken, nonce } = { ...credential };
  const form = new URLSearchParams({ providerId: required(providerId, 'INVALID_PROVIDER_ID', 'providerId') });
  required(idToken || accessToken, 'INVALID_IDP_RESPONSE', 'idToken or accessToken');
  if (idToken) form.set('id_token', idToken);
  if (accessToken) form.set('access_token', accessToken);
  if (nonce) form.set('nonce', nonce);
  const body = { postBody: form.toString(), requestUri: REQUEST_URI };
  return { verb: 'signInWithIdp', body, secrets: [idToken, accessToken, nonce] };
}

function withMore(request: AccountsRequest, more: JsonObject): AccountsRequest {
  return { ...request, body: { ...request.body, ...more } };
}
