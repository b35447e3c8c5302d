import type { KeyObject } from 'node:crypto';
import { AuthError } from '../errors';
import type { HttpDispatcher } from '../rest/connections';
import { DEFAULT_UNIVERSE, urlForSecrets } from '../rest/origin';
import type { AccessToken } from '../rest/token-source';
import { tokenOfOtherKey } from './google-library';
import { isBearerToken, textOf } from './jwt';
import { invalidKey, type Key } from './key-file';
import { post } from './post';
import { refusalReason } from './refusal-reason';
import { expiryAfter } from './token-cache';

type Crypto = typeof import('node:crypto');

const LIFETIME_SECONDS = 3600;
const SCOPE = 'https://www.googleapis.com/auth/datastore';

/** Trades a key for an access token. */
export function tokenOfKey(key: Key, dispatcher: HttpDispatcher | undefined): Promise<AccessToken> {
  if (key.type === 'service_account') {
    if (key.universeDomain !== DEFAULT_UNIVERSE) {
      // Other universes have no token exchange for service accounts: their APIs take the signed token itself.
      const value = signedToken(key, { sub: emailOf(key) });
      return Promise.resolve({ value, expiresAt: expiryAfter(LIFETIME_SECONDS) });
    }
    const assertion = signedToken(key, { aud: tokenUri(key).href });
    return exchange(key, { grant_type: 'urn:ietf:params:oauth:grant-type:jwt-bearer', assertion }, dispatcher);
  }
  if (key.type !== 'authorized_user') return tokenOfOtherKey(key);
  const { client_id, client_secret, refresh_token } = key.members as Record<string, string>;
  return exchange(key, { grant_type: 'refresh_token', client_id, client_secret, refresh_token }, dispatcher);
}

async function exchange(key: Key, form: Record<string, string>, dispatcher?: HttpDispatcher): Promise<AccessToken> {
  const { ok, answer } = await post(tokenUri(key), new URLSearchParams(form), { dispatcher });
  if (ok && isBearerToken(answer.access_token)) {
    return { value: answer.access_token, expiresAt: expiryAfter(answer.expires_in) };
  }
  const reason = refusalReason(answer, [form.assertion, form.client_secret, form.refresh_token]) ?? 'no access token';
  const remedy =
    key.type === 'service_account'
      ? "check that the key still exists and that this machine's clock is right"
      : 'run `gcloud auth application-default login` again';
  throw new AuthError('CREDENTIALS_REFUSED', `${key.source} was refused (${reason}): ${remedy}.`);
}

function tokenUri({ members, source, universeDomain }: Key): URL {
  const url = urlForSecrets(textOf(members.token_uri) ?? `https://oauth2.${universeDomain}/token`);
  if (url) return url;
  throw invalidKey(`${source} has a token_uri that is not an https address: use the key as it was downloaded.`);
}

function emailOf(key: Key): string {
  return String(key.members.client_email).trim();
}

function signedToken(key: Key, addressing: { aud: string } | { sub: string }): string {
  const crypto = require('node:crypto') as Crypto;
  const issuedAt = Math.floor(Date.now() / 1000);
  const header = { alg: 'RS256', typ: 'JWT', kid: textOf(key.members.private_key_id) };
  const claims = { iss: emailOf(key), scope: SCOPE, ...addressing, iat: issuedAt, exp: issuedAt + LIFETIME_SECONDS };
  const signed = [header, claims].map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.');
  return `${signed}.${crypto.sign('sha256', Buffer.from(signed), privateKeyOf(key, crypto)).toString('base64url')}`;
}

/** Only the label and the base64 count, so it does not matter what became of the line breaks. */
function privateKeyOf({ members, source }: Key, crypto: Crypto): KeyObject {
  const [, label, body = ''] = /-----BEGIN ([A-Z ]+)-----(.*?)-----END/s.exec(String(members.private_key)) ?? [];
  const der = Buffer.from(body.replace(/\\+[rn]|[\s\\]/g, ''), 'base64');
  try {
    const type = label === 'RSA PRIVATE KEY' ? 'pkcs1' : 'pkcs8';
    const privateKey = crypto.createPrivateKey({ key: der, format: 'der', type });
    if (privateKey.asymmetricKeyType === 'rsa') return privateKey;
  } catch {
    // OpenSSL's wording would not help.
  }
  throw invalidKey(`${source} has a damaged private_key: copy all of it, from -----BEGIN to the end of the END line.`);
}
