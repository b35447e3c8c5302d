export { Auth, type AuthOptions, type Profile, type TokenStore, type User } from './auth/auth';
export type { Credentials } from './auth/credentials';
export { fileTokenStore } from './auth/file-token-store';
export type { Init, PartialWithFieldValue, WithFieldValue } from './codec/data-types';
export { defineCodec, type Codec } from './codec/define-codec';
export { enumOf, type Literal } from './codec/enum-codec';
export { Double, Integer, mapOf, recordOf, setOf, type NamedType } from './codec/field-type';
export {
  AlreadyExistsError,
  AuthError,
  BulkWriteError,
  ConflictError,
  DecodeError,
  EncodeError,
  FirestoreError,
  KindlingError,
  MissingIndexError,
  ModelError,
  NotFoundError,
  QueryError,
  UnknownOutcomeError,
  ValidationError,
} from './errors';
export type { DocumentChange, DocumentSnapshot, Listener, QueryListener, QuerySnapshot } from './listen/listener';
export {
  AfterLoad,
  AfterSave,
  BeforeDelete,
  BeforeSave,
  Collection,
  Discriminator,
  DocumentId,
  ExplicitNull,
  Field,
  PathParam,
  ServerTimestamp,
} from './model/decorators';
export { Model, type DocumentMeta, type ModelClass } from './model/model';
export type { Change, Changes } from './model/tracking';
export type { TransformQueue } from './model/transform-queue';
export { DOCUMENT_ID, type Where } from './query/options';
export type { BulkProgress } from './commit/bulk';
export type { CallEvent } from './client/observe/call-event';
export type { FirestoreOptions } from './client/options';
export type { Usage } from './client/usage';
export { Firestore } from './repository/firestore';
export type { PlainCollection, QueuedCollection } from './repository/plain-collection';
export type { Converter, ConverterSnapshot, DocumentData, PlainDocument } from './scope/plain-mapping';
export type {
  DocumentEvent,
  Explanation,
  Figures,
  FindOptions,
  ListenQuery,
  Page,
  PartOf,
} from './verbs/read/read-types';
export { Repository, type QueuedRepository } from './repository/repository';
export type { Queued } from './repository/base-repository';
export type { Batch, Transaction } from './commit/unit-of-work';
export type { WriteResult } from './verbs/write/writes';
export { CURRENT_USER } from './values/current-user';
export { fieldPath, type QuotedPath } from './values/field-path';
export { GeoPoint } from './values/geo-point';
export {
  and,
  between,
  contains,
  containsAny,
  gt,
  gte,
  lt,
  lte,
  ne,
  noneOf,
  oneOf,
  or,
  type Junction,
  type Operator,
} from './values/operators';
export { Ref } from './values/ref';
export { Timestamp } from './values/timestamp';
export {
  arrayRemove,
  arrayUnion,
  decrement,
  deleteField,
  increment,
  isTransform,
  maximum,
  minimum,
  serverTimestamp,
  type Transform,
} from './values/transforms';
export { Vector } from './values/vector';
export type { MergeOptions, Patch } from './write/patch-entries';
