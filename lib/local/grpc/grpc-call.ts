import type { IncomingHttpHeaders, OutgoingHttpHeaders, ServerHttp2Stream } from 'node:http2';
import { decodeMessage } from '../../proto/decode';
import { encodeMessage } from '../../proto/encode';
import { ACCEPTED_ENCODINGS, FrameError, frameMessage, FrameReader } from '../../proto/grpc-frames';
import { encodeGrpcMessage, parseGrpcTimeout } from '../../proto/grpc-headers';
import type { MessageName } from '../../proto/messages';
import { ProtoError } from '../../proto/proto-error';
import { ApiError, invalid } from '../api-error';
import { MAX_REQUEST_BYTES, requestTooLarge } from '../request/limits';
import type { JsonObject } from '../request/proto-json';
import type { OnHangUp } from '../transaction/lock-table';

const RESPONSE_HEADERS = {
  ':status': 200,
  'content-type': 'application/grpc',
  'grpc-accept-encoding': ACCEPTED_ENCODINGS,
};
/** Clients refuse trailers of more than 8 KiB, and would then lose the status too. */
const MAX_STATUS_MESSAGE_LENGTH = 7000;
/** A timer that is set for longer fires at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

/** One gRPC call on an HTTP/2 stream: its messages each way as JSON, its deadline, and the status that ends it. */
export class GrpcCall {
  #isOver = false;
  #deadline?: NodeJS.Timeout;
  readonly #hangUpHandlers: (() => void)[] = [];
  /** Those who wait for bytes to arrive or for room to send. */
  readonly #waiters: (() => void)[] = [];

  constructor(
    private readonly stream: ServerHttp2Stream,
    private readonly headers: IncomingHttpHeaders,
  ) {
    for (const event of ['readable', 'end', 'drain']) stream.on(event, () => this.#wake());
    stream.on('aborted', () => this.#hangUp()).on('close', () => this.#hangUp());
  }

  /** Whether the call has its status, or has lost its client. */
  get isOver(): boolean {
    return this.#isOver;
  }

  /** Registers what to do if the client cancels, goes away or runs out of time before the call ends. */
  readonly onHangUp: OnHangUp = (handler) => this.#hangUpHandlers.push(handler);

  /** Starts the clock, if the client has set a deadline. */
  startDeadline(): void {
    const header = this.headers['grpc-timeout'];
    if (header === undefined) return;
    const ms = parseGrpcTimeout(String(header));
    if (ms === undefined) throw invalid(`The grpc-timeout "${header}" is not a number and a unit, such as 500m.`);
    const expire = (): void => {
      this.end(new ApiError('DEADLINE_EXCEEDED', 'The deadline passed before the call was done.'));
      this.#runHangUpHandlers();
    };
    if (ms < 1) expire();
    else if (ms <= MAX_TIMER_MS) this.#deadline = setTimeout(expire, ms).unref();
  }

  /** The client's messages. Bytes are read no faster than the messages are taken, which holds back a fast sender. */
  async *messages(type: MessageName): AsyncGenerator<JsonObject> {
    const encoding = this.headers['grpc-encoding']?.toString();
    const frames = new FrameReader({ maxBytes: MAX_REQUEST_BYTES, encoding });
    try {
      while (!this.#isOver) {
        const message = frames.read();
        if (message) {
          yield decodeMessage(type, message);
          continue;
        }
        const chunk = this.stream.read() as Buffer | null;
        if (chunk) frames.push(chunk);
        else if (this.stream.readableEnded) return frames.end();
        else await this.#change();
      }
    } catch (error) {
      throw asRefusal(error);
    }
  }

  /** Sends responses, turning them into bytes no faster than the client reads. */
  async send(type: MessageName, responses: Iterable<object>): Promise<void> {
    for (const response of responses) {
      if (this.#isOver || this.stream.closed) return;
      const frame = frameMessage(encodeMessage(type, response));
      if (!this.stream.headersSent) this.stream.respond(RESPONSE_HEADERS, { waitForTrailers: true });
      this.stream.write(frame);
      while (this.stream.writableNeedDrain && !this.#isOver) await this.#change();
    }
  }

  /** Ends the call, after the responses already sent. Without an error, its status is OK. */
  end(error?: ApiError): void {
    if (this.#isOver) return;
    this.#finish();
    const { stream } = this;
    if (stream.closed || stream.destroyed) return;
    const trailers = trailersOf(error);
    if (stream.headersSent) stream.once('wantTrailers', () => stream.sendTrailers(trailers)).end();
    else stream.respond({ ...RESPONSE_HEADERS, ...trailers }, { endStream: true });
    // What the client is still sending is thrown away, so that it is not left blocked.
    stream
      .removeAllListeners('readable')
      .on('data', () => {})
      .resume();
  }

  #hangUp(): void {
    if (this.#isOver) return;
    this.#finish();
    this.#runHangUpHandlers();
  }

  #runHangUpHandlers(): void {
    for (const handler of this.#hangUpHandlers.splice(0)) handler();
  }

  #finish(): void {
    this.#isOver = true;
    clearTimeout(this.#deadline);
    this.#wake();
  }

  #change(): Promise<void> {
    return new Promise((resolve) => this.#waiters.push(resolve));
  }

  #wake(): void {
    for (const resolve of this.#waiters.splice(0)) resolve();
  }
}

/** Too large a message gets REST's answer and not RESOURCE_EXHAUSTED, which Google's clients retry for minutes. */
function asRefusal(error: unknown): unknown {
  if (error instanceof ProtoError) return invalid(error.message);
  if (!(error instanceof FrameError)) return error;
  return error.status === 'RESOURCE_EXHAUSTED' ? requestTooLarge() : new ApiError(error.status, error.message);
}

function trailersOf(error: ApiError | undefined): OutgoingHttpHeaders {
  if (!error) return { 'grpc-status': 0 };
  const { code, message } = error.toRpcStatus();
  let text = encodeGrpcMessage(message);
  for (let length = MAX_STATUS_MESSAGE_LENGTH; text.length > MAX_STATUS_MESSAGE_LENGTH; length *= 0.9) {
    text = encodeGrpcMessage(`${message.slice(0, length)}...`);
  }
  return { 'grpc-status': code, 'grpc-message': text };
}
