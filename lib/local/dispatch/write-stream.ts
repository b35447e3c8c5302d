import { randomBytes } from 'node:crypto';
import { ApiError, invalid } from '../api-error';
import { readBytes, readList, readMessage, type JsonObject } from '../request/proto-json';
import type { StreamCall } from '../rpc/call';
import type { OnHangUp } from '../transaction/lock-table';
import type { StreamHandler } from './open-stream';

const MEMBERS = ['database', 'streamId', 'streamToken', 'writes', 'labels'] as const;
const ID_BYTES = 8;

type WriteRequest = Partial<Record<(typeof MEMBERS)[number], unknown>>;
/** Commits the writes of one request, as the stream's caller. */
export type CommitWrites = (body: JsonObject, onHangUp: OnHangUp) => Promise<object>;

/**
 * The server's side of one Write call, by which Google's web and mobile SDKs write. The first request is a handshake.
 * Each later one is a commit. Commits run in order, and one that fails ends the stream, so none after it is applied.
 */
export class WriteStream implements StreamHandler {
  readonly #id = randomBytes(ID_BYTES);
  #responsesSent = 0;
  #isClosed = false;
  #queue = Promise.resolve();
  /** What the commit under way wants done if the client goes. */
  #hangUpHandlers: (() => void)[] = [];

  constructor(
    private readonly call: StreamCall,
    private readonly commit: CommitWrites,
  ) {}

  /** Resolves once this request and all before it have been handled. */
  receive(json: unknown): Promise<void> {
    return (this.#queue = this.#queue.then(() => this.#handle(json)).catch((error: unknown) => this.call.fail(error)));
  }

  close(): void {
    this.#isClosed = true;
    for (const handler of this.#hangUpHandlers.splice(0)) handler();
  }

  async #handle(json: unknown): Promise<void> {
    if (this.#isClosed) return;
    const request = readMessage(json, '', MEMBERS);
    const { name } = this.call.database;
    if ((request.database || name) !== name) throw invalid(`This stream writes only to the database '${name}'.`);
    const writes = readList(request.writes, 'writes', (write) => write);
    if (this.#responsesSent === 0) return this.#shakeHands(request, writes);
    this.#checkToken(readBytes(request.streamToken ?? '', 'stream_token'));
    // A client says goodbye with a request that has no writes.
    if (writes.length === 0) return this.#respond({});
    const response = await this.commit({ writes }, (handler) => this.#hangUpHandlers.push(handler));
    this.#hangUpHandlers = [];
    this.#respond(response);
  }

  #shakeHands({ streamId, streamToken }: WriteRequest, writes: readonly unknown[]): void {
    if (writes.length > 0) throw invalid('the first request in a stream cannot contain writes');
    if (streamId || streamToken) throw new ApiError('ABORTED', 'resuming a stream not supported');
    this.#respond({ streamId: this.#id.toString('hex') });
  }

  #checkToken(token: string): void {
    if (token === '') throw invalid('missing stream token');
    if (!Buffer.from(token, 'base64').subarray(0, ID_BYTES).equals(this.#id)) throw invalid('invalid stream token');
  }

  #respond(response: object): void {
    const streamToken = Buffer.concat([this.#id, Buffer.from(String(this.#responsesSent++))]).toString('base64');
    this.call.answer([{ ...response, streamToken }]);
  }
}
