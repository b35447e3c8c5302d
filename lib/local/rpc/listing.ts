import { formatFieldPath } from '../../values/field-path';
import { effectiveOrder, positionOf } from '../../values/query-order';
import { lastId, parentOf, pathOfName, splitName } from '../../values/resource-path';
import type { WireOrder, WireValue } from '../../values/wire';
import { invalid } from '../api-error';
import { readBoolean, readInt32, readMessage, readString } from '../request/proto-json';
import { checkId, readFieldPath, readMask, readParent } from '../request/read-name';
import { accessOf } from '../rules/access';
import { toWireDocument, type StoredDocument } from '../store/document';
import { childIds } from '../store/document-table';
import { accessForRead } from './authorize';
import type { Call } from './call';
import { readConsistently } from './consistency';
import { Page } from './page';
import { readResults } from './reads';

const DEFAULT_DOCUMENTS = 20;
const MAX_PAGE_SIZE = 300;
const LIST_MEMBERS = ['pageSize', 'pageToken', 'orderBy', 'mask', 'showMissing', 'transaction', 'readTime'] as const;

export async function listDocuments(call: Call): Promise<object> {
  const { database, resource } = call;
  const request = readMessage(call.parameters, '', LIST_MEMBERS);
  const parent = readParent(parentOf(resource), 'parent', database.name);
  const collectionId = lastId(resource);
  checkId(collectionId, 'Collection');
  const mask = readMask(request.mask, 'mask');
  const showMissing = readBoolean(request.showMissing ?? false, 'show_missing');
  const explicit = readOrderBy(readString(request.orderBy ?? '', 'order_by'));
  if (showMissing && explicit.length > 0) throw invalid('cannot specify an order when show_missing is true');
  const orderBy = effectiveOrder({ orderBy: explicit });
  const size = readPageSize(request.pageSize, DEFAULT_DOCUMENTS);
  const page = new Page([resource, showMissing, orderBy], size, request.pageToken);
  const startAt = page.after && { values: page.after };
  const from = [{ collectionId }];
  const access = accessForRead(call, request);
  if (showMissing) access.requireAdmin('listing missing documents');
  // Rules see the listing as it was asked for, without the default size or the one more that is read.
  const limit = readInt32(request.pageSize ?? 0, 'page_size') || undefined;
  access.checkQuery({ parent, structuredQuery: { from, orderBy: explicit, limit } }, database.store.present);
  const plan = database.plan({ parent, structuredQuery: { from, orderBy, startAt, limit: size + 1 } });

  const { found } = await readConsistently<(StoredDocument | { name: string })[]>(call, request, (snapshot) => {
    const { found: results, locks } = readResults(snapshot, plan);
    if (!showMissing) return { found: results.documents, locks };
    const ids = childIds(snapshot, pathOfName(resource), page.after && lastId(page.after[0].referenceValue!));
    const names = page.take(ids).map((id) => `${resource}/${id}`);
    return { found: names.map((name) => snapshot.get(name) ?? { name }), locks };
  });
  const { items, nextPageToken } = page.cut(found, (last) => positionOf(last, orderBy) as WireValue[]);
  const documents = items?.map((item) => ('version' in item ? toWireDocument(item, mask) : item));
  return { documents, nextPageToken };
}

export async function listCollectionIds(call: Call): Promise<object> {
  const request = readMessage(call.body, '', ['parent', 'pageSize', 'pageToken', 'readTime']);
  const parent = readParent(call.resource, 'parent', call.database.name);
  accessOf(call).requireAdmin('listCollectionIds');
  const path = splitName(parent)?.path ?? '';
  const page = new Page([parent], readPageSize(request.pageSize, MAX_PAGE_SIZE), request.pageToken);
  const { found } = await readConsistently(call, request, (snapshot) => ({
    found: page.take(childIds(snapshot, path, page.after?.[0].stringValue)),
    locks: () => ({ names: [] }),
  }));
  const { items, nextPageToken } = page.cut(found, (last) => [{ stringValue: last }]);
  return { collectionIds: items, nextPageToken };
}

function readPageSize(json: unknown, byDefault: number): number {
  const size = readInt32(json ?? 0, 'page_size');
  if (size < 0) throw invalid('Page size must be nonnegative.');
  return Math.min(size || byDefault, MAX_PAGE_SIZE);
}

/** Reads an order such as `priority desc, __name__ desc`. */
function readOrderBy(text: string): WireOrder[] {
  const clauses = text.match(/(?:`(?:[^`\\]|\\.)*`|[^,])+/g) ?? [];
  return clauses.map((clause): WireOrder => {
    const [, path, direction] = /^(.*?)(?: (asc|desc))?$/is.exec(clause.trim())!;
    const fieldPath = formatFieldPath(readFieldPath(path.trim(), 'order_by'));
    return { field: { fieldPath }, direction: direction?.toLowerCase() === 'desc' ? 'DESCENDING' : 'ASCENDING' };
  });
}
