import { ModelError } from '../errors';
import { isLoopback } from './origin';

/** The proxy that `HTTPS_PROXY` or `HTTP_PROXY` names for an origin, unless it is loopback or in `NO_PROXY`. */
export function proxyFor(origin: string, environment: NodeJS.ProcessEnv = process.env): string | undefined {
  const read = (name: string): string => (environment[name.toLowerCase()] || environment[name] || '').trim();
  const variable = origin.startsWith('https:') ? 'HTTPS_PROXY' : 'HTTP_PROXY';
  const setting = read(variable);
  if (setting === '') return undefined;

  const target = new URL(origin);
  const exemptions = read('NO_PROXY').split(/[\s,]+/);
  if (isLoopback(target.hostname) || exemptions.some((entry) => exempts(entry, target))) return undefined;

  // Left as they are, these marks would end a password and make its start the host.
  const proxy = (setting.includes('://') ? setting : `http://${setting}`).replace(/(?<=:\/\/).*@/, (login) =>
    login.replace(/[#/?\\]/g, encodeURIComponent),
  );
  if (/^https?:/i.test(proxy) && URL.canParse(proxy)) return proxy;
  // The value is not shown: it may hold a password.
  throw new ModelError(`${variable} is not an HTTP proxy's address. Set it as http://host:port, or unset it.`);
}

/** The `Proxy-Authorization` for the user in a proxy's address. A `%` that starts no escape stands for itself. */
export function proxyLogin(proxy: string): string | undefined {
  const { username, password } = new URL(proxy);
  if (username === '' && password === '') return undefined;
  const bytes = `${username}:${password}`.replace(/%([\da-f]{2})/gi, (_, hex: string) =>
    String.fromCharCode(parseInt(hex, 16)),
  );
  return `Basic ${Buffer.from(bytes, 'latin1').toString('base64')}`;
}

function exempts(entry: string, target: URL): boolean {
  if (entry === '*') return true;
  if (`[${entry}]` === target.hostname) return true;
  const [, host, port] = /^(?:\*?\.)?(.*?)(?::(\d+))?$/.exec(entry.toLowerCase()) as RegExpExecArray;
  if (port !== undefined && port !== (target.port || (target.protocol === 'https:' ? '443' : '80'))) return false;
  return host !== '' && (target.hostname === host || target.hostname.endsWith(`.${host}`));
}
