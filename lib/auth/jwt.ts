import { isRecord, type JsonObject, parseJson } from '../rest/json';

/** What a JWT says of itself, unverified: checking it is the server's job. Empty for any other token. */
export function claimsOf(token: string): JsonObject {
  const claims = parseJson(Buffer.from(token.split('.')[1] ?? '', 'base64url').toString());
  return isRecord(claims) ? claims : {};
}

/** The user that a Firebase ID token names. */
export function uidOf({ user_id, sub }: JsonObject): string | undefined {
  return textOf(user_id) ?? textOf(sub);
}

/** Whether a value can follow `Bearer` in a header. */
export function isBearerToken(value: unknown): value is string {
  return typeof value === 'string' && /^[\x21-\x7e]+$/.test(value);
}

/** A value that is text and not empty, or else undefined. */
export function textOf(value: unknown): string | undefined {
  return typeof value === 'string' && value !== '' ? value : undefined;
}
