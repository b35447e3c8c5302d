import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { toApiError } from '../api-error';
import type { CallObserver } from '../dispatch/call-report';
import { Dispatcher } from '../dispatch/dispatcher';
import type { GrpcServer } from '../grpc/grpc-server';
import type { ServerState } from '../server-state';
import { channelMethodOf, ChannelEndpoint } from '../webchannel/channel-endpoint';
import { clearRoute } from './clear-route';
import { admit, answerPreflight } from './guard';
import type { HttpRoute } from './http-route';
import { HUB_ROUTES } from './hub-routes';
import { sendError } from './respond';
import { serveRest } from './rest';
import { decodeUrlText } from './routes';
import { SharedPort } from './shared-port';

/** What a server does besides answering Firestore's API. */
export interface HttpServerOptions {
  /** Plain routes, which are tried in order before Firestore's own. */
  routes?: readonly HttpRoute[];
  /** Told of each of Firestore's calls when it ends. It must not throw. */
  onCall?: CallObserver;
}

/** A server's one port: REST, WebChannel and plain routes over HTTP/1.1, and gRPC over HTTP/2. */
export class HttpServer {
  readonly #dispatcher: Dispatcher;
  readonly #routes: readonly HttpRoute[];
  readonly #channels: ChannelEndpoint;
  readonly #port: SharedPort;
  #grpc?: GrpcServer;
  #closed?: Promise<void>;

  constructor(state: ServerState, { routes = [], onCall }: HttpServerOptions = {}) {
    this.#dispatcher = new Dispatcher(state, onCall);
    this.#routes = [...routes, clearRoute(state), ...HUB_ROUTES];
    this.#channels = new ChannelEndpoint(this.#dispatcher);
    // An idle socket is never closed from here: that would race with the client's next request on it.
    const http1 = createServer({ keepAliveTimeout: 0, maxHeaderSize: 64 * 1024 }, (request, response) => {
      this.#serve(request, response).catch((error: unknown) => {
        if (response.headersSent) response.destroy();
        else sendError(response, toApiError(error));
      });
    });
    this.#port = new SharedPort({
      http1: (socket) => http1.emit('connection', socket),
      http2: (socket) => (this.#grpc ??= this.#startGrpc()).accept(socket),
    });
  }

  /** Resolves to the address and port, once they take connections. */
  listen(port: number): Promise<string> {
    return this.#port.listen(port);
  }

  close(): Promise<void> {
    this.#closed ??= this.#port.close();
    this.#channels.closeAll();
    return this.#closed;
  }

  /** Loaded for the first gRPC client, since most servers never meet one. */
  #startGrpc(): GrpcServer {
    const grpc = require('../grpc/grpc-server') as typeof import('../grpc/grpc-server');
    return new grpc.GrpcServer(this.#dispatcher);
  }

  async #serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    admit(request, response);
    if (request.method === 'OPTIONS') return answerPreflight(request, response);
    // Not parsed as a URL, which would resolve the ids "." and ".." instead of refusing them.
    const [, path, query] = /^([^?]*)(.*)$/s.exec(request.url ?? '')!;
    const exchange = { request, response, path, search: new URLSearchParams(query) };
    const streamMethod = channelMethodOf(path);
    if (streamMethod) return this.#channels.serve(streamMethod, exchange);
    for (const route of this.#routes) {
      const groups = route.method === request.method && matchPath(route.path, path);
      if (groups) return route.serve(exchange, ...groups);
    }
    return serveRest(this.#dispatcher, exchange);
  }
}

/** The decoded groups of a pattern that matches the path. One that took no part in the match is empty. */
function matchPath(pattern: string | RegExp, path: string): string[] | undefined {
  if (typeof pattern === 'string') return pattern === path ? [] : undefined;
  return pattern
    .exec(path)
    ?.slice(1)
    .map((group) => decodeUrlText(group ?? ''));
}
