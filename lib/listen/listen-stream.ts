import type { FirestoreError } from '../errors';
import type { QueryTarget, WireDocument } from '../values/wire';
import type { StreamCredentials } from './stream-credentials';

/** A target as the Listen call takes it. Exactly one of `query` and `documents` is present. */
export interface WireTarget {
  query?: QueryTarget;
  documents?: { documents: string[] };
  targetId: number;
  resumeToken?: string;
  expectedCount?: number;
}

export type ListenRequest = { addTarget: WireTarget } | { removeTarget: number };

/** Members with a default value are left out: no type means `NO_CHANGE`, and no ids mean every target. */
export interface TargetChange {
  targetChangeType?: 'NO_CHANGE' | 'ADD' | 'REMOVE' | 'CURRENT' | 'RESET';
  targetIds?: number[];
  /** `code` is a gRPC number. */
  cause?: { code?: number; message?: string };
  resumeToken?: string;
  readTime?: string;
}

/** Exactly one member is present. */
export interface ListenResponse {
  targetChange?: TargetChange;
  documentChange?: { document: WireDocument; targetIds?: number[]; removedTargetIds?: number[] };
  documentDelete?: { document: string; removedTargetIds?: number[] };
  documentRemove?: { document: string; removedTargetIds?: number[] };
  filter?: { targetId?: number; count?: number };
}

/** What a stream tells its owner. Nothing comes before the stream's opener returns, or after `end` or `close`. */
export interface StreamEvents {
  /** Each response once, in order. */
  response(response: ListenResponse): void;
  /** The stream is over. A lost connection is `UNAVAILABLE`. */
  end(error: FirestoreError): void;
}

/** One run of Firestore's two-way Listen call: the interface that WebChannel and gRPC both implement. */
export interface ListenStream {
  send(request: ListenRequest): void;
  /** Resolves once the stream holds no socket or timer. Never rejects, and may be called again. */
  close(): Promise<void>;
}

/** Starts a stream, which keeps these credentials for all of its life. */
export type OpenStream = (database: string, credentials: StreamCredentials, events: StreamEvents) => ListenStream;
