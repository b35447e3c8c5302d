import { credentialHeaders, type StreamCredentials } from '../stream-credentials';

/** A batch stops growing at this much JSON. A single message may be longer. */
const BATCH_LENGTH = 128 * 1024;
const BATCH_COUNT = 1000;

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
export function headerLines(credentials: StreamCredentials): string {
  const headers = { 'Content-Type': 'text/plain', ...credentialHeaders(credentials) };
  return Object.entries(headers)
    .map(([name, value]) => `${name}:${value}\r\n`)
    .join('');
}
