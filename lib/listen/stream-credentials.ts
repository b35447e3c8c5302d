import { AuthError } from '../errors';
import type { AccessToken, TokenSource } from '../rest/token-source';

const HEADER_VALUE = /^[\x21-\x7e]+$/;

/** Who a stream acts as. It sends these once, as it opens, and cannot change them. */
export interface StreamCredentials {
  token?: AccessToken;
  appCheck?: string;
}

/** Asks a source for all that a new stream sends. */
export async function credentialsOf(tokens: TokenSource): Promise<StreamCredentials> {
  // The user's token comes last, so that it cannot go stale while App Check is waited for.
  const appCheck = await tokens.appCheck?.();
  return { token: await tokens.token(), appCheck };
}

/** The headers that carry the credentials. */
export function credentialHeaders({ token, appCheck }: StreamCredentials): Record<string, string> {
  const headers: Record<string, string> = {};
  if (token) headers.Authorization = `Bearer ${headerValue(token.value, 'token')}`;
  if (token?.quotaProject) headers['x-goog-user-project'] = headerValue(token.quotaProject, 'quota project');
  if (appCheck) headers['x-firebase-appcheck'] = headerValue(appCheck, 'App Check token');
  return headers;
}

/** WebChannel sends headers as lines that no HTTP library checks: a line break would start a header of its own. */
function headerValue(value: string, what: string): string {
  if (HEADER_VALUE.test(value)) return value;
  throw new AuthError(
    'INVALID_TOKEN',
    `The ${what} is empty or holds a space, a line break or a character outside ASCII. Pass it alone, as it was issued.`,
  );
}
