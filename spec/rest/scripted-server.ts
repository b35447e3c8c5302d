import { createServer, IncomingHttpHeaders, ServerResponse } from 'node:http';
import { AddressInfo, Socket } from 'node:net';
import { inspect } from 'node:util';
import { RestBackend } from '../../lib/rest/rest-backend';
import { TokenSource } from '../../lib/rest/token-source';
import { Transport, TransportOptions } from '../../lib/rest/transport';

export const DATABASE = 'projects/p/databases/(default)';
export const ROOT = `${DATABASE}/documents`;
export const TIME = '2030-01-01T00:00:00.000001Z';
export const ALL_BOOKS = { parent: ROOT, structuredQuery: { from: [{ collectionId: 'books' }] } };

export interface Seen {
  url: string;
  headers: IncomingHttpHeaders;
  /** The JSON or the form that was posted. */
  body: any;
  socketClosed: Promise<void>;
}

export type Answer = (response: ServerResponse, request: Seen) => unknown;

export const nameOf = (id) => `${ROOT}/books/${id}`;
export const stored = (id, fields = {}) => ({ name: nameOf(id), fields, createTime: TIME, updateTime: TIME });
export const row = (id, fields = {}) => ({ document: stored(id, fields), readTime: TIME });
export const found = (id) => ({ found: stored(id), readTime: TIME });

export const text =
  (body: string | Buffer, status = 200, headers = {}): Answer =>
  (response) =>
    response.writeHead(status, headers).end(body);
export const json = (body, status = 200, headers = {}) => text(JSON.stringify(body), status, headers);
export const refuse = (code, status, message = 'No.', headers = {}) =>
  json({ error: { code, status, message } }, code, headers);
export const reset: Answer = (response) => response.destroy();
export const silence: Answer = () => undefined;

/** Sends these elements and the start of another, then drops the connection. */
export const cutAfter =
  (...elements): Answer =>
  (response) =>
    response.write(`[${elements.map((element) => `${JSON.stringify(element)},`).join('')}{"docu`, () =>
      response.destroy(),
    );

const cleanups: (() => unknown)[] = [];
afterEach(async () => {
  for (const cleanup of cleanups.splice(0)) await cleanup();
});

export function afterTest(cleanup: () => unknown) {
  cleanups.push(cleanup);
}

/** A loopback server that gives these answers in turn, and the last one from then on. It stops after the test. */
export async function serve(...answers: Answer[]) {
  const requests: Seen[] = [];
  const closings = new Map<Socket, Promise<void>>();
  const server = createServer((request, response) => {
    const chunks: Buffer[] = [];
    request.on('data', (chunk) => chunks.push(chunk));
    request.on('end', () => {
      const posted = Buffer.concat(chunks).toString();
      const body = posted.startsWith('{') ? JSON.parse(posted) : Object.fromEntries(new URLSearchParams(posted));
      const seen = { url: request.url!, headers: request.headers, body, socketClosed: closings.get(request.socket)! };
      answers[Math.min(requests.push(seen), answers.length) - 1](response, seen);
    });
  });
  server.on('connection', (socket) => closings.set(socket, new Promise((done) => socket.on('close', () => done()))));
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  const stop = () => {
    const stopped = new Promise((resolve) => server.close(resolve));
    server.closeAllConnections();
    return stopped;
  };
  afterTest(stop);
  const host = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { host, requests, server, stop, connections: () => closings.size };
}

export const fixedToken = (value: string): TokenSource => ({ token: () => ({ value }), invalidate: () => false });

export function backendFor(host: string, options: TransportOptions & { tokens?: TokenSource } = {}) {
  const transport = new Transport({ emulatorHost: host, retry: { initialDelayMs: 1 }, ...options });
  afterTest(() => transport.close());
  return { transport, backend: new RestBackend(transport, options.tokens ?? fixedToken('owner')) };
}

/** A server with these answers, and a backend that talks to it. */
export async function connect(answers: Answer[], options: Parameters<typeof backendFor>[1] = {}) {
  const server = await serve(...answers);
  return { ...server, ...backendFor(server.host, options) };
}

/** A sink that notes the ids it gets. */
export function collector() {
  const ids: string[] = [];
  return { ids, sink: (document) => void ids.push(document.name.split('/').pop()) };
}

export const failureOf = (attempt: Promise<unknown> | (() => unknown)): Promise<any> =>
  (typeof attempt === 'function' ? Promise.resolve().then(attempt) : attempt).then(
    () => Promise.reject(new Error('It did not fail.')),
    (error) => error,
  );

/** All that a log could show of a value. */
export const everythingShown = (value) =>
  `${inspect(value, { depth: null, showHidden: true })} ${JSON.stringify(value)}`;

export async function until(condition: () => unknown) {
  while (!condition()) await new Promise((resolve) => setTimeout(resolve, 2));
}
