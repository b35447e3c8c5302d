import { FirestoreError } from '../../errors';
import { plainCause } from '../../rest/failure';
import { errorOfAnswer } from '../../rest/status-error';
import type { HttpFailure } from './exchange';

/** The error for a connection that a new channel may well replace. */
export function connectionLost(how = 'it was closed'): FirestoreError {
  return new FirestoreError('UNAVAILABLE', `The connection was lost: ${how}.`);
}

/** The same, for a request that got no proper answer. */
export function requestFailed(error: unknown, origin: string, secret: string | undefined): FirestoreError {
  const cause = plainCause(error, secret);
  const message = `A request to ${origin} failed (${cause.message}). Check the host, the network and any proxy.`;
  return new FirestoreError('UNAVAILABLE', message, { cause });
}

/** What an answer other than 200 to the handshake means. */
export function handshakeError({ statusCode, text }: HttpFailure, secret: string | undefined): FirestoreError {
  const error = errorOfAnswer(statusCode, text, secret);
  if (text.includes('Unknown SID')) return connectionLost();
  // Left as UNKNOWN, a redirect or a 405 would be tried for ever, in silence.
  const unsupported = error.status === 'UNKNOWN' && statusCode >= 300 && statusCode < 499;
  if (error.status !== 'UNIMPLEMENTED' && !unsupported) return error;
  return new FirestoreError(
    'UNIMPLEMENTED',
    `A listener's handshake was answered with HTTP ${statusCode}: the server, or a proxy before it, does not let ` +
      'WebChannel through. Check the host and the proxy, or listen with { poll: {} }.',
  );
}

/** What one means later on: mostly "Unknown SID". If the cause is a lasting one, the next handshake meets it too. */
export function sessionError({ statusCode, text }: HttpFailure, secret: string | undefined): FirestoreError {
  return statusCode === 401 || statusCode === 429
    ? errorOfAnswer(statusCode, text, secret)
    : connectionLost(`a request was answered with HTTP ${statusCode}`);
}
