import { ApiError } from '../api-error';
import type { HttpExchange } from '../http/http-route';

const HEADERS = {
  // Trusted Types make the browser refuse any attempt to turn text into markup.
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'",
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
  'cache-control': 'no-store',
};

/**
 * Keeps a route to the page itself. The loopback guard admits any page on localhost, as an app under development
 * needs; but these routes pass by the security rules and show other users' requests. Other sites may only link to `/`.
 */
export function admitOwnOrigin({ request, response, path }: HttpExchange): void {
  for (const name of response.getHeaderNames()) if (name.startsWith('access-control-')) response.removeHeader(name);
  for (const [name, value] of Object.entries(HEADERS)) response.setHeader(name, value);
  const { host, origin = `http://${host}`, 'sec-fetch-site': site = 'none' } = request.headers;
  if (origin === `http://${host}` && (path === '/' || site === 'none' || site === 'same-origin')) return;
  throw new ApiError('PERMISSION_DENIED', `Only the page at http://${host}/ may use this route.`);
}
