import type { ApiError } from '../api-error';
import type { RpcMethod } from '../planned-failures';
import type { JsonObject } from '../request/proto-json';

export type Protocol = 'rest' | 'webchannel' | 'grpc';

/** Who makes a call, and by what way. */
export interface ClientInfo {
  protocol: Protocol;
  /** The credentials as sent, such as `Bearer owner`. */
  authorization: string | undefined;
  userAgent: string | undefined;
}

/** What a call asks for, in the shape of a REST request whatever its protocol. */
export interface CallRequest extends ClientInfo {
  method: RpcMethod;
  /** `projects/P/databases/D`. */
  database: string;
  /** The full name of the document, the collection or the parent that the call is about. */
  resource: string;
  /** JSON that nothing has checked yet. On a stream, it is the client's message. */
  body: unknown;
  parameters: JsonObject;
}

/** A finished call. A stream gives one for each target that is added or refused, and for each commit. */
export interface CallReport extends CallRequest {
  /** Undefined if the call succeeded. */
  error: ApiError | undefined;
  /** The response, for a method that has only one. A `batchWrite` gives its failures there. */
  response?: object;
  durationMs: number;
}

export type CallObserver = (report: CallReport) => void;
