import { FirestoreError } from '../errors';
import { plainCause } from '../rest/failure';
import { errorOfAnswer } from '../rest/status-error';

/** The error for a lost connection. It is transient, so a new stream is opened. */
export function connectionLost(how = 'it was closed'): FirestoreError {
  return new FirestoreError('UNAVAILABLE', `The connection was lost: ${how}.`);
}

/** The transient error for a request that got no complete answer. */
export function requestFailed(error: unknown, origin: string, secret: string | undefined): FirestoreError {
  const cause = plainCause(error, secret);
  const message = `A request to ${origin} failed (${cause.message}). Check the host, the network and any proxy.`;
  return new FirestoreError('UNAVAILABLE', message, { cause });
}

/** The error for a host that does not speak a protocol. `sign` says how that showed. */
export function notSpoken(protocol: string, sign: string): FirestoreError {
  return new FirestoreError(
    'UNIMPLEMENTED',
    `A listener's handshake ${sign}: the server, or a proxy before it, does not let ${protocol} through. ` +
      'Check the host and the proxy, or listen with { poll: {} }.',
  );
}

/** An answer other than 200, with the start of its body. */
export interface HttpFailure {
  statusCode: number;
  text: string;
}

/** The error for an answer other than 200 to a stream's first request. */
export function handshakeError(protocol: string, { statusCode, text }: HttpFailure, secret?: string): FirestoreError {
  const error = errorOfAnswer(statusCode, text, secret);
  // Left as UNKNOWN, a redirect or a 405 would be retried for ever.
  const unsupported = error.status === 'UNKNOWN' && statusCode >= 300 && statusCode < 499;
  if (error.status !== 'UNIMPLEMENTED' && !unsupported) return error;
  return notSpoken(protocol, `was answered with HTTP ${statusCode}`);
}
