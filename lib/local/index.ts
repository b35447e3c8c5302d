export type { CompositeIndex, FieldOverride, IndexDefinitions, IndexField } from './indexes/definitions';
export { startLocalFirestore, type LocalFirestore, type LocalFirestoreOptions } from './local-firestore';
export type { FailNextOptions, RpcMethod } from './planned-failures';
export { testToken } from './rules/test-token';
