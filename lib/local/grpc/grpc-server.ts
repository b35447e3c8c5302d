import { createServer, type IncomingHttpHeaders, type ServerHttp2Stream } from 'node:http2';
import type { Socket } from 'node:net';
import { METHODS, SERVICE_PATH, type GrpcMethod, type MethodName } from '../../proto/methods';
import { ApiError, invalid, toApiError } from '../api-error';
import type { ClientInfo } from '../dispatch/call-report';
import type { Dispatcher } from '../dispatch/dispatcher';
import { checkLoopback } from '../http/guard';
import type { JsonObject } from '../request/proto-json';
import { GrpcCall } from './grpc-call';
import { serveStream } from './grpc-stream';
import { REST_SHAPES, type SingleRequestMethod } from './rest-shape';

const GRPC_TYPE = /^application\/grpc(?:\+proto)?(?:;|$)/i;
/** How much a client may send unread. HTTP/2's default of 64 KiB would make a large commit stop and start. */
const WINDOW_BYTES = 4 * 1024 * 1024;
/** In megabytes. Past Node's default of 10, which a few large messages fill, a connection refuses new calls. */
const SESSION_MEMORY = 4096;

/** Firestore's gRPC service, on connections that speak cleartext HTTP/2. */
export class GrpcServer {
  readonly #server = createServer({ maxSessionMemory: SESSION_MEMORY, settings: { initialWindowSize: WINDOW_BYTES } });

  constructor(private readonly dispatcher: Dispatcher) {
    this.#server.on('session', (session) => session.setLocalWindowSize(WINDOW_BYTES));
    this.#server.on('stream', (stream, headers) => {
      // A stream that the client resets gives an error, and then closes like any other.
      stream.on('error', () => {});
      if (headers[':method'] !== 'POST' || !GRPC_TYPE.test(headers['content-type'] ?? '')) return refuseType(stream);
      const call = new GrpcCall(stream, headers);
      this.#serve(call, headers).then(
        () => call.end(),
        (error: unknown) => call.end(toApiError(error)),
      );
    });
  }

  accept(socket: Socket): void {
    this.#server.emit('connection', socket);
  }

  async #serve(call: GrpcCall, headers: IncomingHttpHeaders): Promise<void> {
    checkLoopback(headers[':authority'] ?? headers.host, headers.origin);
    const name = methodNameOf(headers[':path'] ?? '');
    const client: ClientInfo = {
      protocol: 'grpc',
      authorization: headers.authorization,
      userAgent: headers['user-agent'],
    };
    call.startDeadline();
    if (name !== 'Listen' && name !== 'Write') return this.#serveSingleRequest(call, name, client);
    return serveStream(call, METHODS[name], (database, transport) =>
      this.dispatcher.open(name === 'Listen' ? 'listen' : 'write', database, client, transport),
    );
  }

  async #serveSingleRequest(call: GrpcCall, name: SingleRequestMethod, client: ClientInfo): Promise<void> {
    const method: GrpcMethod = METHODS[name];
    let request: JsonObject | undefined;
    for await (const message of call.messages(method.request)) {
      if (request) throw invalid(`${name} takes one request, but the call has more.`);
      request = message;
    }
    if (call.isOver) return;
    if (!request) throw invalid(`${name} takes one request, but the call has none.`);
    const answer = await this.dispatcher.call({ ...client, ...REST_SHAPES[name](request) }, call.onHangUp);
    await call.send(method.response, method.streams ? (answer as Iterable<object>) : [answer]);
  }
}

function methodNameOf(path: string): MethodName {
  const name = path.startsWith(SERVICE_PATH) ? path.slice(SERVICE_PATH.length) : path;
  if (path !== name && Object.hasOwn(METHODS, name)) return name as MethodName;
  throw new ApiError('UNIMPLEMENTED', `The local Firestore does not implement ${name}.`);
}

function refuseType(stream: ServerHttp2Stream): void {
  if (stream.closed || stream.destroyed) return;
  stream.respond({ ':status': 415, 'content-type': 'text/plain; charset=utf-8' });
  stream.resume().end('Over HTTP/2, the local Firestore speaks only gRPC. Use HTTP/1.1 for everything else.\n');
}
