import { MAX_TIMER_MS } from '../rest/timers';

/** The waits and deadlines of pushed listeners, in milliseconds. */
export interface ListenTiming {
  /** The first wait after a failure. Each further one is half as long again. */
  initialDelayMs: number;
  /** The longest wait after a failure. */
  maxDelayMs: number;
  /** How long the handshake's socket may be silent. Later ones get 1.5 times the server's keep-alive interval. */
  handshakeMs: number;
  /** How long the first back channel may bring no response before a buffering proxy is assumed. */
  bufferedMs: number;
  /** How long a gRPC connection may be silent before it is pinged. Google's servers refuse frequent pings. */
  pingMs: number;
  /** How long gRPC gets to answer when it is tried after WebChannel has refused. */
  fallbackMs: number;
  /** How long failures go on before they are reported. */
  outageMs: number;
  /** How long a closing channel waits for the server to acknowledge that. */
  farewellMs: number;
  /** The least time between back channels that bring no response. */
  reopenGapMs: number;
  /** How long a stream may go without a response before it is replaced. Keep-alives do not count. */
  quietMs: number;
  /** How long before a token expires its successor is asked for. */
  renewAheadMs: number;
  /** The least time between two such requests. */
  renewGapMs: number;
}

/** The defaults. `initialDelayMs` has none here, since it is the client's `retry.initialDelayMs`. */
export const DEFAULT_TIMING: Omit<ListenTiming, 'initialDelayMs'> = {
  maxDelayMs: 60_000,
  handshakeMs: 20_000,
  bufferedMs: 10_000,
  pingMs: 30_000,
  fallbackMs: 5000,
  outageMs: 10_000,
  farewellMs: 1000,
  reopenGapMs: 100,
  quietMs: 120_000,
  renewAheadMs: 60_000,
  renewGapMs: 250,
};

/** The exponential back-off after this many failures in a row, with jitter so that clients do not retry together. */
export function backOffMs(
  { initialDelayMs, maxDelayMs }: Pick<ListenTiming, 'initialDelayMs' | 'maxDelayMs'>,
  failures: number,
): number {
  const delay = Math.min(Math.max(initialDelayMs, 1) * 1.5 ** failures, maxDelayMs);
  return Math.min(delay * (0.5 + Math.random()), MAX_TIMER_MS);
}
