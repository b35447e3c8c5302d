/**
 * A field's number, its type, and the `oneof` that it belongs to, if any. A type is a scalar, an enum or a message.
 * `T[]` is a repeated field, and `map<T>` is a map whose keys are strings.
 */
export type FieldEntry = readonly [number: number, type: string, oneof?: string];

/** The enums' numbers, by the names that JSON gives them. */
export const ENUMS: Readonly<Record<string, Readonly<Record<string, number>>>> = {
  CompositeOperator: { OPERATOR_UNSPECIFIED: 0, AND: 1, OR: 2 },
  FieldOperator: {
    OPERATOR_UNSPECIFIED: 0,
    LESS_THAN: 1,
    LESS_THAN_OR_EQUAL: 2,
    GREATER_THAN: 3,
    GREATER_THAN_OR_EQUAL: 4,
    EQUAL: 5,
    NOT_EQUAL: 6,
    ARRAY_CONTAINS: 7,
    IN: 8,
    ARRAY_CONTAINS_ANY: 9,
    NOT_IN: 10,
  },
  UnaryOperator: { OPERATOR_UNSPECIFIED: 0, IS_NAN: 2, IS_NULL: 3, IS_NOT_NAN: 4, IS_NOT_NULL: 5 },
  Direction: { DIRECTION_UNSPECIFIED: 0, ASCENDING: 1, DESCENDING: 2 },
  DistanceMeasure: { DISTANCE_MEASURE_UNSPECIFIED: 0, EUCLIDEAN: 1, COSINE: 2, DOT_PRODUCT: 3 },
  ServerValue: { SERVER_VALUE_UNSPECIFIED: 0, REQUEST_TIME: 1 },
  TargetChangeType: { NO_CHANGE: 0, ADD: 1, REMOVE: 2, CURRENT: 3, RESET: 4 },
};

