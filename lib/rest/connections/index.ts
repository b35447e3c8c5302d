// Chooses what carries the requests: undici, or the runtime's `fetch` where undici cannot run.
import { messageOf } from '../../codec/kinds';
import { ModelError } from '../../errors';
import type { HttpRequest } from '../exchange';
import { proxyFor, proxyLogin } from '../proxy';
import type { Connections, HttpDispatcher } from './dispatcher';

type Undici = typeof import('undici');

export type { Connections, HttpDispatcher };

// Calls keep their own deadlines, so undici's timers are off.
const SETTINGS = { headersTimeout: 0, bodyTimeout: 0, keepAliveTimeout: 30_000 };
/** As long as undici gives a direct connection. Nothing else ends a tunnel that the proxy never grants. */
const TUNNEL_TIMEOUT_MS = 10_000;

/** Connections to an origin, as many as are needed. */
export function openConnections(origin: string): Connections {
  const proxy = proxyFor(origin);
  // Their fetch honours the proxy variables, and Bun replaces undici's ProxyAgent with a stub.
  if (!undiciCanConnect() || (proxy && (process.versions.bun || process.versions.deno))) return openFetch();
  try {
    return proxy === undefined ? outlastingFakeTimers(new (loadPool())(origin, SETTINGS)) : openTunnel(proxy);
  } catch (error) {
    // An ESM bundle without a `require` cannot load undici.
    if (proxy === undefined) return openFetch();
    const message = `A proxy is set, which needs undici, and undici cannot be loaded here (${messageOf(error)}).`;
    throw new ModelError(`${message} In an ESM bundle, define \`require\` as docs/runtimes.md shows.`);
  }
}

/** undici compiles its parser from WebAssembly, which workerd (known by its `WebSocketPair`) forbids. */
export function undiciCanConnect(): boolean {
  return 'WebAssembly' in globalThis && !('WebSocketPair' in globalThis);
}

function openFetch(): Connections {
  const { FetchDispatcher } = require('./fetch-dispatcher') as typeof import('./fetch-dispatcher');
  return new FetchDispatcher();
}

/** undici waits for `setImmediate` before it reuses a socket, and so hangs while a test fakes the timers. */
function outlastingFakeTimers(pool: Connections): Connections {
  let standIn: Connections | undefined;
  return {
    dispatch(options: HttpRequest, handler) {
      if (!timersAreFake()) return pool.dispatch(options, handler);
      // Node's fetch is undici too, and under Vitest it sees the same fakes. So it must not reuse a socket either.
      const headers = { ...options.headers, connection: 'close' };
      return (standIn ??= openFetch()).dispatch({ ...options, headers }, handler);
    },
    async destroy() {
      const destroyed = pool.destroy();
      await standIn?.destroy();
      // The sockets close at once, but the promise waits for the timers.
      if (!timersAreFake()) await destroyed;
    },
  };
}

/** Jest's, Vitest's and Sinon's fakes carry their `clock`; Jest's legacy ones are mock functions. */
function timersAreFake(): boolean {
  const fake = globalThis.setImmediate as { clock?: unknown; _isMockFunction?: boolean } | undefined;
  return fake?.clock !== undefined || fake?._isMockFunction === true;
}

function openTunnel(proxy: string): Connections {
  const { Pool, ProxyAgent } = require('undici') as Undici;
  return new ProxyAgent({
    ...SETTINGS,
    uri: new URL(proxy).origin,
    token: proxyLogin(proxy),
    clientFactory: (address, options) => new Pool(address, { ...options, headersTimeout: TUNNEL_TIMEOUT_MS }),
  });
}

/** The pool alone loads in a third of the time, but its path is not public and may go. */
function loadPool(): Undici['Pool'] {
  try {
    const inner: unknown = require('undici/lib/dispatcher/pool.js');
    if (typeof inner === 'function') return inner as Undici['Pool'];
  } catch {
    // The public entry serves as well.
  }
  const { Pool } = require('undici') as Undici;
  // Bun's stand-in for undici has a Pool that does nothing.
  if (typeof Pool?.prototype.dispatch !== 'function') throw new Error('undici has no usable Pool');
  return Pool;
}
