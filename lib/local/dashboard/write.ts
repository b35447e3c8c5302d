import { autoId } from '../../values/auto-id';
import { formatFieldPath } from '../../values/field-path';
import { ownField } from '../../values/fields';
import { sameValue } from '../../values/ordering';
import { fullName } from '../../values/resource-path';
import { ApiError, invalid } from '../api-error';
import type { Database } from '../database';
import { checkId } from '../request/read-name';
import { readWrite } from '../request/read-write';
import type { StoredDocument } from '../store/document';
import type { Snapshot } from '../store/document-table';
import type { FieldEdit, WriteRequest } from './protocol';

/** A change made on the page, as a write of the REST API. */
export interface PageWrite {
  path: string;
  json: object;
  edits: readonly FieldEdit[];
}

export function pageWriteOf(request: WriteRequest): PageWrite {
  if (request.action === 'create') {
    const id = request.id || autoId();
    checkId(id, 'Resource');
    const path = `${request.collection}/${id}`;
    const update = { name: fullName(request.database, path), fields: request.fields };
    return { path, json: { update, currentDocument: { exists: false } }, edits: [] };
  }
  const { path } = request;
  const name = fullName(request.database, path);
  if (request.action === 'delete') return { path, json: { delete: name }, edits: [] };
  if (request.action !== 'edit' || !Array.isArray(request.edits)) throw invalid('That is no create, edit or delete.');
  const { edits } = request;
  const fields = Object.fromEntries(edits.flatMap(({ key, after }) => (after ? [[key, after]] : [])));
  const updateMask = { fieldPaths: edits.map(({ key }) => formatFieldPath([key])) };
  return { path, json: { update: { name, fields }, updateMask, currentDocument: { exists: true } }, edits };
}

/** Commits with the server's own rights. An edit fails if another writer has changed one of its fields meanwhile. */
export async function commitPageWrite(database: Database, { json, edits }: PageWrite): Promise<void> {
  const write = readWrite(json, 'document', database.name);
  const guard = (before: Snapshot): void => checkUnchanged(before.get(write.name), edits);
  await database.commit([write], () => {}, undefined, guard);
}

function checkUnchanged(document: StoredDocument | undefined, edits: readonly FieldEdit[]): void {
  const stale = document && edits.find(({ key, before }) => !sameValue(ownField(document.fields, key), before));
  if (!stale) return;
  throw new ApiError(
    'ABORTED',
    `Nothing was saved: another client changed ${formatFieldPath([stale.key])} while you were editing. ` +
      'Cancel, and edit the document again.',
  );
}
