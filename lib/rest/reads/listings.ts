// The two calls whose answers come in pages: a collection's documents, and a document's collections.
import type { ListCall, ListPage, ListRequest } from '../backend';
import type { Call } from '../call';
import { isRecord, type JsonObject } from '../json';
import { askUntilAnswered } from '../object-reader';
import { unreadableAnswer } from '../status-error';

const PAGE_SIZE = 300;
/** A URL cannot hold an empty mask, so the mask names a field that documents are not likely to have. */
const NO_FIELD = '_none_';

interface CollectionPage {
  collectionIds?: string[];
  nextPageToken?: string;
}

/** One page of a collection's names. */
export async function listDocuments(call: Call, request: ListRequest, options: ListCall): Promise<ListPage> {
  const { collection, showMissing, pageSize = PAGE_SIZE, pageToken } = request;
  const query = new URLSearchParams({ pageSize: String(pageSize), 'mask.fieldPaths': NO_FIELD });
  if (showMissing) query.set('showMissing', 'true');
  if (pageToken) query.set('pageToken', pageToken);
  if (options.transaction) query.set('transaction', options.transaction);
  else if (options.readTime) query.set('readTime', options.readTime);
  const page = await askUntilAnswered<Partial<ListPage>>(call, { resource: collection, query }, isDocumentPage);
  return { documents: page.documents ?? [], nextPageToken: tokenAfter(pageToken, page) };
}

/** The ids of all collections under a document or the root, paged to the end. */
export async function listCollectionIds(call: Call, parent: string): Promise<string[]> {
  const ids: string[] = [];
  let pageToken: string | undefined;
  do {
    const request = { verb: 'listCollectionIds', parent, body: JSON.stringify({ pageSize: PAGE_SIZE, pageToken }) };
    const page = await askUntilAnswered<CollectionPage>(call, request, isCollectionPage);
    pageToken = tokenAfter(pageToken, page);
    for (const id of page.collectionIds ?? []) ids.push(id);
    call.progress();
  } while (pageToken);
  return ids;
}

function tokenAfter(sent: string | undefined, { nextPageToken }: { nextPageToken?: string }): string | undefined {
  if (sent && nextPageToken === sent) throw unreadableAnswer('its pages do not advance');
  return nextPageToken || undefined;
}

function isDocumentPage({ documents = [], nextPageToken = '' }: JsonObject): boolean {
  const isNamed = (document: unknown): boolean => isRecord(document) && typeof document.name === 'string';
  return Array.isArray(documents) && documents.every(isNamed) && typeof nextPageToken === 'string';
}

function isCollectionPage({ collectionIds = [], nextPageToken = '' }: JsonObject): boolean {
  return Array.isArray(collectionIds) && [...collectionIds, nextPageToken].every((text) => typeof text === 'string');
}
