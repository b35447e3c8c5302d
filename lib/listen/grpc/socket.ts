import { request as httpRequest } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { connect as connectTcp, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { proxyLogin } from '../../rest/proxy';
import { notSpoken } from '../stream-errors';

const NO_HTTP2 = 'found no HTTP/2';

/**
 * Connects to an origin for HTTP/2: through the proxy if there is one, and with TLS for `https:`. `signal` destroys
 * every socket that this made, also after it has resolved.
 */
export async function openSocket(origin: string, proxy: string | undefined, signal: AbortSignal): Promise<Socket> {
  const url = new URL(origin);
  const secure = url.protocol === 'https:';
  const [host, port] = [hostOf(url), Number(url.port || (secure ? 443 : 80))];
  const socket = proxy
    ? await tunnel(proxy, `${url.hostname}:${port}`, signal)
    : await whenReady(connectTcp({ host, port }), 'connect', signal);
  socket.setNoDelay(true);
  if (!secure) return socket;

  const tls = connectTls({ socket, host, servername: serverNameOf(url), ALPNProtocols: ['h2'] });
  await whenReady(tls, 'secureConnect', signal).catch((error: NodeJS.ErrnoException) => {
    throw error.code?.endsWith('NO_APPLICATION_PROTOCOL') ? notSpoken('gRPC', NO_HTTP2) : error;
  });
  if (tls.alpnProtocol !== 'h2') throw notSpoken('gRPC', NO_HTTP2);
  return tls;
}

/** Asks a proxy for a tunnel to `host:port`. */
function tunnel(proxy: string, target: string, signal: AbortSignal): Promise<Socket> {
  const url = new URL(proxy);
  const login = proxyLogin(proxy);
  const request = (url.protocol === 'https:' ? httpsRequest : httpRequest)({
    host: hostOf(url),
    port: url.port,
    // Left out, the name would be taken from the `host` header, and the proxy's certificate checked against that.
    servername: serverNameOf(url) ?? '',
    method: 'CONNECT',
    path: target,
    headers: { host: target, ...(login && { 'proxy-authorization': login }) },
    agent: false,
    signal,
  });
  return new Promise((resolve, reject) => {
    request.on('error', reject).end();
    request.on('connect', ({ statusCode }, socket, head) => {
      destroyOnAbort(socket.on('error', reject), signal);
      if (statusCode !== 200) return reject(new Error(`the proxy answered HTTP ${statusCode}`));
      if (head.length > 0) socket.unshift(head);
      resolve(socket);
    });
  });
}

function whenReady(socket: Socket, event: 'connect' | 'secureConnect', signal: AbortSignal): Promise<Socket> {
  destroyOnAbort(socket, signal);
  return new Promise((resolve, reject) => {
    socket.on('error', reject).once(event, () => resolve(socket));
    socket.once('close', () => reject(new Error('the connection was closed')));
  });
}

function destroyOnAbort(socket: Socket, signal: AbortSignal): void {
  if (signal.aborted) socket.destroy();
  else signal.addEventListener('abort', () => socket.destroy());
}

/** A URL keeps an IPv6 address in brackets, and sockets take it without. */
function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|]$/g, '');
}

/** TLS does not allow an address as a server's name. */
function serverNameOf(url: URL): string | undefined {
  return isIP(hostOf(url)) ? undefined : url.hostname;
}
