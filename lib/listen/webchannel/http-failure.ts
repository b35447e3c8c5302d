import type { FirestoreError } from '../../errors';
import { errorOfAnswer } from '../../rest/status-error';
import { connectionLost, handshakeError, type HttpFailure } from '../stream-errors';

/** What an answer other than 200 to the handshake means. */
export function openingError(failure: HttpFailure, secret: string | undefined): FirestoreError {
  return failure.text.includes('Unknown SID') ? connectionLost() : handshakeError('WebChannel', failure, secret);
}

/** What one means later on: mostly "Unknown SID". If the cause is a lasting one, the next handshake meets it too. */
export function sessionError({ statusCode, text }: HttpFailure, secret: string | undefined): FirestoreError {
  return statusCode === 401 || statusCode === 429
    ? errorOfAnswer(statusCode, text, secret)
    : connectionLost(`a request was answered with HTTP ${statusCode}`);
}