/** The messages of `google.firestore.v1`, and those that they use, with each field under its JSON name. */
// prettier-ignore
export const MESSAGES = {
  // google.protobuf. Most have a JSON form of their own: see well-known.ts.
  Empty: {},
  Timestamp: { seconds: [1, 'int64'], nanos: [2, 'int32'] },
  Duration: { seconds: [1, 'int64'], nanos: [2, 'int32'] },
  Int32Value: { value: [1, 'int32'] },
  Int64Value: { value: [1, 'int64'] },
  DoubleValue: { value: [1, 'double'] },
  Any: { typeUrl: [1, 'string'], value: [2, 'bytes'] },
  Struct: { fields: [1, 'map<StructValue>'] },
  ListValue: { values: [1, 'StructValue[]'] },
  StructValue: {
    nullValue: [1, 'null', 'kind'], numberValue: [2, 'double', 'kind'], stringValue: [3, 'string', 'kind'],
    boolValue: [4, 'bool', 'kind'], structValue: [5, 'Struct', 'kind'], listValue: [6, 'ListValue', 'kind'],
  },

  // google.rpc, google.type and google.events
  Status: { code: [1, 'int32'], message: [2, 'string'], details: [3, 'Any[]'] },
  LatLng: { latitude: [1, 'double'], longitude: [2, 'double'] },
  DocumentEventData: { value: [1, 'Document'], oldValue: [2, 'Document'], updateMask: [3, 'DocumentMask'] },

  // Documents
  Document: { name: [1, 'string'], fields: [2, 'map<Value>'], createTime: [3, 'Timestamp'], updateTime: [4, 'Timestamp'] },
  Value: {
    booleanValue: [1, 'bool', 'type'], integerValue: [2, 'int64', 'type'], doubleValue: [3, 'double', 'type'],
    referenceValue: [5, 'string', 'type'], mapValue: [6, 'MapValue', 'type'], geoPointValue: [8, 'LatLng', 'type'],
    arrayValue: [9, 'ArrayValue', 'type'], timestampValue: [10, 'Timestamp', 'type'], nullValue: [11, 'null', 'type'],
    stringValue: [17, 'string', 'type'], bytesValue: [18, 'bytes', 'type'],
    // These four cannot be stored. They are listed so that a server can refuse them by name.
    fieldReferenceValue: [19, 'string', 'type'], functionValue: [20, 'Function', 'type'],
    pipelineValue: [21, 'Pipeline', 'type'], variableReferenceValue: [22, 'string', 'type'],
  },
  ArrayValue: { values: [1, 'Value[]'] },
  MapValue: { fields: [1, 'map<Value>'] },
  Function: { name: [1, 'string'], args: [2, 'Value[]'], options: [3, 'map<Value>'] },
  Pipeline: { stages: [1, 'Function[]'] },
  DocumentMask: { fieldPaths: [1, 'string[]'] },

  // Writes and transactions
  Precondition: { exists: [1, 'bool', 'type'], updateTime: [2, 'Timestamp', 'type'] },
  Write: {
    update: [1, 'Document', 'operation'], delete: [2, 'string', 'operation'], updateMask: [3, 'DocumentMask'],
    currentDocument: [4, 'Precondition'], verify: [5, 'string', 'operation'],
    transform: [6, 'DocumentTransform', 'operation'], updateTransforms: [7, 'FieldTransform[]'],
  },
  DocumentTransform: { document: [1, 'string'], fieldTransforms: [2, 'FieldTransform[]'] },
  FieldTransform: {
    fieldPath: [1, 'string'], setToServerValue: [2, 'ServerValue', 'type'], increment: [3, 'Value', 'type'],
    maximum: [4, 'Value', 'type'], minimum: [5, 'Value', 'type'], appendMissingElements: [6, 'ArrayValue', 'type'],
    removeAllFromArray: [7, 'ArrayValue', 'type'],
  },
  WriteResult: { updateTime: [1, 'Timestamp'], transformResults: [2, 'Value[]'] },
  TransactionOptions: { readOnly: [2, 'ReadOnly', 'mode'], readWrite: [3, 'ReadWrite', 'mode'] },
  ReadOnly: { readTime: [2, 'Timestamp', 'consistency'] },
  ReadWrite: { retryTransaction: [1, 'bytes'] },

  // Queries
  StructuredQuery: {
    select: [1, 'Projection'], from: [2, 'CollectionSelector[]'], where: [3, 'Filter'], orderBy: [4, 'Order[]'],
    limit: [5, 'Int32Value'], offset: [6, 'int32'], startAt: [7, 'Cursor'], endAt: [8, 'Cursor'],
    findNearest: [9, 'FindNearest'],
  },
  Projection: { fields: [2, 'FieldReference[]'] },
  FieldReference: { fieldPath: [2, 'string'] },
  CollectionSelector: { collectionId: [2, 'string'], allDescendants: [3, 'bool'] },
  Filter: {
    compositeFilter: [1, 'CompositeFilter', 'type'], fieldFilter: [2, 'FieldFilter', 'type'],
    unaryFilter: [3, 'UnaryFilter', 'type'],
  },
  CompositeFilter: { op: [1, 'CompositeOperator'], filters: [2, 'Filter[]'] },
  FieldFilter: { field: [1, 'FieldReference'], op: [2, 'FieldOperator'], value: [3, 'Value'] },
  UnaryFilter: { op: [1, 'UnaryOperator'], field: [2, 'FieldReference', 'operand'] },
  Order: { field: [1, 'FieldReference'], direction: [2, 'Direction'] },
  Cursor: { values: [1, 'Value[]'], before: [2, 'bool'] },
  FindNearest: {
    vectorField: [1, 'FieldReference'], queryVector: [2, 'Value'], distanceMeasure: [3, 'DistanceMeasure'],
    limit: [4, 'Int32Value'], distanceResultField: [5, 'string'], distanceThreshold: [6, 'DoubleValue'],
  },
  StructuredAggregationQuery: { structuredQuery: [1, 'StructuredQuery', 'query'], aggregations: [3, 'Aggregation[]'] },
  Aggregation: {
    count: [1, 'Count', 'operator'], sum: [2, 'FieldAggregation', 'operator'], avg: [3, 'FieldAggregation', 'operator'],
    alias: [7, 'string'],
  },
  Count: { upTo: [1, 'Int64Value'] },
  FieldAggregation: { field: [1, 'FieldReference'] },
  AggregationResult: { aggregateFields: [2, 'map<Value>'] },
  ExplainOptions: { analyze: [1, 'bool'] },
  ExplainMetrics: { planSummary: [1, 'PlanSummary'], executionStats: [2, 'ExecutionStats'] },
  PlanSummary: { indexesUsed: [1, 'Struct[]'] },
  ExecutionStats: {
    resultsReturned: [1, 'int64'], executionDuration: [3, 'Duration'], readOperations: [4, 'int64'],
    debugStats: [5, 'Struct'],
  },

  // The calls
  GetDocumentRequest: {
    name: [1, 'string'], mask: [2, 'DocumentMask'], transaction: [3, 'bytes', 'consistency'],
    readTime: [5, 'Timestamp', 'consistency'],
  },
  ListDocumentsRequest: {
    parent: [1, 'string'], collectionId: [2, 'string'], pageSize: [3, 'int32'], pageToken: [4, 'string'],
    orderBy: [6, 'string'], mask: [7, 'DocumentMask'], transaction: [8, 'bytes', 'consistency'],
    readTime: [10, 'Timestamp', 'consistency'], showMissing: [12, 'bool'],
  },
  ListDocumentsResponse: { documents: [1, 'Document[]'], nextPageToken: [2, 'string'] },
  CreateDocumentRequest: {
    parent: [1, 'string'], collectionId: [2, 'string'], documentId: [3, 'string'], document: [4, 'Document'],
    mask: [5, 'DocumentMask'],
  },
  UpdateDocumentRequest: {
    document: [1, 'Document'], updateMask: [2, 'DocumentMask'], mask: [3, 'DocumentMask'],
    currentDocument: [4, 'Precondition'],
  },
  DeleteDocumentRequest: { name: [1, 'string'], currentDocument: [2, 'Precondition'] },
  BatchGetDocumentsRequest: {
    database: [1, 'string'], documents: [2, 'string[]'], mask: [3, 'DocumentMask'],
    transaction: [4, 'bytes', 'consistency'], newTransaction: [5, 'TransactionOptions', 'consistency'],
    readTime: [7, 'Timestamp', 'consistency'],
  },
  BatchGetDocumentsResponse: {
    found: [1, 'Document', 'result'], missing: [2, 'string', 'result'], transaction: [3, 'bytes'],
    readTime: [4, 'Timestamp'],
  },
  BeginTransactionRequest: { database: [1, 'string'], options: [2, 'TransactionOptions'] },
  BeginTransactionResponse: { transaction: [1, 'bytes'] },
  CommitRequest: { database: [1, 'string'], writes: [2, 'Write[]'], transaction: [3, 'bytes'] },
  CommitResponse: { writeResults: [1, 'WriteResult[]'], commitTime: [2, 'Timestamp'] },
  RollbackRequest: { database: [1, 'string'], transaction: [2, 'bytes'] },
  RunQueryRequest: {
    parent: [1, 'string'], structuredQuery: [2, 'StructuredQuery', 'query'], transaction: [5, 'bytes', 'consistency'],
    newTransaction: [6, 'TransactionOptions', 'consistency'], readTime: [7, 'Timestamp', 'consistency'],
    explainOptions: [10, 'ExplainOptions'],
  },
  RunQueryResponse: {
    document: [1, 'Document'], transaction: [2, 'bytes'], readTime: [3, 'Timestamp'], skippedResults: [4, 'int32'],
    done: [6, 'bool', 'continuation'], explainMetrics: [11, 'ExplainMetrics'],
  },
  RunAggregationQueryRequest: {
    parent: [1, 'string'], structuredAggregationQuery: [2, 'StructuredAggregationQuery', 'query'],
    transaction: [4, 'bytes', 'consistency'], newTransaction: [5, 'TransactionOptions', 'consistency'],
    readTime: [6, 'Timestamp', 'consistency'], explainOptions: [8, 'ExplainOptions'],
  },
  RunAggregationQueryResponse: {
    result: [1, 'AggregationResult'], transaction: [2, 'bytes'], readTime: [3, 'Timestamp'],
    explainMetrics: [10, 'ExplainMetrics'],
  },
  PartitionQueryRequest: {
    parent: [1, 'string'], structuredQuery: [2, 'StructuredQuery', 'query'], partitionCount: [3, 'int64'],
    pageToken: [4, 'string'], pageSize: [5, 'int32'], readTime: [6, 'Timestamp', 'consistency'],
  },
  PartitionQueryResponse: { partitions: [1, 'Cursor[]'], nextPageToken: [2, 'string'] },
  ListCollectionIdsRequest: {
    parent: [1, 'string'], pageSize: [2, 'int32'], pageToken: [3, 'string'], readTime: [4, 'Timestamp', 'consistency'],
  },
  ListCollectionIdsResponse: { collectionIds: [1, 'string[]'], nextPageToken: [2, 'string'] },
  BatchWriteRequest: { database: [1, 'string'], writes: [2, 'Write[]'], labels: [3, 'map<string>'] },
  BatchWriteResponse: { writeResults: [1, 'WriteResult[]'], status: [2, 'Status[]'] },

  // The two streams
  WriteRequest: {
    database: [1, 'string'], streamId: [2, 'string'], writes: [3, 'Write[]'], streamToken: [4, 'bytes'],
    labels: [5, 'map<string>'],
  },
  WriteResponse: {
    streamId: [1, 'string'], streamToken: [2, 'bytes'], writeResults: [3, 'WriteResult[]'], commitTime: [4, 'Timestamp'],
  },
  ListenRequest: {
    database: [1, 'string'], addTarget: [2, 'Target', 'change'], removeTarget: [3, 'int32', 'change'],
    labels: [4, 'map<string>'],
  },
  Target: {
    query: [2, 'QueryTarget', 'type'], documents: [3, 'DocumentsTarget', 'type'], resumeToken: [4, 'bytes', 'resume'],
    targetId: [5, 'int32'], once: [6, 'bool'], readTime: [11, 'Timestamp', 'resume'], expectedCount: [12, 'Int32Value'],
  },
  QueryTarget: { parent: [1, 'string'], structuredQuery: [2, 'StructuredQuery', 'query'] },
  DocumentsTarget: { documents: [2, 'string[]'] },
  ListenResponse: {
    targetChange: [2, 'TargetChange', 'type'], documentChange: [3, 'DocumentChange', 'type'],
    documentDelete: [4, 'DocumentDelete', 'type'], filter: [5, 'ExistenceFilter', 'type'],
    documentRemove: [6, 'DocumentRemove', 'type'],
  },
  TargetChange: {
    targetChangeType: [1, 'TargetChangeType'], targetIds: [2, 'int32[]'], cause: [3, 'Status'],
    resumeToken: [4, 'bytes'], readTime: [6, 'Timestamp'],
  },
  DocumentChange: { document: [1, 'Document'], targetIds: [5, 'int32[]'], removedTargetIds: [6, 'int32[]'] },
  DocumentDelete: { document: [1, 'string'], readTime: [4, 'Timestamp'], removedTargetIds: [6, 'int32[]'] },
  DocumentRemove: { document: [1, 'string'], removedTargetIds: [2, 'int32[]'], readTime: [4, 'Timestamp'] },
  ExistenceFilter: { targetId: [1, 'int32'], count: [2, 'int32'], unchangedNames: [3, 'BloomFilter'] },
  BloomFilter: { bits: [1, 'BitSequence'], hashCount: [2, 'int32'] },
  BitSequence: { bitmap: [1, 'bytes'], padding: [2, 'int32'] },
} as const satisfies Record<string, Record<string, FieldEntry>>;

export type MessageName = keyof typeof MESSAGES;
