// OAuth's authorization code flow for installed apps: PKCE (RFC 7636), and a redirect to loopback (RFC 8252).
import { createHash, randomBytes } from 'node:crypto';
import { AuthError, ModelError } from '../../errors';
import { isRecord } from '../../rest/json';
import { urlForSecrets } from '../../rest/origin';
import { badOption } from '../../rest/retry';
import { checkSignal } from '../../rest/signal-watch';
import { checkedTimeout } from '../../rest/transport';
import { checkedCount, checkOptions, optionNames } from '../../support/options';
import { textOf } from '../jwt';
import { post } from '../post';
import { refusalReason } from '../refusal-reason';
import { awaitRedirect } from './loopback-redirect';
import { required } from './refusals';
import type { BrowserSignInOptions, IdpCredential } from './types';

type Endpoint = 'authorizationEndpoint' | 'tokenEndpoint';

const OPTIONS = optionNames(
  ...['providerId', 'clientId', 'open', 'clientSecret', 'authorizationEndpoint', 'tokenEndpoint'],
  ...['scopes', 'parameters', 'port'],
);
const GOOGLE: Record<Endpoint, string> = {
  authorizationEndpoint: 'https://accounts.google.com/o/oauth2/v2/auth',
  tokenEndpoint: 'https://oauth2.googleapis.com/token',
};
const DEFAULT_SCOPES = ['openid', 'email', 'profile'];
const DEFAULT_TIMEOUT_MS = 5 * 60_000;

/** Has the user sign in on a provider's page, and gives the provider's tokens. */
export async function credentialFromBrowser(options: BrowserSignInOptions): Promise<IdpCredential> {
  checkBrowserOptions(options);
  const { providerId, clientId, clientSecret, scopes = DEFAULT_SCOPES, parameters, port = 0, signal } = options;
  const timeoutMs = checkedTimeout(options.timeoutMs ?? DEFAULT_TIMEOUT_MS);
  const page = endpointOf(options, 'authorizationEndpoint');
  const tokenEndpoint = endpointOf(options, 'tokenEndpoint');
  const [state, verifier] = [randomText(), randomText()];

  const { redirectUri, query } = await awaitRedirect({ port, state, timeoutMs, signal }, (address) => {
    // The flow's own parameters come last, so that none of them can be replaced.
    const asked = {
      scope: scopes.join(' '),
      ...parameters,
      response_type: 'code',
      client_id: clientId,
      redirect_uri: address,
      state,
      code_challenge: createHash('sha256').update(verifier).digest('base64url'),
      code_challenge_method: 'S256',
    };
    for (const [name, value] of Object.entries(asked)) page.searchParams.set(name, value);
    return options.open(page.href);
  });
  const code = query.get('code');
  if (!code) throw refusedBy(providerId, refusalReason(Object.fromEntries(query), []) ?? 'no code');

  const form = new URLSearchParams({
    grant_type: 'authorization_code',
    code,
    code_verifier: verifier,
    redirect_uri: redirectUri,
    client_id: clientId,
    ...(clientSecret && { client_secret: clientSecret }),
  });
  const { ok, answer } = await post(tokenEndpoint, form);
  const [idToken, accessToken] = [textOf(answer.id_token), textOf(answer.access_token)];
  if (ok && (idToken || accessToken)) return { providerId, idToken, accessToken };
  throw refusedBy(providerId, refusalReason(answer, [code, verifier, clientSecret]) ?? 'no token');
}

function checkBrowserOptions(options: BrowserSignInOptions): void {
  checkOptions(options, OPTIONS, 'signInWithBrowser');
  const { providerId, clientId, open, scopes = [], parameters = {}, port = 0, signal } = options;
  required(providerId, 'INVALID_PROVIDER_ID', 'providerId');
  required(clientId, 'MISSING_CLIENT_ID', 'clientId');
  if (typeof open !== 'function') throw badOption('open', 'a function that shows an address to the user', open);
  if (!Array.isArray(scopes)) throw badOption('scopes', 'an array of strings', scopes);
  if (!isRecord(parameters)) throw badOption('parameters', 'an object of strings', parameters);
  checkedCount('port', port, 0, 65_535);
  checkSignal(signal);
}

function endpointOf(options: BrowserSignInOptions, name: Endpoint): URL {
  const address = options[name] ?? (options.providerId === 'google.com' ? GOOGLE[name] : undefined);
  const url = urlForSecrets(address);
  if (url) return url;
  throw new ModelError(
    `signInWithBrowser() needs the ${name} of ${options.providerId}, as an https:// address. ` +
      'An OpenID provider lists it under /.well-known/openid-configuration.',
  );
}

function randomText(): string {
  return randomBytes(32).toString('base64url');
}

function refusedBy(providerId: string, reason: string): AuthError {
  return new AuthError('PROVIDER_REFUSED', `${providerId} did not sign the user in (${reason}).`);
}
