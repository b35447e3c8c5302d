// What the page and the server say to each other. It is private to them, and both are compiled against it.
import type { FieldOperator, WireFields, WireValue } from '../../values/wire';
import type { ValueType } from './value-type';

export const API_PATH = '/__kindling';

/** Which of a collection's documents to list, and in what order. Fields are dotted paths. */
export interface Filter {
  where?: { field: string; op: FieldOperator; value: WireValue };
  sort?: { field: string; descending: boolean };
}

export interface ViewRequest {
  /** Without it, the server picks the database that was called last. */
  database?: string;
  /** A collection or a document. Without it, the server picks the first collection. */
  path?: string;
  filter: Filter;
  /** The `next` of the page before. */
  after?: WireValue[];
  /** How many ids each list of collections may hold. */
  collectionLimit: number;
}

export interface CollectionList {
  /** The document that they lie under; empty for the database's root. */
  parent: string;
  ids: string[];
  hasMore: boolean;
}

export interface DocumentRow {
  id: string;
  updateTime?: string;
  /** The most telling fields, as text. Undefined for a missing document, which only has subcollections. */
  preview?: string;
}

export interface DocumentList {
  collection: string;
  rows: DocumentRow[];
  next?: WireValue[];
  /** The fields of the listed documents, for the filter to suggest. */
  fields: { path: string; type: ValueType }[];
  /** Why the filter cannot be run. */
  error?: string;
}

export interface DocumentView {
  path: string;
  /** Undefined if there is no such document. */
  stored?: { fields: WireFields; createTime: string; updateTime: string; size: number };
  subcollections: CollectionList;
}

/** All that the page shows of the data. */
export interface View {
  databases: string[];
  database: string;
  collections: CollectionList;
  documents?: DocumentList;
  document?: DocumentView;
}

/** A top-level field that the user changed. A missing side is a field that is added or deleted. */
export interface FieldEdit {
  key: string;
  before?: WireValue;
  after?: WireValue;
}

export type WriteRequest = { database: string } & (
  | { action: 'create'; collection: string; id: string; fields: WireFields }
  | { action: 'edit'; path: string; edits: FieldEdit[] }
  | { action: 'delete'; path: string }
);

export interface WriteResponse {
  path: string;
}

/** One call of one client. */
export interface LoggedRequest {
  id: number;
  /** When it began, in milliseconds since 1970. */
  time: number;
  durationMs: number;
  method: string;
  database: string;
  /** What it read or wrote, a line for each document or query. */
  targets: string[];
  user: { kind: 'admin' | 'anonymous' | 'user' | 'invalid'; uid?: string };
  protocol: string;
  userAgent?: string;
  /** `OK`, or the status that it failed with. */
  outcome: string;
  reason?: string;
  /** What `firestore.indexes.json` must hold for the query, if the automatic indexes do not serve it. */
  indexes?: object;
}

export interface LogRequest {
  /** Text that a request must hold. */
  search: string;
  failedOnly: boolean;
}

/** An event of the stream that keeps the page live: which parts to ask for again. */
export interface News {
  documents?: true;
  requests?: true;
}
