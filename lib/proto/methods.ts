import type { MessageName } from './messages';

/** A method's path is this, then its name. */
export const SERVICE_PATH = '/google.firestore.v1.Firestore/';

export interface GrpcMethod {
  request: MessageName;
  response: MessageName;
  /** Which sides send any number of messages. Without it, each sends one. */
  streams?: 'response' | 'both';
}

/** The methods of Firestore's gRPC service. */
export const METHODS = {
  GetDocument: { request: 'GetDocumentRequest', response: 'Document' },
  ListDocuments: { request: 'ListDocumentsRequest', response: 'ListDocumentsResponse' },
  CreateDocument: { request: 'CreateDocumentRequest', response: 'Document' },
  UpdateDocument: { request: 'UpdateDocumentRequest', response: 'Document' },
  DeleteDocument: { request: 'DeleteDocumentRequest', response: 'Empty' },
  BatchGetDocuments: {
    request: 'BatchGetDocumentsRequest',
    response: 'BatchGetDocumentsResponse',
    streams: 'response',
  },
  BeginTransaction: { request: 'BeginTransactionRequest', response: 'BeginTransactionResponse' },
  Commit: { request: 'CommitRequest', response: 'CommitResponse' },
  Rollback: { request: 'RollbackRequest', response: 'Empty' },
  RunQuery: { request: 'RunQueryRequest', response: 'RunQueryResponse', streams: 'response' },
  RunAggregationQuery: {
    request: 'RunAggregationQueryRequest',
    response: 'RunAggregationQueryResponse',
    streams: 'response',
  },
  PartitionQuery: { request: 'PartitionQueryRequest', response: 'PartitionQueryResponse' },
  ListCollectionIds: { request: 'ListCollectionIdsRequest', response: 'ListCollectionIdsResponse' },
  BatchWrite: { request: 'BatchWriteRequest', response: 'BatchWriteResponse' },
  Write: { request: 'WriteRequest', response: 'WriteResponse', streams: 'both' },
  Listen: { request: 'ListenRequest', response: 'ListenResponse', streams: 'both' },
} as const satisfies Record<string, GrpcMethod>;

export type MethodName = keyof typeof METHODS;
