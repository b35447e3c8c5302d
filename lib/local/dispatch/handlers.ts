import type { RpcMethod } from '../planned-failures';
import type { Call } from '../rpc/call';
import { listCollectionIds, listDocuments } from '../rpc/listing';
import { partitionQuery } from '../rpc/partition';
import { batchGet, getDocument, runAggregationQuery, runQuery } from '../rpc/reads';
import * as writes from '../rpc/writes';

/** The methods whose client sends many requests on one call. */
export type StreamMethod = 'listen' | 'write';
/** The methods that handle one request at a time. Each commit on a Write stream is a call of `write`. */
export type CallMethod = Exclude<RpcMethod, 'listen'>;

interface Handler {
  /** Whether `run` gives an iterable of responses, and not one response. */
  streams?: boolean;
  run(call: Call): object | Promise<object>;
}

/** The handler of each method. */
export const HANDLERS: Record<CallMethod, Handler> = {
  batchGet: { run: batchGet, streams: true },
  batchWrite: { run: writes.batchWrite },
  beginTransaction: { run: writes.beginTransaction },
  commit: { run: writes.commit },
  createDocument: { run: writes.createDocument },
  deleteDocument: { run: writes.deleteDocument },
  getDocument: { run: getDocument },
  listCollectionIds: { run: listCollectionIds },
  listDocuments: { run: listDocuments },
  partitionQuery: { run: partitionQuery },
  rollback: { run: writes.rollback },
  runAggregationQuery: { run: runAggregationQuery, streams: true },
  runQuery: { run: runQuery, streams: true },
  updateDocument: { run: writes.updateDocument },
  write: { run: writes.commit },
};
