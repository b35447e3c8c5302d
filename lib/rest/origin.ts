import { ModelError } from '../errors';

/** The origin that an `emulatorHost` names: `host:port` or `[::1]:port`, with or without a scheme. */
export function emulatorOrigin(emulatorHost: unknown): string {
  const url = typeof emulatorHost === 'string' ? parseHost(emulatorHost.trim()) : undefined;
  if (url) return url.origin;
  // A URL's user part may hold a password.
  const given = typeof emulatorHost === 'string' && !emulatorHost.includes('@') ? `"${emulatorHost}"` : 'The value';
  throw new ModelError(`${given} is not an emulator's address. Give emulatorHost as 127.0.0.1:8080 or [::1]:8080.`);
}

function parseHost(text: string): URL | undefined {
  const [, scheme = 'http', rest] = /^(?:(https?):\/\/)?(.*)$/is.exec(text) as RegExpExecArray;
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
