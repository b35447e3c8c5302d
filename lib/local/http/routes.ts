import { invalid } from '../api-error';
import type { CallMethod } from '../dispatch/handlers';

/** One of Firestore's REST calls, as a URL names it. */
export interface RestRoute {
  method: CallMethod | 'executePipeline';
  /** The names in the URL. Throws if they are badly encoded. */
  names(): { database: string; resource: string };
}

type Methods = readonly RestRoute['method'][];

const URL_PATH = /^\/v1\/projects\/([^/]+)\/databases\/([^/]+)\/documents(\/.*?)?(?::([A-Za-z]+))?$/s;

const PARENT_VERBS: Methods = ['runQuery', 'runAggregationQuery', 'listCollectionIds', 'partitionQuery'];
const DATABASE_VERBS: Methods = [
  ...PARENT_VERBS,
  'batchGet',
  'commit',
  'batchWrite',
  'beginTransaction',
  'rollback',
  'executePipeline',
];
const DOCUMENT_METHODS = new Map<string, CallMethod>([
  ['GET', 'getDocument'],
  ['PATCH', 'updateDocument'],
  ['DELETE', 'deleteDocument'],
]);
const COLLECTION_METHODS = new Map<string, CallMethod>([
  // These refuse a collection's name, with the reason.
  ...DOCUMENT_METHODS,
  ['GET', 'listDocuments'],
  ['POST', 'createDocument'],
]);

/** The call that an HTTP method and a URL's path stand for, or undefined if there is none. */
export function findRestRoute(httpMethod: string, urlPath: string): RestRoute | undefined {
  const match = URL_PATH.exec(urlPath);
  if (!match) return undefined;
  const [, projectId, databaseId, path = '', verb] = match;
  const ids = path.split('/').slice(1);
  let method: RestRoute['method'] | undefined;
  if (verb && httpMethod === 'POST') method = (path ? PARENT_VERBS : DATABASE_VERBS).find((known) => known === verb);
  else if (!verb && path) method = (ids.length % 2 === 0 ? DOCUMENT_METHODS : COLLECTION_METHODS).get(httpMethod);
  const names: RestRoute['names'] = () => {
    const database = `projects/${decodeId(projectId)}/databases/${decodeId(databaseId)}`;
    return { database, resource: [database, 'documents', ...ids.map(decodeId)].join('/') };
  };
  return method && { method, names };
}

/** One segment of a URL's path, as the id that it stands for. */
function decodeId(encoded: string): string {
  const id = decodeUrlText(encoded);
  if (id.includes('/')) throw invalid(`Resource id "${id}" is invalid because it contains "/".`);
  return id;
}

export function decodeUrlText(encoded: string): string {
  try {
    return decodeURIComponent(encoded);
  } catch {
    throw invalid(`"${encoded}" in the URL is not percent-encoded UTF-8.`);
  }
}
