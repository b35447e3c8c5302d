import { FirestoreError, type FirestoreStatus } from '../errors';
import type { Exchange } from './exchange';
import { errorOfAnswer, redact } from './status-error';
import type { Transport } from './transport';

/** How one attempt went wrong. */
export interface Failure {
  error: unknown;
  /** Whether the same request may fare better later. */
  transient: boolean;
  /** Whether the server may have carried the request out all the same. */
  mayHaveApplied: boolean;
  /** The wait that the server asked for. */
  retryAfterMs?: number;
}

const TRANSIENT = new Set<FirestoreStatus>(['UNAVAILABLE', 'RESOURCE_EXHAUSTED', 'INTERNAL', 'DEADLINE_EXCEEDED']);

/** The statuses that do not say whether a write was applied. */
const INCONCLUSIVE = new Set<FirestoreStatus>([
  'UNAVAILABLE',
  'INTERNAL',
  'DEADLINE_EXCEEDED',
  'UNKNOWN',
  'DATA_LOSS',
  'CANCELLED',
]);

const NEVER_CONNECTED = new Set<unknown>(['ECONNREFUSED', 'ENOTFOUND', 'EAI_AGAIN', 'UND_ERR_CONNECT_TIMEOUT']);

/** The failure that a status of the server's stands for. */
export function failureOfError(error: FirestoreError): Failure {
  return { error, transient: TRANSIENT.has(error.status), mayHaveApplied: INCONCLUSIVE.has(error.status) };
}

/** Whether the server itself answered that it is too busy, to the request or to one write in it. */
export function isOverload(httpStatus: number | undefined, error: unknown): boolean {
  return httpStatus === 429 || httpStatus === 503 || isRateLimit(error);
}

export function isRateLimit(error: unknown): boolean {
  return error instanceof FirestoreError && error.status === 'RESOURCE_EXHAUSTED';
}

/** What went wrong with an exchange that is over, if anything did. */
export function failureOfExchange(exchange: Exchange, transport: Transport, secret?: string): Failure | undefined {
  const { fault, status } = exchange;
  if (status === 200 && !fault) return undefined;

  let error: FirestoreError;
  let sent = exchange.sent;
  if (!fault) {
    error = errorOfAnswer(status, exchange.text(), secret);
  } else if (fault.network) {
    const cause = plainCause(fault.error, secret);
    // A user's dispatcher need not report that it sent the request.
    sent ||= transport.borrowsDispatcher && !NEVER_CONNECTED.has(cause.code);
    error = connectionError(transport, sent, cause);
  } else if (fault.error instanceof FirestoreError) {
    error = fault.error;
  } else {
    return { error: fault.error, transient: false, mayHaveApplied: sent };
  }

  const { transient, mayHaveApplied } = failureOfError(error);
  const refused = status >= 400 && status < 500 && status !== 408 && status !== 499;
  return {
    error,
    transient,
    mayHaveApplied: sent && !refused && (mayHaveApplied || status === 200),
    retryAfterMs: millisecondsOf(exchange.retryAfter),
  };
}

/** A network error's message and code alone: undici's own errors can hold bytes of the traffic. */
export function plainCause(error: unknown, secret?: string): Error & { code?: string } {
  const { message, code } = (error ?? {}) as { message?: unknown; code?: unknown };
  const cause = new Error(redact(String(message || code || 'unknown network error'), secret));
  return typeof code === 'string' ? Object.assign(cause, { code }) : cause;
}

function connectionError({ origin, emulated }: Transport, sent: boolean, cause: Error): FirestoreError {
  const remedy = emulated ? 'Start the emulator, or correct emulatorHost.' : 'Check the network and HTTPS_PROXY.';
  const message = sent
    ? `The connection to ${origin} broke before the answer was complete (${cause.message}).`
    : `Cannot reach ${origin} (${cause.message}). ${remedy}`;
  return new FirestoreError('UNAVAILABLE', message, { cause });
}

/** `Retry-After` holds either seconds or a date. */
function millisecondsOf(retryAfter: string | undefined): number | undefined {
  if (retryAfter === undefined) return undefined;
  const wait = /^\s*\d+(\.\d+)?\s*$/.test(retryAfter) ? Number(retryAfter) * 1000 : Date.parse(retryAfter) - Date.now();
  return wait > 0 ? wait : undefined;
}
