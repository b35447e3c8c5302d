import { isObject, type JsonObject } from '../request/proto-json';

/** Who sent a request. */
export type Caller =
  | { kind: 'admin' }
  | { kind: 'anonymous' }
  | { kind: 'user'; uid: string | null; claims: JsonObject }
  | { kind: 'invalid'; status: 'UNAUTHENTICATED' | 'PERMISSION_DENIED'; reason: string };

const ACCESS_TOKEN_PREFIX = 'ya29.';
/** Far deeper than real claims, and far short of the stack's limit. */
const MAX_CLAIM_DEPTH = 100;

/**
 * Reads an `Authorization` header. As in Google's emulator, a token's signature, expiry and audience go unchecked,
 * because test suites make their own tokens.
 */
export function callerOf(authorization: string | undefined): Caller {
  if (!authorization) return { kind: 'anonymous' };
  const token = /^bearer +(\S.*)$/is.exec(authorization.trim())?.[1];
  if (token === undefined) {
    return { kind: 'invalid', status: 'PERMISSION_DENIED', reason: 'The Authorization header has no Bearer token.' };
  }
  if (token.toLowerCase() === 'owner' || token.startsWith(ACCESS_TOKEN_PREFIX)) return { kind: 'admin' };
  const parts = token.split('.');
  const claims = parts.length === 3 && decodePart(parts[0]) && decodePart(parts[1]);
  if (claims && isDeeperThan(claims, MAX_CLAIM_DEPTH)) {
    return { kind: 'invalid', status: 'UNAUTHENTICATED', reason: `The token is over ${MAX_CLAIM_DEPTH} levels deep.` };
  }
  if (claims) return { kind: 'user', uid: typeof claims.sub === 'string' ? claims.sub : null, claims };
  const reason = 'The token is not a JWT. Send an ID token, such as one from testToken(uid), or "owner" to skip rules.';
  return { kind: 'invalid', status: 'UNAUTHENTICATED', reason };
}

function isDeeperThan(json: unknown, levels: number): boolean {
  if (typeof json !== 'object' || json === null) return false;
  return levels === 0 || Object.values(json).some((inner) => isDeeperThan(inner, levels - 1));
}

function decodePart(part: string): JsonObject | undefined {
  try {
    const json: unknown = JSON.parse(Buffer.from(part, 'base64url').toString());
    return isObject(json) ? json : undefined;
  } catch {
    return undefined;
  }
}
