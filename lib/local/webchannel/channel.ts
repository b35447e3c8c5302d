import { randomBytes } from 'node:crypto';
import type { ServerResponse } from 'node:http';
import { HEARTBEAT_MS, MAX_BACKLOG, type OpenStream, type StreamTransport } from '../dispatch/open-stream';
import { parseJson } from '../http/body';
import { CHUNK_LENGTH } from '../http/respond';
import { MAX_REQUEST_BYTES, requestTooLarge } from '../request/limits';

export const KEEP_ALIVE_MS = 30_000;
const BACK_CHANNEL_LIFE_MS = 60_000;
const UNATTENDED_LIFE_MS = 60_000;
/** A client acknowledges only when it makes a request, so a busy back channel is ended after this much text. */
const BACK_CHANNEL_LENGTH = 4 * 1024 * 1024;

export const FRAME_TYPE = 'text/plain; charset=utf-8';

/** The length counts UTF-16 code units, as a browser's does. */
export function frame(json: string): string {
  return `${json.length}\n${json}`;
}

interface BackChannel {
  response: ServerResponse;
  /** A long poll ends with its first data. */
  isLongPoll: boolean;
  lengthSent: number;
  timers: NodeJS.Timeout[];
}

/** One WebChannel session: numbered messages each way, carried by HTTP requests that come and go. */
export class Channel {
  readonly sid = randomBytes(16).toString('base64url');
  readonly sessionId = randomBytes(24).toString('base64url');
  readonly #stream: OpenStream;
  /** Payloads not yet acknowledged. The first has the id `#acknowledged + 1`. */
  #outbox: { payload: unknown; isNews: boolean }[] = [];
  #backlog = 0;
  #acknowledged = 0;
  #sent = 0;
  #received = 0;
  /** Settles once every message received so far has been handled. */
  #handled = Promise.resolve();
  #hasFailed = false;
  #isFlushDue = false;
  #back?: BackChannel;
  readonly #expiry = setTimeout(() => this.#back ?? this.close(), UNATTENDED_LIFE_MS).unref();
  /** Clients take a stream with nothing but noops on it for dead. */
  readonly #heartbeat = setInterval(() => this.#stream.heartbeat(), HEARTBEAT_MS).unref();

  constructor(
    open: (transport: StreamTransport) => OpenStream,
    private readonly onClose: () => void,
  ) {
    this.#stream = open({
      send: (responses, isNews) => {
        if (isNews && this.#backlog > MAX_BACKLOG) return this.close();
        for (const response of responses) this.#enqueue([response], isNews);
      },
      fail: (error) => {
        this.#enqueue({ __sm__: { status: [[error.toBody()]] } });
        this.#enqueue(['close']);
      },
    });
  }

  /** The answer to a forward request: whether a back channel is attached, the last id sent, bytes outstanding. */
  get status(): number[] {
    return [Number(this.#back !== undefined), this.#sent, this.#sent > this.#acknowledged ? 7 : 0];
  }

  /** Takes the client's messages, numbered from `offset`. Those seen before are from a retry, and are skipped. */
  receive(offset: number, messages: readonly string[]): void {
    this.#expiry.refresh();
    if (this.#hasFailed) return;
    try {
      for (const message of messages.slice(Math.max(0, this.#received - offset))) {
        if (Buffer.byteLength(message) > MAX_REQUEST_BYTES) throw requestTooLarge();
        this.#handled = this.#stream.receive(parseJson(message));
      }
    } catch (error) {
      this.fail(error);
    }
    this.#received = Math.max(this.#received, offset + messages.length);
  }

  /** Ends the stream once the earlier messages are answered, since a client blames the oldest that is not. */
  fail(error: unknown): void {
    this.#hasFailed = true;
    void this.#handled.then(() => this.#stream.fail(error));
  }

  /** Whether messages numbered from `offset` would leave none out. */
  expects(offset: number): boolean {
    return this.#hasFailed || offset <= this.#received;
  }

  acknowledge(id: number): void {
    const count = Math.min(id - this.#acknowledged, this.#outbox.length);
    if (count <= 0) return;
    for (const { isNews } of this.#outbox.splice(0, count)) this.#backlog -= Number(isNews);
    this.#acknowledged += count;
    this.#sent = Math.max(this.#sent, this.#acknowledged);
  }

  /** Makes a response the back channel, in place of any other, and sends all that is unacknowledged. */
  attach(response: ServerResponse, longPollMs: number | undefined): void {
    this.#detach();
    const isLongPoll = longPollMs !== undefined;
    const timers = [
      setInterval(() => this.#enqueue(['noop']), Math.min(longPollMs ?? Infinity, KEEP_ALIVE_MS)).unref(),
      setTimeout(() => this.#detach(), BACK_CHANNEL_LIFE_MS).unref(),
    ];
    const back = (this.#back = { response, isLongPoll, lengthSent: 0, timers });
    response.writeHead(200, { 'content-type': FRAME_TYPE, 'cache-control': 'no-store' });
    response.on('drain', () => this.#flush());
    response.on('close', () => this.#back === back && this.#detach());
    this.#sent = this.#acknowledged;
    // A client that sees no prompt frame suspects a buffering proxy, and falls back to long polling.
    if (this.#outbox.length === 0 && !isLongPoll) this.#enqueue(['noop']);
    this.#flush();
  }

  close(): void {
    this.#stream.close();
    this.#detach();
    clearTimeout(this.#expiry);
    clearInterval(this.#heartbeat);
    this.#outbox = [];
    this.onClose();
  }

  #enqueue(payload: unknown, isNews = false): void {
    this.#outbox.push({ payload, isNews });
    this.#backlog += Number(isNews);
    if (this.#isFlushDue) return;
    this.#isFlushDue = true;
    // Not queueMicrotask, which a test's fake timers replace.
    void Promise.resolve().then(() => {
      this.#isFlushDue = false;
      this.#flush();
    });
  }

  #flush(): void {
    const back = this.#back;
    if (!back) return;
    const hasUnsent = (): boolean => this.#sent < this.#acknowledged + this.#outbox.length;
    while (hasUnsent() && !back.response.writableNeedDrain) {
      let arrays = '';
      while (hasUnsent() && arrays.length < CHUNK_LENGTH) {
        const { payload } = this.#outbox[this.#sent - this.#acknowledged];
        arrays += `${arrays ? ',' : ''}[${++this.#sent},${formatPayload(payload)}]`;
      }
      back.response.write(frame(`[${arrays}]`));
      back.lengthSent += arrays.length;
      if (back.lengthSent > BACK_CHANNEL_LENGTH || (back.isLongPoll && !hasUnsent())) return this.#detach();
    }
  }

  #detach(): void {
    if (!this.#back) return;
    this.#back.timers.forEach(clearTimeout);
    this.#back.response.end();
    this.#back = undefined;
    this.#expiry.refresh();
  }
}

/** Firestore's responses are pretty-printed; the channel's own messages are not. */
function formatPayload(payload: unknown): string {
  const isResponse = Array.isArray(payload) && typeof payload[0] === 'object';
  return isResponse ? `[${JSON.stringify(payload[0], null, 2)}\n]` : JSON.stringify(payload);
}
