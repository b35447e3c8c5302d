import type { Dispatcher, Pool } from 'undici';
import { proxyFor, proxyLogin } from './proxy';

type Undici = typeof import('undici');

/** An undici `Dispatcher`, described by the one member that is called, so that any version's fits. */
export interface HttpDispatcher {
  dispatch(options: object, handler: object): boolean;
}

// Calls keep their own deadlines, so undici's timers are off.
const SETTINGS = { headersTimeout: 0, bodyTimeout: 0, keepAliveTimeout: 30_000 };
/** As long as undici gives a direct connection. Nothing else ends a tunnel that the proxy never grants. */
const TUNNEL_TIMEOUT_MS = 10_000;

/** Connections to an origin, as many as are needed. Only `dispatch`, `close` and `destroy` are sure to be there. */
export function openConnections(origin: string): Dispatcher {
  const proxy = proxyFor(origin);
  if (proxy === undefined) return new (loadPool())(origin, SETTINGS);
  const { Pool, ProxyAgent } = loadUndici();
  return new ProxyAgent({
    ...SETTINGS,
    uri: new URL(proxy).origin,
    token: proxyLogin(proxy),
    clientFactory: (address, options) => new Pool(address, { ...options, headersTimeout: TUNNEL_TIMEOUT_MS }),
  });
}

/** All of undici. Loading it also gives every dispatcher its `request` and `stream` methods. */
export function loadUndici(): Undici {
  return require('undici') as Undici;
}

/** The pool alone loads in a third of the time, but its path is not public and may go. */
function loadPool(): typeof Pool {
  try {
    const inner: unknown = require('undici/lib/dispatcher/pool.js');
    if (typeof inner === 'function') return inner as typeof Pool;
  } catch {
    // The public entry serves as well.
  }
  return loadUndici().Pool;
}
