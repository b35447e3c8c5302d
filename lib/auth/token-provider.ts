import { messageOf } from '../codec/kinds';
import { AuthError } from '../errors';
import type { AccessToken } from '../rest/token-source';
import { claimsOf, isBearerToken, textOf } from './jwt';

/** A token. `expiresAt` is a date, or milliseconds since 1970. */
type ProvidedToken = string | { token: string; expiresAt?: number | Date };

/** Your own source of tokens. */
export interface TokenProvider {
  /** Called when there is no token, and shortly before one expires. */
  getToken(): ProvidedToken | Promise<ProvidedToken>;
}

/** Asks a provider for its token, and checks the answer. `option` is the option that gave the provider. */
export async function tokenOfProvider(provider: TokenProvider, option: string): Promise<AccessToken> {
  let provided: ProvidedToken;
  try {
    provided = await provider.getToken();
  } catch (error) {
    // An HTTP client's error holds its request, secrets included, so only the message goes on.
    const cause = new Error(messageOf(error));
    throw new AuthError('GET_TOKEN_FAILED', `${option}.getToken() failed: ${cause.message}`, { cause });
  }
  const { token, expiresAt } =
    typeof provided === 'string' ? { token: provided, expiresAt: undefined } : { ...provided };
  // A token from a command's output or a file ends in a line break.
  const value = textOf(token)?.trim();
  if (!isBearerToken(value)) {
    const message = `${option}.getToken() must give the token alone, without "Bearer", or { token, expiresAt }.`;
    throw new AuthError('INVALID_TOKEN', message);
  }
  const expiry = Number(expiresAt ?? Number(claimsOf(value).exp) * 1000);
  return { value, expiresAt: Number.isFinite(expiry) ? expiry : undefined };
}
