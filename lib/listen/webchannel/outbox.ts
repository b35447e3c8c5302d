import { AuthError } from '../../errors';
import type { AccessToken } from '../../rest/token-source';

/** A batch stops growing at this much JSON. A single message may be longer. */
const BATCH_LENGTH = 128 * 1024;
const BATCH_COUNT = 1000;
const HEADER_VALUE = /^[\x21-\x7e]+$/;

/** Messages that wait for the forward channel, which numbers them so that the server can drop repeats. */
export class Outbox {
  readonly #waiting: string[] = [];
  #taken = 0;

  get empty(): boolean {
    return this.#waiting.length === 0;
  }

  add(message: object): void {
    this.#waiting.push(JSON.stringify(message));
  }

  /** Takes the next batch, as a form that starts with the fields given. */
  take(fields: Record<string, string> = {}): string {
    let count = 0;
    for (let length = 0; count < this.#waiting.length && count < BATCH_COUNT && length < BATCH_LENGTH; count++) {
      length += this.#waiting[count].length;
    }
    const form = { ...fields, count: String(count), ofs: String(this.#taken) };
    const messages = this.#waiting.splice(0, count).map((json, i) => [`req${i}___data__`, json]);
    this.#taken += count;
    return [...Object.entries(form), ...messages]
      .map(([key, value]) => `${key}=${encodeURIComponent(value)}`)
      .join('&');
  }
}

/** The handshake's `headers` field: a channel's credentials travel there, once, and not as HTTP headers. */
export function headerLines(token: AccessToken | undefined): string {
  let lines = 'Content-Type:text/plain\r\n';
  if (token) lines += `Authorization:Bearer ${headerValue(token.value, 'token')}\r\n`;
  if (token?.quotaProject) lines += `x-goog-user-project:${headerValue(token.quotaProject, 'quota project')}\r\n`;
  return lines;
}

/** No HTTP library checks these lines, and a line break in one would start a header of the sender's choosing. */
function headerValue(value: string, what: string): string {
  if (HEADER_VALUE.test(value)) return value;
  throw new AuthError(
    'INVALID_TOKEN',
    `The ${what} is empty or holds a space, a line break or a character outside ASCII. Pass it alone, as it was issued.`,
  );
}
