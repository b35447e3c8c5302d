import type { FirestoreError } from '../errors';
import type {
  Aggregation,
  CommitResponse,
  ExplainMetrics,
  QueryTarget,
  WireDocument,
  WireFields,
  WireTransactionOptions,
  WireWriteResult,
  Write,
} from '../values/wire';

/** What every call takes. */
export interface CallOptions {
  /** Ends the call, and frees its socket. */
  signal?: AbortSignal;
  /** The call's deadline, retries included. Default: the client's `timeoutMs`. */
  timeoutMs?: number;
}

/** What every call of a {@link Backend} takes. */
export interface BackendCall extends CallOptions {
  /** Called for each HTTP request of the call, just before it is sent. */
  onAttempt?: () => void;
  /** Fewer tries than the client's `retry` allows, for a caller that has a retry loop of its own. */
  maxAttempts?: number;
  /**
   * Lets the call outlast the client's deadline, which then bounds each try. It is asked before each retry, with the
   * failure and the wait that the server asked for, and ends the call by answering false. The call's own `timeoutMs`
   * and a `retry.maxAttempts` that the user gave still hold.
   */
  keepsTrying?: (error: unknown, retryAfterMs: number) => boolean;
}

/** Which state of the database a read sees. At most one of the first three is given. */
export interface ReadCall extends BackendCall {
  transaction?: string;
  newTransaction?: WireTransactionOptions;
  readTime?: string;
  /** Gets the id for `newTransaction` as soon as it arrives, so that it can be rolled back if the read then fails. */
  onTransaction?: (id: string) => void;
  /** The deadline starts anew with each document and stands still while the sink waits: for endless results. */
  rollingDeadline?: boolean;
}

/**
 * Gets each document once, in order, as it arrives. `json` is the text of the answer's element, which holds the
 * document as its `document` or `found` member: keeping it costs less than keeping the parsed fields.
 * A returned promise pauses the socket until it settles (documents already received still arrive).
 * What the sink throws ends the call, unchanged and without a retry.
 */
export type DocumentSink = (document: WireDocument, json: string) => void | Promise<void>;

export interface ListRequest {
  collection: string;
  /** Also lists missing documents that have subcollections. */
  showMissing: boolean;
  /** Default: 300. A page may be shorter, or empty, although more follows. */
  pageSize?: number;
  pageToken?: string;
}

/** A listing can join a transaction, but not begin one. */
export type ListCall = BackendCall & Pick<ReadCall, 'transaction' | 'readTime'>;

export interface ListPage {
  /** A missing document has no `createTime`. */
  documents: { name: string; createTime?: string }[];
  /** Undefined on the last page. */
  nextPageToken: string | undefined;
}

/** Firestore's calls, as one identity. `database` is `projects/P/databases/D`; all names are full names. */
export interface Backend {
  /** Sends the documents that exist to the sink, in any order. `names` holds no name twice. */
  batchGet(
    database: string,
    request: { names: readonly string[]; mask?: readonly string[] },
    sink: DocumentSink,
    call: ReadCall,
  ): Promise<{ readTime: string | undefined }>;

  runQuery(
    database: string,
    query: QueryTarget,
    sink: DocumentSink,
    call: ReadCall,
  ): Promise<{ readTime: string | undefined; skipped: number }>;

  /** The figures, by alias. */
  aggregate(
    database: string,
    query: QueryTarget,
    aggregations: readonly Aggregation[],
    call: ReadCall,
  ): Promise<{ figures: WireFields; readTime: string | undefined }>;

  /** How a query would be run. With `analyze` it is run and billed, and its documents are dropped. */
  explain(database: string, query: QueryTarget, options: { analyze: boolean }, call: ReadCall): Promise<ExplainMetrics>;

  /** One page of a collection's names, without fields. `collection` is the collection's full name. */
  listDocuments(database: string, request: ListRequest, call: ListCall): Promise<ListPage>;

  /** Applies all of the writes or none. Throws `UnknownOutcomeError` where neither can be shown. */
  commit(
    database: string,
    writes: readonly Write[],
    call: BackendCall & { transaction?: string },
  ): Promise<CommitResponse>;

  /** Applies each write by itself, and gives each its result or its error. No document may come twice. */
  batchWrite(
    database: string,
    writes: readonly Write[],
    call: BackendCall,
  ): Promise<(WireWriteResult | FirestoreError)[]>;

  rollback(database: string, transaction: string, call: BackendCall): Promise<void>;

  /** The ids of all collections under a document or the root, paged to the end. */
  listCollectionIds(database: string, parent: string, call: BackendCall): Promise<string[]>;
}
