import type { FirestoreError } from '../../errors';
import { errorOfAnswer } from '../../rest/status-error';
import { connectionLost, handshakeError, type HttpFailure } from '../stream-errors';

/** The error for an answer other than 200 to the handshake. */
export function openingError(failure: HttpFailure, secret: string | undefined): FirestoreError {
  return failure.text.includes('Unknown SID') ? connectionLost() : handshakeError('WebChannel', failure, secret);
}

/** The error for such an answer later on, mostly "Unknown SID". It is transient: the next handshake shows a permanent cause. */
export function sessionError({ statusCode, text }: HttpFailure, secret: string | undefined): FirestoreError {
  return statusCode === 401 || statusCode === 429
    ? errorOfAnswer(statusCode, text, secret)
    : connectionLost(`a request was answered with HTTP ${statusCode}`);
}
