import { fullName, parentOf, pathProblem } from '../../values/resource-path';
import { invalid } from '../api-error';
import type { Database } from '../database';
import type { ServerState } from '../server-state';
import { childIds } from '../store/document-table';
import { listDocuments, take } from './list-documents';
import type { CollectionList, DocumentView, View, ViewRequest } from './protocol';

/** Shown until a client names a project, so that a seed can be seen. Nest's `local` uses this project too. */
const FIRST_DATABASE = 'projects/demo/databases/(default)';

/** What the page shows for a database and a path. `lastCalled` is the database of the latest call. */
export function viewOf(state: ServerState, request: ViewRequest, lastCalled: string | undefined): View {
  const filled = state.databases.filter(({ store }) => store.size > 0).map(({ name }) => name);
  const database = databaseOf(state, request.database ?? lastCalled ?? filled[0] ?? FIRST_DATABASE);
  const collectionsOf = (parent: string): CollectionList => {
    const ids = take(childIds(database.store.present, parent), request.collectionLimit + 1);
    return { parent, ids: ids.slice(0, request.collectionLimit), hasMore: ids.length > request.collectionLimit };
  };
  const path: string | undefined = request.path || collectionsOf('').ids[0];
  const databases = [...new Set([...filled, database.name, lastCalled ?? database.name])].sort();
  const shared = { databases, database: database.name };
  if (path === undefined) return { ...shared, collections: collectionsOf('') };

  const isDocument = path.split('/').length % 2 === 0;
  const problem = pathProblem(path, isDocument ? 'document' : 'collection');
  if (problem) throw invalid(`That is not a path: ${problem}.`);
  const collection = isDocument ? parentOf(path) : path;
  return {
    ...shared,
    collections: collectionsOf(parentOf(collection)),
    documents: listDocuments(database, collection, request),
    document: isDocument ? { path, stored: storedOf(database, path), subcollections: collectionsOf(path) } : undefined,
  };
}

/** The database with a name that the page sent. */
export function databaseOf(state: ServerState, name: string): Database {
  if (/^projects\/[^/]+\/databases\/[^/]+$/.test(name)) return state.database(name);
  throw invalid(`A database's name is projects/PROJECT/databases/DATABASE, not ${name}.`);
}

function storedOf({ name, store }: Database, path: string): DocumentView['stored'] {
  const document = store.present.get(fullName(name, path));
  if (!document) return undefined;
  const { fields, createTime, updateTime, size } = document;
  return { fields, createTime, updateTime, size };
}
