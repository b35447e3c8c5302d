import type { IncomingMessage, ServerResponse } from 'node:http';
import { ApiError } from '../api-error';

const LOOPBACK_HOST = /^(?:(?:[a-z0-9-]+\.)*localhost\.?|127(?:\.\d{1,3}){3}|\[::1\])(?::\d+)?$/i;

/**
 * Anyone who reaches the server can act as its owner, so a web page from elsewhere must not reach it: neither by a
 * request across origins, nor by a DNS name of its own that points at loopback. Pages served from loopback may.
 */
export function checkLoopback(host: string | undefined, origin: string | undefined): void {
  if (!LOOPBACK_HOST.test(host ?? '')) throw refusal('Host', host ?? '');
  if (origin === undefined) return;
  if (!LOOPBACK_HOST.test(/^https?:\/\/(.*)$/.exec(origin)?.[1] ?? '')) throw refusal('Origin', origin);
}

/** Refuses an HTTP request from elsewhere, and lets a page on loopback read the response. */
export function admit(request: IncomingMessage, response: ServerResponse): void {
  const { host, origin } = request.headers;
  checkLoopback(host, origin);
  if (origin === undefined) return;
  response.setHeader('access-control-allow-origin', origin);
  response.setHeader('access-control-allow-credentials', 'true');
  response.setHeader('access-control-expose-headers', 'x-http-session-id');
  response.setHeader('vary', 'origin');
}

export function answerPreflight(request: IncomingMessage, response: ServerResponse): void {
  response.writeHead(204, {
    'access-control-allow-methods': 'GET, POST, PUT, PATCH, DELETE',
    'access-control-allow-headers': request.headers['access-control-request-headers'] ?? '',
  });
  response.end();
}

function refusal(header: string, value: string): ApiError {
  return new ApiError(
    'PERMISSION_DENIED',
    `The local Firestore refuses the ${header} header "${value}": it serves only localhost and 127.0.0.1.`,
  );
}
