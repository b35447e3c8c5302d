// All that lies behind an `Auth`. It is loaded by the first `new Auth()`, so a server's start-up does not pay for it.
import { AuthError, ModelError } from '../../errors';
import { emulatorOrigin } from '../../rest/origin';
import { badOption } from '../../rest/retry';
import { textOf } from '../jwt';
import { TokenCache } from '../token-cache';
import { tokenOfProvider, type TokenProvider } from '../token-provider';
import { Account } from './account';
import { AuthApi } from './auth-api';
import { SignInState } from './sign-in-state';
import { SignIns } from './sign-ins';
import type { AuthOptions } from './types';

/** The parts of one `Auth`. */
export interface EndUser {
  state: SignInState;
  signIns: SignIns;
  account: Account;
}

/** Unknown options must pass, as a Firebase configuration has many. These are the ones that it would hurt to lose. */
const MISSPELLINGS = { tenantId: /^tenant_?(id)?$/i, appCheck: /^app_?check_?(token)?$/i };

/** Checks the options of `new Auth()`, and makes its parts. */
export function createEndUser(options: AuthOptions): EndUser {
  const {
    apiKey,
    tenantId,
    appCheck,
    store,
    emulatorHost = process.env.FIREBASE_AUTH_EMULATOR_HOST,
    ...others
  } = { ...options };
  if (!textOf(apiKey)?.trim()) {
    throw new AuthError('INVALID_API_KEY', "Auth needs an apiKey: the Web API key in the Firebase project's settings.");
  }
  if (tenantId != null && !/^\S+$/.test(textOf(tenantId) ?? '')) throw badOption('tenantId', "a tenant's id", tenantId);
  if (store !== undefined && ![store?.load, store?.save, store?.clear].every((use) => typeof use === 'function')) {
    throw new ModelError('store must have load(), save() and clear(), as the result of fileTokenStore(path) does.');
  }
  for (const [option, misspelling] of Object.entries(MISSPELLINGS)) {
    const found = Object.keys(others).find((name) => misspelling.test(name));
    if (found) process.emitWarning(`Auth has no option "${found}", and ignores it. Did you mean ${option}?`);
  }

  const appCheckToken = appCheck === undefined ? undefined : appCheckTokens(appCheck);
  const api = new AuthApi({
    apiKey: apiKey.trim(),
    tenantId: tenantId ?? undefined,
    appCheckToken,
    emulatorOrigin: emulatorHost ? emulatorOrigin(emulatorHost) : undefined,
  });
  const state = new SignInState(api, store, appCheckToken);
  const account = new Account(api, state);
  return { state, account, signIns: new SignIns(api, state, account) };
}

/** A token whose expiry is known is kept until shortly before it. Any other is asked for each time. */
function appCheckTokens(provider: TokenProvider): () => Promise<string> {
  if (typeof provider?.getToken !== 'function') throw new ModelError('appCheck must be an object with getToken().');
  const cache = new TokenCache(async () => {
    const { value, expiresAt = 0 } = await tokenOfProvider(provider, 'appCheck');
    return { value, expiresAt };
  });
  return async () => (await cache.token()).value;
}
