import { AuthError } from '../../errors';
import { isRecord, type JsonObject } from '../../rest/json';
import { badOption } from '../../rest/retry';
import { checkOptions } from '../../support/options';
import { claimsOf, textOf } from '../jwt';
import { type AccountsRequest, type AuthApi, idpRequest, passwordRequest } from './auth-api';
import { endsSession, refusal, required } from './refusals';
import type { Login, SignInState } from './sign-in-state';
import type { EmailOptions, IdpCredential, PasswordCredential, Profile, ProfileChanges, User } from './types';

/** The API's names for setting and for removing each part of a profile. */
const PROFILE_PARTS = {
  displayName: { member: 'displayName', attribute: 'DISPLAY_NAME' },
  photoURL: { member: 'photoUrl', attribute: 'PHOTO_URL' },
};
const PROFILE_OPTIONS = new Set(Object.keys(PROFILE_PARTS));
const EMAIL_OPTIONS = new Set(['continueUrl']);

/** Reads and changes the account of whoever is signed in when a call begins. */
export class Account {
  readonly #api: AuthApi;
  readonly #state: SignInState;

  constructor(api: AuthApi, state: SignInState) {
    this.#api = api;
    this.#state = state;
  }

  async idToken(forceRefresh: boolean): Promise<string> {
    const login = this.#login('getIdToken');
    if (forceRefresh) await this.#state.renew(login);
    const { value } = await login.tokens.token();
    this.#checkStillSignedIn(login);
    return value;
  }

  async profile(): Promise<Profile> {
    const login = this.#login('profile');
    // With a new token, security rules see what the profile says: a verified address, say.
    await this.#state.renew(login);
    const { displayName, photoUrl, emailVerified, providerUserInfo } = await this.#lookUp(login);
    const claims = claimsOf((await login.tokens.token()).value);
    this.#checkStillSignedIn(login);
    return {
      ...login.user,
      displayName: textOf(displayName),
      photoURL: textOf(photoUrl),
      emailVerified: emailVerified === true,
      providers: providersIn(providerUserInfo),
      claims,
    };
  }

  async updateProfile(changes: ProfileChanges): Promise<void> {
    checkOptions(changes, PROFILE_OPTIONS, 'updateProfile');
    const login = this.#login('updateProfile');
    const body: JsonObject = {};
    const removed: string[] = [];
    for (const [name, { member, attribute }] of Object.entries(PROFILE_PARTS)) {
      const value = changes[name as keyof ProfileChanges];
      if (value === null || value === '') removed.push(attribute);
      else if (value === undefined || typeof value === 'string') body[member] = value;
      else throw badOption(name, 'a string or null', value);
    }
    if (removed.length > 0) body.deleteAttribute = removed;
    await this.#call(login, 'update', body);
    // The token's claims hold the name and the picture.
    login.tokens.expire();
  }

  async changePassword(password: string): Promise<void> {
    required(password, 'MISSING_PASSWORD', 'new password');
    const login = this.#loginWithEmail('changePassword');
    // The change revokes the refresh token, so the one in the answer must take its place.
    await this.#amend(login, { verb: 'update', body: { password }, secrets: [password] });
  }

  async sendPasswordReset(email: string, options: EmailOptions): Promise<void> {
    checkOptions(options, EMAIL_OPTIONS, 'sendPasswordReset');
    required(email, 'MISSING_EMAIL', 'email address');
    const body = { requestType: 'PASSWORD_RESET', email, continueUrl: options.continueUrl };
    await this.#api.call({ verb: 'sendOobCode', body, secrets: [] });
  }

  async sendEmailVerification(options: EmailOptions): Promise<void> {
    checkOptions(options, EMAIL_OPTIONS, 'sendEmailVerification');
    const body = { requestType: 'VERIFY_EMAIL', continueUrl: options.continueUrl };
    await this.#call(this.#loginWithEmail('sendEmailVerification'), 'sendOobCode', body);
  }

  async link(credential: PasswordCredential | IdpCredential): Promise<User> {
    const login = this.#login('link');
    if ('providerId' in credential) return this.#amend(login, idpRequest(credential));
    const request = passwordRequest('signUp', credential);
    // The server would replace the address and the password that the user has.
    if (providersIn((await this.#lookUp(login)).providerUserInfo).includes('password')) {
      throw new AuthError('PROVIDER_ALREADY_LINKED', 'This user has a password already. Use changePassword().');
    }
    return this.#amend(login, request);
  }

  async delete(): Promise<void> {
    const login = this.#login('deleteUser');
    await this.#call(login, 'delete', {});
    await this.#state.end(login);
  }

  /** Makes a request with the user's ID token. If that is refused, a refresh shows whether the session has ended. */
  async asUser<R>(login: Login, request: (idToken: string) => Promise<R>): Promise<R> {
    try {
      return await request((await login.tokens.token()).value);
    } catch (error) {
      const isRefused = endsSession(error) || (error instanceof AuthError && error.code === 'INVALID_ID_TOKEN');
      if (!isRefused || this.#state.login !== login) throw error;
      await this.#state.renew(login);
      return request((await login.tokens.token()).value);
    }
  }

  #call(login: Login, verb: string, body: JsonObject): Promise<JsonObject> {
    return this.asUser(login, (idToken) => this.#api.call({ verb, body, secrets: [] }, idToken));
  }

  async #amend(login: Login, request: AccountsRequest): Promise<User> {
    await this.#state.amend(login, await this.asUser(login, (idToken) => this.#api.signIn(request, idToken)));
    return login.user;
  }

  async #lookUp(login: Login): Promise<JsonObject> {
    const { users } = await this.#call(login, 'lookup', {});
    if (Array.isArray(users) && isRecord(users[0])) return users[0];
    throw refusal('USER_NOT_FOUND');
  }

  #login(call: string): Login {
    const { login } = this.#state;
    if (login) return login;
    throw new AuthError('NOT_SIGNED_IN', `${call}() needs a signed-in user: sign in, or restore(), first.`);
  }

  #loginWithEmail(call: string): Login {
    const login = this.#login(call);
    if (login.user.email !== undefined) return login;
    throw new AuthError('MISSING_EMAIL', `${call}() needs a user with an email address. Add one with link().`);
  }

  #checkStillSignedIn({ user }: Login): void {
    if (this.#state.login?.user.uid === user.uid) return;
    throw new AuthError('USER_CHANGED', 'The user signed out or changed during the call. Call anew.');
  }
}

function providersIn(providerUserInfo: unknown): string[] {
  if (!Array.isArray(providerUserInfo)) return [];
  return providerUserInfo.flatMap((info) => (isRecord(info) && textOf(info.providerId)) || []);
}
