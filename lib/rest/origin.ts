import { ModelError } from '../errors';

/** The domain of Google's public cloud. A sovereign cloud's keys name another, as `universe_domain`. */
export const DEFAULT_UNIVERSE = 'googleapis.com';

/** The origin that an `emulatorHost` names: `host:port` or `[::1]:port`, with or without a scheme. */
export function emulatorOrigin(emulatorHost: unknown): string {
  const url = typeof emulatorHost === 'string' ? parseHost(emulatorHost.trim(), 'http') : undefined;
  if (url) return url.origin;
  throw new ModelError(
    `${quoted(emulatorHost)} is not an emulator's address. Give emulatorHost as 127.0.0.1:8080 or [::1]:8080.`,
  );
}

/** The origin that an `endpoint` names. Real tokens go there, so it must be HTTPS unless it is this machine. */
export function endpointOrigin(endpoint: unknown): string {
  const url = typeof endpoint === 'string' ? parseHost(endpoint.trim(), 'https') : undefined;
  if (!url) {
    throw new ModelError(
      `${quoted(endpoint)} is not an endpoint. Give an origin without a path, such as https://firestore.eu.rep.googleapis.com.`,
    );
  }
  if (urlForSecrets(url.href)) return url.origin;
  throw new ModelError(
    `The endpoint ${url.origin} would get credentials in plain text. Use https://, or emulatorHost for an emulator.`,
  );
}

/** An address as a URL, if secrets may be sent there: it is HTTPS, or HTTP on this machine. */
export function urlForSecrets(address: unknown): URL | undefined {
  const url = typeof address === 'string' && URL.canParse(address) ? new URL(address) : undefined;
  return url?.protocol === 'https:' || (url?.protocol === 'http:' && isLoopback(url.hostname)) ? url : undefined;
}

/** An address for a message, unless it has a user part or a query, which may hold a secret. */
function quoted(address: unknown): string {
  return typeof address === 'string' && !/[@?]/.test(address) ? `"${address}"` : 'The value';
}

function parseHost(text: string, defaultScheme: 'http' | 'https'): URL | undefined {
  const [, scheme = defaultScheme, rest] = /^(?:(https?):\/\/)?(.*)$/is.exec(text) as RegExpExecArray;
  if (/^\d+$/.test(rest)) return undefined;
  // gcloud prints IPv6 addresses without brackets, as ::1:8080.
  const address = `${scheme}://${rest.replace(/^([\da-f]*:[\da-f:]*[\da-f:]):(\d+\/?)$/i, '[$1]:$2')}`;
  if (!URL.canParse(address)) return undefined;
  const url = new URL(address);
  return url.href === `${url.origin}/` ? url : undefined;
}

/** Whether a URL's host name is this machine. */
export function isLoopback(hostname: string): boolean {
  return /^((.+\.)?localhost\.?|127(\.\d+){3}|0\.0\.0\.0|\[::1?\]|\[::ffff:7f[\da-f]{2}:[\da-f]+\])$/.test(hostname);
}
