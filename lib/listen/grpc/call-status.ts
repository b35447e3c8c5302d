import type { IncomingHttpHeaders, IncomingHttpStatusHeader } from 'node:http2';
import { FirestoreError } from '../../errors';
import { FrameError } from '../../proto/grpc-frames';
import { decodeGrpcMessage } from '../../proto/grpc-headers';
import { ProtoError } from '../../proto/proto-error';
import { errorOfStatus, redact } from '../../rest/status-error';
import { statusOfGrpcCode } from '../../values/status';
import { connectionLost, handshakeError, requestFailed } from '../stream-errors';

/** Why a call ended, from its trailers. A Listen call should never end, so even OK counts as a lost connection. */
export function errorOfTrailers(trailers: IncomingHttpHeaders | undefined, secret: string | undefined): FirestoreError {
  const { 'grpc-status': code, 'grpc-message': text } = trailers ?? {};
  if (code === undefined || code === '0') return connectionLost();
  const status = statusOfGrpcCode(Number(code));
  return errorOfStatus(
    status,
    text ? redact(decodeGrpcMessage(String(text)), secret) : `Firestore answered ${status}.`,
  );
}

/** What an answer's headers say is wrong, if anything. A call that is refused at once has its status there. */
export function errorOfHeaders(
  headers: IncomingHttpHeaders & IncomingHttpStatusHeader,
  secret: string | undefined,
): FirestoreError | undefined {
  if (headers['grpc-status'] !== undefined) return errorOfTrailers(headers, secret);
  const statusCode = headers[':status'] ?? 0;
  if (statusCode !== 200) return handshakeError('gRPC', { statusCode, text: '' });
  return headers['content-type']?.startsWith('application/grpc') ? undefined : connectionLost('the answer is not gRPC');
}

/** The error for whatever a socket, the session or the decoder threw. */
export function errorOfFault(fault: unknown, origin: string, secret: string | undefined): FirestoreError {
  if (fault instanceof FirestoreError) return fault;
  if (fault instanceof FrameError || fault instanceof ProtoError) {
    return new FirestoreError('INTERNAL', `The server sent a malformed response. ${fault.message}`);
  }
  return requestFailed(fault, origin, secret);
}
