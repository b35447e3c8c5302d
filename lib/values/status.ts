import type { FirestoreStatus } from '../errors';

/** Each status with its gRPC number and the HTTP status that carries it. */
export const STATUS_CODES: Readonly<Record<FirestoreStatus, { grpc: number; http: number }>> = {
  CANCELLED: { grpc: 1, http: 499 },
  UNKNOWN: { grpc: 2, http: 500 },
  INVALID_ARGUMENT: { grpc: 3, http: 400 },
  DEADLINE_EXCEEDED: { grpc: 4, http: 504 },
  NOT_FOUND: { grpc: 5, http: 404 },
  ALREADY_EXISTS: { grpc: 6, http: 409 },
  PERMISSION_DENIED: { grpc: 7, http: 403 },
  RESOURCE_EXHAUSTED: { grpc: 8, http: 429 },
  FAILED_PRECONDITION: { grpc: 9, http: 400 },
  ABORTED: { grpc: 10, http: 409 },
  OUT_OF_RANGE: { grpc: 11, http: 400 },
  UNIMPLEMENTED: { grpc: 12, http: 501 },
  INTERNAL: { grpc: 13, http: 500 },
  UNAVAILABLE: { grpc: 14, http: 503 },
  DATA_LOSS: { grpc: 15, http: 500 },
  UNAUTHENTICATED: { grpc: 16, http: 401 },
};

export type { FirestoreStatus };

export function isStatus(value: unknown): value is FirestoreStatus {
  return typeof value === 'string' && Object.hasOwn(STATUS_CODES, value);
}

/** The status that a gRPC number stands for. */
export function statusOfGrpcCode(code: unknown): FirestoreStatus {
  return (Object.keys(STATUS_CODES) as FirestoreStatus[]).find((name) => STATUS_CODES[name].grpc === code) ?? 'UNKNOWN';
}
