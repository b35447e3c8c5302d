import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { toApiError } from '../api-error';
import type { ServerState } from '../server-state';
import { CHANNEL_PATH, ChannelEndpoint } from '../listen/channel-endpoint';
import type { CallObserver } from '../dispatch/call-report';
import { Dispatcher } from '../dispatch/dispatcher';
import { clearRoute } from './clear-route';
import type { HttpRoute } from './http-route';
import { decodeUrlText } from './routes';
import { admit, answerPreflight } from './guard';
import { sendError } from './respond';
import { serveRest } from './rest';

const ADDRESS = '127.0.0.1';
/** Google's SDK opens a connection for each call under way. Those beyond the queue stall for a second or more. */
const CONNECTION_QUEUE = 4096;

/** What a server does besides answering Firestore's API. */
export interface HttpServerOptions {
  /** Plain routes, which are tried in order before Firestore's own. */
  routes?: readonly HttpRoute[];
  /** Told of each of Firestore's calls when it ends. It must not throw. */
  onCall?: CallObserver;
}

/** A server's REST and WebChannel routes, on loopback. */
export class HttpServer {
  readonly #dispatcher: Dispatcher;
  readonly #routes: readonly HttpRoute[];
  readonly #channels: ChannelEndpoint;
  readonly #server: Server;
  #closed?: Promise<void>;

  constructor(state: ServerState, { routes = [], onCall }: HttpServerOptions = {}) {
    this.#dispatcher = new Dispatcher(state, onCall);
    this.#routes = [...routes, clearRoute(state)];
    this.#channels = new ChannelEndpoint(this.#dispatcher);
    // An idle socket is never closed from here: that would race with the client's next request on it.
    this.#server = createServer({ keepAliveTimeout: 0, maxHeaderSize: 64 * 1024 }, (request, response) => {
      this.#serve(request, response).catch((error: unknown) => {
        if (response.headersSent) response.destroy();
        else sendError(response, toApiError(error));
      });
    });
  }

  /** Resolves to the address and port, once they take connections. */
  listen(port: number): Promise<string> {
    return new Promise((resolve, reject) => {
      this.#server.on('error', (error: NodeJS.ErrnoException) => reject(explain(error, port)));
      this.#server.listen(port, ADDRESS, CONNECTION_QUEUE, () =>
        resolve(`${ADDRESS}:${(this.#server.address() as AddressInfo).port}`),
      );
    });
  }

  close(): Promise<void> {
    return (this.#closed ??= new Promise((resolve) => {
      this.#server.close(() => resolve());
      this.#server.closeAllConnections();
      this.#channels.closeAll();
    }));
  }

  async #serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    admit(request, response);
    if (request.method === 'OPTIONS') return answerPreflight(request, response);
    // Not parsed as a URL, which would resolve the ids "." and ".." instead of refusing them.
    const [, path, query] = /^([^?]*)(.*)$/s.exec(request.url ?? '')!;
    const exchange = { request, response, path, search: new URLSearchParams(query) };
    if (path === CHANNEL_PATH) return this.#channels.serve(exchange);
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

function explain(error: NodeJS.ErrnoException, port: number): Error {
  const reason = { EADDRINUSE: 'is already in use', EACCES: 'is not open to this user' }[error.code ?? ''];
  if (!reason) return error;
  const message = `Port ${port} on ${ADDRESS} ${reason}. Choose another port, or 0 for any free one.`;
  return Object.assign(new Error(message, { cause: error }), { code: error.code });
}
