// The JSON shapes of Firestore's REST API, v1.

/** A stored value. Exactly one member is present. */
export interface WireValue {
  nullValue?: null;
  booleanValue?: boolean;
  integerValue?: string;
  /** Text for `NaN`, `Infinity` and `-Infinity`. */
  doubleValue?: number | string;
  timestampValue?: string;
  stringValue?: string;
  bytesValue?: string;
  referenceValue?: string;
  geoPointValue?: { latitude?: number; longitude?: number };
  arrayValue?: { values?: WireValue[] };
  mapValue?: { fields?: WireFields };
}

/** Keys are users' text: read them with `ownField` and write them with `putOwn`. */
export type WireFields = Record<string, WireValue>;

export interface WireDocument {
  name: string;
  fields?: WireFields;
  createTime: string;
  updateTime: string;
}

export interface FieldReference {
  fieldPath: string;
}

export type FieldOperator =
  | 'LESS_THAN'
  | 'LESS_THAN_OR_EQUAL'
  | 'GREATER_THAN'
  | 'GREATER_THAN_OR_EQUAL'
  | 'EQUAL'
  | 'NOT_EQUAL'
  | 'ARRAY_CONTAINS'
  | 'IN'
  | 'ARRAY_CONTAINS_ANY'
  | 'NOT_IN';

export type UnaryOperator = 'IS_NAN' | 'IS_NULL' | 'IS_NOT_NAN' | 'IS_NOT_NULL';

/** Exactly one member is present. */
export interface WireFilter {
  compositeFilter?: { op: 'AND' | 'OR'; filters: WireFilter[] };
  fieldFilter?: { field: FieldReference; op: FieldOperator; value: WireValue };
  unaryFilter?: { field: FieldReference; op: UnaryOperator };
}

export interface WireOrder {
  field: FieldReference;
  direction: 'ASCENDING' | 'DESCENDING';
}

export interface WireCursor {
  values: WireValue[];
  before?: boolean;
}

export interface FindNearest {
  vectorField: FieldReference;
  queryVector: WireValue;
  distanceMeasure: 'EUCLIDEAN' | 'COSINE' | 'DOT_PRODUCT';
  limit: number;
  distanceResultField?: string;
  distanceThreshold?: number;
}

export interface StructuredQuery {
  select?: { fields: FieldReference[] };
  from: { collectionId?: string; allDescendants?: boolean }[];
  where?: WireFilter;
  orderBy?: WireOrder[];
  startAt?: WireCursor;
  endAt?: WireCursor;
  offset?: number;
  limit?: number;
  findNearest?: FindNearest;
}

/** A query and the full name of the document (or of the database's `documents` root) that it runs under. */
export interface QueryTarget {
  parent: string;
  structuredQuery: StructuredQuery;
}

export interface Aggregation {
  alias: string;
  count?: { upTo?: string };
  sum?: { field: FieldReference };
  avg?: { field: FieldReference };
}

/** What `explainOptions` adds to a query's answer. Counts are decimal text, and are left out when they are 0. */
export interface ExplainMetrics {
  planSummary?: { indexesUsed?: Record<string, unknown>[] };
  /** Only where the query was analysed. */
  executionStats?: {
    resultsReturned?: string;
    /** Seconds, such as `0.012s`. */
    executionDuration?: string;
    readOperations?: string;
    debugStats?: Record<string, unknown>;
  };
}

export interface Precondition {
  exists?: boolean;
  updateTime?: string;
}

export interface FieldTransform {
  fieldPath: string;
  setToServerValue?: 'REQUEST_TIME';
  increment?: WireValue;
  maximum?: WireValue;
  minimum?: WireValue;
  appendMissingElements?: { values?: WireValue[] };
  removeAllFromArray?: { values?: WireValue[] };
}

/** Exactly one of `update`, `delete` and `verify` is present. */
export interface Write {
  update?: { name: string; fields?: WireFields };
  delete?: string;
  verify?: string;
  updateMask?: { fieldPaths?: string[] };
  updateTransforms?: FieldTransform[];
  currentDocument?: Precondition;
}

export interface WireWriteResult {
  updateTime?: string;
  transformResults?: WireValue[];
}

export interface CommitResponse {
  writeResults?: WireWriteResult[];
  commitTime?: string;
}

export interface WireTransactionOptions {
  readOnly?: { readTime?: string };
  readWrite?: { retryTransaction?: string };
}
