import { once } from 'node:events';
import { createServer, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { messageOf } from '../../codec/kinds';
import { AuthError } from '../../errors';
import { MAX_TIMER_MS } from '../../rest/timers';

interface RedirectOptions {
  port: number;
  /** The secret that the provider sends back. Any page or local program can call the port, but none can guess this. */
  state: string;
  timeoutMs: number;
  signal: AbortSignal | undefined;
}

const HOST = '127.0.0.1';
const PATH = '/callback';

/** Listens on loopback for one OAuth redirect, and then stops. `start` gets the address to redirect to. */
export async function awaitRedirect(
  { port, state, timeoutMs, signal }: RedirectOptions,
  start: (redirectUri: string) => unknown,
): Promise<{ redirectUri: string; query: URLSearchParams }> {
  const server = await listen(port);
  const redirectUri = `http://${HOST}:${(server.address() as AddressInfo).port}${PATH}`;
  let timer: NodeJS.Timeout | undefined;
  let onAbort = (): void => undefined;
  try {
    const query = await new Promise<URLSearchParams>((resolve, reject) => {
      const fail = (code: string, message: string, cause?: unknown): void =>
        reject(new AuthError(code, message, cause === undefined ? undefined : { cause }));
      onAbort = () => fail('CANCELLED', 'The sign-in was cancelled by its signal.', signal?.reason);
      if (signal?.aborted) return onAbort();
      signal?.addEventListener('abort', onAbort);
      const late = `The browser did not come back within ${timeoutMs} ms. Check that the provider allows ${redirectUri}.`;
      if (timeoutMs <= MAX_TIMER_MS) timer = setTimeout(() => fail('TIMED_OUT', late), timeoutMs);

      onRedirect(server, state, resolve);
      // Not waited for, since `open` may return only when the browser is closed.
      new Promise((started) => started(start(redirectUri))).catch((error: unknown) =>
        fail('OPEN_FAILED', `open() failed: ${messageOf(error)}`, error),
      );
    });
    return { redirectUri, query };
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener('abort', onAbort);
    server.close().closeAllConnections();
  }
}

async function listen(port: number): Promise<Server> {
  const server = createServer().listen(port, HOST);
  try {
    await once(server, 'listening');
    return server;
  } catch (cause) {
    const message = `Cannot wait for the browser on ${HOST}:${port} (${messageOf(cause)}). Give another port.`;
    throw new AuthError('PORT_UNAVAILABLE', message, { cause });
  }
}

/** Hands on the query of the first request that knows the state, once the browser has its answer. */
function onRedirect(server: Server, state: string, take: (query: URLSearchParams) => void): void {
  let isUsed = false;
  server.on('request', ({ url = '' }, response) => {
    const query = new URLSearchParams(url.startsWith(`${PATH}?`) ? url.slice(PATH.length) : '');
    if (isUsed || query.get('state') !== state) return reply(response, 400, 'No sign-in is waiting for this request.');
    isUsed = true;
    response.on('close', () => take(query));
    reply(
      response,
      200,
      `${query.has('code') ? '' : 'You were not signed in. '}You can close this tab and go back to the app.`,
    );
  });
}

function reply(response: ServerResponse, status: number, text: string): void {
  const headers = { 'content-type': 'text/plain; charset=utf-8', 'cache-control': 'no-store', connection: 'close' };
  response.writeHead(status, headers).end(text);
}
