import { autoId } from '../../values/auto-id';
import type { CommitResponse, WireDocument, WireWriteResult } from '../../values/wire';
import { invalid, toApiError } from '../api-error';
import type { Committed } from '../database';
import { readBytes, readList, readMessage, readString } from '../request/proto-json';
import { checkId, readMask } from '../request/read-name';
import { readDocumentMessage, readWrite } from '../request/read-write';
import { accessOf, type Access } from '../rules/access';
import { formatMicros } from '../store/clock';
import { toWireDocument } from '../store/document';
import type { CheckedWrite } from '../store/stage-writes';
import type { Transaction } from '../transaction/transactions';
import { READ_WRITE_TRANSACTIONS } from './authorize';
import type { Call } from './call';
import { readTransactionOptions } from './consistency';

export async function commit(call: Call): Promise<CommitResponse> {
  const { database, body } = call;
  const request = readMessage(body, '', ['database', 'writes', 'transaction']);
  const id = readBytes(request.transaction ?? '', 'transaction');
  const transaction = id === '' ? undefined : database.transactions.use(id);
  let writes: CheckedWrite[];
  let access: Access;
  try {
    access = accessOf(call, transaction !== undefined);
    writes = readList(request.writes, 'writes', (write, at) => readWrite(write, at, database.name));
    if (transaction?.readOnly && writes.length > 0) throw invalid('Cannot modify entities in a read-only transaction.');
  } catch (error) {
    database.transactions.end(id, 'refused');
    throw error;
  }
  const { results, time } = await commitIfAllowed(call, access, writes, transaction);
  return writes.length === 0 ? {} : { writeResults: results, commitTime: formatMicros(time) };
}

export async function batchWrite(call: Call): Promise<object> {
  const { database, body, onHangUp } = call;
  accessOf(call).requireAdmin('batchWrite');
  const request = readMessage(body, '', ['database', 'writes', 'labels']);
  const writes = readList(request.writes, 'writes', (write, at) => readWrite(write, at, database.name));
  if (new Set(writes.map(({ name }) => name)).size < writes.length) {
    throw invalid('the same document cannot be written more than once in a single request');
  }
  const writeResults: WireWriteResult[] = writes.map(() => ({}));
  const status = await Promise.all(
    writes.map(async (write, i) => {
      try {
        [writeResults[i]] = (await database.commit([write], onHangUp)).results;
        return {};
      } catch (error) {
        return toApiError(error).toRpcStatus();
      }
    }),
  );
  return writes.length === 0 ? {} : { writeResults, status };
}

export function createDocument(call: Call): Promise<WireDocument> {
  const { documentId = '', mask } = readMessage(call.parameters, '', ['documentId', 'mask']);
  const id = readString(documentId, 'document_id') || autoId();
  checkId(id, 'Resource');
  const { name, fields } = readDocumentMessage(call.body, 'document');
  if (name) throw invalid('A new document must not have a name: give its id as documentId.');
  const update = { name: `${call.resource}/${id}`, fields };
  return writeAndRead(call, { update, currentDocument: { exists: false } }, mask);
}

export function updateDocument(call: Call): Promise<WireDocument> {
  const { mask, ...options } = readMessage(call.parameters, '', ['updateMask', 'mask', 'currentDocument']);
  const { fields } = readDocumentMessage(call.body, 'document');
  return writeAndRead(call, { update: { name: call.resource, fields }, ...options }, mask);
}

export async function deleteDocument(call: Call): Promise<object> {
  const options = readMessage(call.parameters, '', ['currentDocument']);
  const write = readWrite({ delete: call.resource, ...options }, 'request', call.database.name);
  await commitIfAllowed(call, accessOf(call), [write]);
  return {};
}

export function beginTransaction(call: Call): object {
  const { database, body } = call;
  const request = readMessage(body, '', ['database', 'options']);
  const options = readTransactionOptions(request.options ?? {}, 'options', false);
  const access = accessOf(call);
  if (!options.readOnly) access.requireAdmin(READ_WRITE_TRANSACTIONS);
  if (options.readTime !== undefined) database.store.checkReadTime(options.readTime);
  return { transaction: database.transactions.begin(options).id };
}

export function rollback({ database, body }: Call): object {
  const { transaction = '' } = readMessage(body, '', ['database', 'transaction']);
  database.transactions.rollback(readBytes(transaction, 'transaction'));
  return {};
}

async function writeAndRead(call: Call, json: object, maskJson: unknown): Promise<WireDocument> {
  const write = readWrite(json, 'request', call.database.name);
  const mask = readMask(maskJson, 'mask');
  const access = accessOf(call);
  const { documents } = await commitIfAllowed(call, access, [write]);
  return toWireDocument(documents.get(write.name)!, mask);
}

function commitIfAllowed(
  { database, onHangUp }: Call,
  access: Access,
  writes: readonly CheckedWrite[],
  transaction?: Transaction,
): Promise<Committed> {
  return database.commit(writes, onHangUp, transaction, (before, time) => access.checkCommit(writes, before, time));
}
