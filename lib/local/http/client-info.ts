import type { IncomingMessage } from 'node:http';
import type { ClientInfo, Protocol } from '../dispatch/call-report';
import type { HttpExchange } from './http-route';

/** Who made an HTTP request. `form` is the body of a WebChannel handshake. */
export function clientInfoOf(
  protocol: Protocol,
  { request, search }: HttpExchange,
  form?: URLSearchParams,
): ClientInfo {
  return { protocol, authorization: authorizationOf(request, search, form), userAgent: request.headers['user-agent'] };
}

/**
 * The caller's credentials as an Authorization header would hold them. Browsers avoid a preflight by sending headers
 * as text: in the URL's `$httpHeaders`, or in the `headers` field of a WebChannel handshake's `form`.
 */
function authorizationOf(
  request: IncomingMessage,
  search: URLSearchParams,
  form?: URLSearchParams,
): string | undefined {
  const token = search.get('access_token') ?? search.get('oauth_token');
  return (
    fromHeaderLines(form?.get('headers')) ??
    fromHeaderLines(search.get('$httpHeaders')) ??
    request.headers.authorization ??
    (token === null ? undefined : `Bearer ${token}`)
  );
}

function fromHeaderLines(lines: string | null | undefined): string | undefined {
  return /^authorization:(.*)$/im.exec(lines ?? '')?.[1].trim();
}
