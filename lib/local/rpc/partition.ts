import { NAME_FIELD } from '../../values/field-path';
import { compareNames } from '../../values/ordering';
import type { StructuredQuery } from '../../values/wire';
import { invalid } from '../api-error';
import { readInt32, readInt64, readMessage } from '../request/proto-json';
import { readParent } from '../request/read-name';
import { readQuery } from '../request/read-query';
import { accessOf } from '../rules/access';
import type { StoredDocument } from '../store/document';
import type { Call } from './call';
import { readConsistently } from './consistency';
import { Page } from './page';

const MEMBERS = ['parent', 'structuredQuery', 'partitionCount', 'pageToken', 'pageSize', 'readTime'] as const;

/** Gives the cursors that cut a collection group into parts of equal size. `partitionCount` is how many at most. */
export async function partitionQuery(call: Call): Promise<object> {
  const { database } = call;
  accessOf(call).requireAdmin('partitionQuery');
  const request = readMessage(call.body, '', MEMBERS);
  if (request.structuredQuery === undefined) throw invalid('Query is required.');
  const query = readQuery(request.structuredQuery, 'structured_query');
  const count = Number(readInt64(request.partitionCount ?? 0, 'partition_count'));
  if (count <= 0) throw invalid('Partition count must be greater than zero.');
  const pageSize = readInt32(request.pageSize ?? 0, 'page_size');
  if (pageSize < 0) throw invalid('Page size must be nonnegative.');
  const parent = readParent(call.resource, 'parent', database.name);
  if (parent !== `${database.name}/documents`) throw invalid('Ancestor queries are not supported.');
  const plan = database.plan({ parent, structuredQuery: query });
  checkPartitionable(query);
  const page = new Page([parent, query, count], pageSize || count, request.pageToken);
  // Production gives no cursors for a query without a collection id, or without an explicit order.
  const isSplit = query.from[0].collectionId !== undefined && Boolean(query.orderBy?.length);

  const { found } = await readConsistently(call, request, (snapshot) => ({
    found: isSplit ? splitPoints(plan.firstMatches(snapshot), count) : [],
    locks: () => ({ names: [] }),
  }));
  const after = page.after?.[0].referenceValue;
  const remaining = found.filter((name) => after === undefined || compareNames(name, after) > 0);
  const { items, nextPageToken } = page.cut(page.take(remaining), (last) => [{ referenceValue: last }]);
  return { partitions: items?.map((referenceValue) => ({ values: [{ referenceValue }] })), nextPageToken };
}

function checkPartitionable(query: StructuredQuery): void {
  if (!query.from[0]?.allDescendants) throw invalid('Query must select all descendant collections.');
  if (query.limit !== undefined) throw invalid('Query limit is not supported.');
  if (query.offset) throw invalid('Query offset is not supported.');
  if (query.select) throw invalid('Property masks are not supported.');
  if (query.startAt) throw invalid('Query start cursors are not supported.');
  if (query.endAt) throw invalid('Query end cursors are not supported.');
  if (query.where || query.findNearest) throw invalid('Query filters are not supported.');
  if (query.orderBy?.some(({ field, direction }) => field.fieldPath !== NAME_FIELD || direction !== 'ASCENDING')) {
    throw invalid('Query orders other than __name__ ascending are not supported.');
  }
}

/** The name that begins each part but the first. No part is empty. */
function splitPoints(documents: readonly StoredDocument[], most: number): string[] {
  const parts = Math.min(most + 1, documents.length);
  return Array.from({ length: parts - 1 }, (_, i) => documents[Math.floor(((i + 1) * documents.length) / parts)].name);
}
