import { isRecord } from '../rest/json';
import { redact } from '../rest/status-error';
import { textOf } from './jwt';

const SECRET_MEMBER = /^(client_secret|refresh_token|private_key|authorization)$/i;
/** Google's access tokens, JWTs, and other runs too long to be words. They may be tokens that we never saw. */
const TOKEN_LIKE = /\b(ya29\.|eyJ)[\w.~+/=-]+|[\w+=]{40,}/g;
const MAX_LENGTH = 500;

/** Why a token service refused, from an OAuth or a Google API error body, without the secrets that it may quote. */
export function refusalReason(body: unknown, secrets: readonly (string | undefined)[]): string | undefined {
  if (!isRecord(body)) return undefined;
  const parts = isRecord(body.error) ? [body.error.status, body.error.message] : [body.error, body.error_description];
  const forms = secrets.flatMap((secret) => (secret ? [secret, encodeURIComponent(secret)] : []));
  return textOf(
    forms.reduce(redact, parts.filter(textOf).join(': ')).replace(TOKEN_LIKE, '[hidden]').slice(0, MAX_LENGTH),
  );
}

/** The secret members of a key, those of the keys inside it included. */
export function secretsIn(members: unknown): string[] {
  if (!isRecord(members)) return [];
  return Object.entries(members).flatMap(([name, value]) =>
    typeof value === 'string' && SECRET_MEMBER.test(name) ? [value] : secretsIn(value),
  );
}
