import { AuthError } from '../errors';
import { type HttpDispatcher, openConnections } from '../rest/connections';
import { plainCause } from '../rest/failure';
import { isRecord, type JsonObject, parseJson } from '../rest/json';
import { isLoopback } from '../rest/origin';
import { PortableExchange } from '../rest/portable-exchange';

const TIMEOUT_MS = 30_000;

/**
 * Posts a form or JSON to a token service, and gives its answer, even a refusal. Where the service is out of reach
 * or out of order, throws an `AuthError` with the code `UNAVAILABLE`. Errors show the origin only: the rest is secret.
 */
export async function post(
  url: URL,
  content: URLSearchParams | JsonObject,
  { dispatcher, headers }: { dispatcher?: HttpDispatcher; headers?: Record<string, string> } = {},
): Promise<{ ok: boolean; answer: JsonObject }> {
  const { origin } = url;
  const isForm = content instanceof URLSearchParams;
  // Such requests are an hour apart, so a connection is not worth keeping.
  const own = dispatcher && !isLoopback(url.hostname) ? undefined : openConnections(origin);
  const exchange = new PortableExchange();
  const timer = setTimeout(() => exchange.abort(new Error(`no answer within ${TIMEOUT_MS} ms`)), TIMEOUT_MS);
  exchange.start(own ?? (dispatcher as HttpDispatcher), {
    origin,
    method: 'POST',
    path: url.pathname + url.search,
    headers: {
      accept: 'application/json',
      'content-type': isForm ? 'application/x-www-form-urlencoded' : 'application/json',
      ...headers,
    },
    body: isForm ? content.toString() : JSON.stringify(content),
  });
  await exchange.over;
  clearTimeout(timer);
  await own?.destroy();

  const { fault, status } = exchange;
  if (fault) {
    const cause = plainCause(fault.error, url.search);
    const message = `Cannot reach ${origin} (${cause.message}). Check the address and the network.`;
    throw new AuthError('UNAVAILABLE', message, { cause });
  }
  const answer = parseJson(exchange.text());
  if (status >= 500 || status === 429 || !isRecord(answer)) {
    throw new AuthError('UNAVAILABLE', `${origin} gave no usable answer (HTTP ${status}). Try again later.`);
  }
  return { ok: status === 200, answer };
}
