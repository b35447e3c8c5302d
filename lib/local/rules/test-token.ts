import { inspect } from 'node:util';
import { isObject } from '../request/proto-json';

const LIFETIME_SECONDS = 3600;
const PROJECT_ID = 'demo-project';

/**
 * Makes an unsigned ID token for tests. The local server and Google's emulator accept it; production does not.
 * Rules see `uid` as `request.auth.uid`, and `claims` in `request.auth.token`.
 *
 * @example
 * const asAnn = db.as(testToken('ann', { email_verified: true, role: 'editor' }));
 */
export function testToken(uid: string, claims: Record<string, unknown> = {}): string {
  if (typeof uid !== 'string' || uid === '') {
    throw new TypeError(`testToken needs a user's id as its first argument, not ${inspect(uid)}.`);
  }
  if (!isObject(claims)) throw new TypeError(`testToken takes claims as an object, not ${inspect(claims)}.`);
  if (claims.sub !== undefined && claims.sub !== uid) {
    throw new TypeError(`testToken got the uid "${uid}" and another in the claim "sub". Leave the claim out.`);
  }
  const now = Math.floor(Date.now() / 1000);
  const payload = {
    iss: `https://securetoken.google.com/${PROJECT_ID}`,
    aud: PROJECT_ID,
    iat: now,
    exp: now + LIFETIME_SECONDS,
    auth_time: now,
    user_id: uid,
    firebase: { sign_in_provider: 'custom', identities: {} },
    ...claims,
    sub: uid,
  };
  return `${encodePart({ alg: 'none', typ: 'JWT' })}.${encodePart(payload)}.`;
}

function encodePart(json: object): string {
  return Buffer.from(JSON.stringify(json)).toString('base64url');
}
