// The calls that write, and those that gather writes. They are loaded on first use.
export { runTransactional } from '../../commit/ambient-transaction';
export { batch, joinUnit, transaction } from '../units';
export { deleteMany } from './bulk-delete';
export * as models from './model-verbs';
export * as plain from './plain-verbs';
export { deleteOne, deleteTree, update } from './shared-verbs';
