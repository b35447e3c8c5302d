import { STATUS_CODES, type FirestoreStatus } from '../values/status';

const MAX_MESSAGE_LENGTH = 8000;

/** A refusal that goes to the caller as a Firestore status. */
export class ApiError extends Error {
  constructor(
    readonly status: FirestoreStatus,
    message: string,
  ) {
    super(message);
  }

  /** The body of an HTTP answer, whose code is the HTTP status. */
  toBody(): { error: { code: number; message: string; status: FirestoreStatus } } {
    return { error: { code: STATUS_CODES[this.status].http, message: this.message, status: this.status } };
  }

  /** The form used inside a successful answer, whose code is the gRPC number. Cut text is mended for UTF-8. */
  toRpcStatus(): { code: number; message: string } {
    return { code: STATUS_CODES[this.status].grpc, message: this.message.toWellFormed() };
  }
}

/** The message may quote the request, so a very long one loses its middle. */
export function invalid(message: string): ApiError {
  const isLong = message.length > MAX_MESSAGE_LENGTH;
  return new ApiError('INVALID_ARGUMENT', isLong ? `${message.slice(0, 200)}...${message.slice(-200)}` : message);
}

/** Whatever was thrown, as a status. Anything unforeseen is the server's own fault. */
export function toApiError(error: unknown): ApiError {
  return error instanceof ApiError ? error : new ApiError('INTERNAL', `The local Firestore failed: ${String(error)}`);
}
