import { toApiError, type ApiError } from '../api-error';
import type { StreamCall } from '../rpc/call';

/** How often an idle listener is told that it is up to date. Clients take a silent stream for dead. */
export const HEARTBEAT_MS = 30_000;
/** A client that is further behind than this many messages of news loses its stream, and resumes on a new one. */
export const MAX_BACKLOG = 50_000;

/** What carries a stream's responses to its client: a WebChannel session or a gRPC call. */
export interface StreamTransport {
  /** `isNews` is false for answers to the client's own request. */
  send(responses: readonly object[], isNews: boolean): void;
  /** Ends the stream with an error, after the responses already sent. */
  fail(error: ApiError): void;
}

/** The server's side of a stream. What `receive` throws ends the stream. */
export interface StreamHandler {
  receive(message: unknown): void | Promise<void>;
  heartbeat?(): void;
  close(): void;
}

type Sink = Pick<StreamCall, 'answer' | 'notify' | 'fail'>;

/** Joins a stream's handler to its transport, and keeps both silent once the stream has ended. */
export class OpenStream {
  readonly #handler: StreamHandler;
  #hasEnded = false;

  constructor(
    private readonly transport: StreamTransport,
    createHandler: (sink: Sink) => StreamHandler,
  ) {
    this.#handler = createHandler({
      answer: (responses) => this.#hasEnded || transport.send(responses, false),
      notify: (responses) => this.#hasEnded || transport.send(responses, true),
      fail: (error) => this.fail(error),
    });
  }

  /** Takes one of the client's messages, as JSON. Resolves once it has been handled, and never rejects. */
  async receive(message: unknown): Promise<void> {
    try {
      if (!this.#hasEnded) await this.#handler.receive(message);
    } catch (error) {
      this.fail(error);
    }
  }

  /** Tells an idle client that the stream is alive. */
  heartbeat(): void {
    if (!this.#hasEnded) this.#handler.heartbeat?.();
  }

  fail(error: unknown): void {
    if (this.#hasEnded) return;
    this.close();
    this.transport.fail(toApiError(error));
  }

  close(): void {
    this.#hasEnded = true;
    this.#handler.close();
  }
}
