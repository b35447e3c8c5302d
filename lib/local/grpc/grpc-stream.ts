import type { MessageName } from '../../proto/messages';
import type { GrpcMethod } from '../../proto/methods';
import { ApiError, toApiError } from '../api-error';
import { HEARTBEAT_MS, MAX_BACKLOG, type OpenStream, type StreamTransport } from '../dispatch/open-stream';
import { readDatabaseName } from '../request/read-name';
import type { GrpcCall } from './grpc-call';

/**
 * Carries a Listen or Write stream over a gRPC call. The first request names the database. The stream ends when the
 * client has no more to send, which is how Google's clients close it.
 */
export async function serveStream(
  call: GrpcCall,
  method: GrpcMethod,
  open: (database: string, transport: StreamTransport) => OpenStream,
): Promise<void> {
  const outbox = new Outbox(call, method.response);
  let stream: OpenStream | undefined;
  const heartbeat = setInterval(() => stream?.heartbeat(), HEARTBEAT_MS).unref();
  call.onHangUp(() => stream?.close());
  try {
    for await (const request of call.messages(method.request)) {
      stream ??= open(readDatabaseName(request.database), outbox);
      await stream.receive(request);
      // A client that does not read its answers cannot pile up more.
      await outbox.flushed;
    }
  } finally {
    clearInterval(heartbeat);
    stream?.close();
  }
  await outbox.flushed;
}

/** A stream's responses that wait for the client to read. */
class Outbox implements StreamTransport {
  /** Settles once all that has been given so far is sent. */
  flushed = Promise.resolve();
  #backlog = 0;

  constructor(
    private readonly call: GrpcCall,
    private readonly type: MessageName,
  ) {}

  send(responses: readonly object[], isNews: boolean): void {
    if (isNews && this.#backlog > MAX_BACKLOG) {
      return this.call.end(new ApiError('UNAVAILABLE', `The client is more than ${MAX_BACKLOG} messages behind.`));
    }
    const count = isNews ? responses.length : 0;
    this.#backlog += count;
    this.#enqueue(async () => {
      await this.call.send(this.type, responses);
      this.#backlog -= count;
    });
  }

  fail(error: ApiError): void {
    this.#enqueue(() => this.call.end(error));
  }

  #enqueue(step: () => void | Promise<void>): void {
    this.flushed = this.flushed.then(step).catch((error: unknown) => this.call.end(toApiError(error)));
  }
}
