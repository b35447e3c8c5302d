import { ApiError, invalid } from '../api-error';
import type { RpcMethod } from '../planned-failures';
import type { Call } from '../rpc/call';
import { listCollectionIds, listDocuments } from '../rpc/listing';
import { batchGet, getDocument, runAggregationQuery, runQuery } from '../rpc/reads';
import * as writes from '../rpc/writes';

export interface Handler {
  /** The name under which `failNext` knows the call. */
  method?: RpcMethod;
  /** Whether `run` gives the elements of an array. */
  streams?: boolean;
  run(call: Call): object | Promise<object>;
}

export interface Route {
  handler: Handler;
  /** The names in the URL. Throws if they are badly encoded. */
  names(): { database: string; resource: string };
}

const URL_PATH = /^(\/emulator)?\/v1\/projects\/([^/]+)\/databases\/([^/]+)\/documents(\/.*?)?(?::([A-Za-z]+))?$/s;

const PARENT_VERBS = new Map<string, Handler>([
  ['runQuery', { method: 'runQuery', run: runQuery, streams: true }],
  ['runAggregationQuery', { method: 'runAggregationQuery', run: runAggregationQuery, streams: true }],
  ['listCollectionIds', { method: 'listCollectionIds', run: listCollectionIds }],
  ['partitionQuery', unimplemented('partitionQuery')],
]);
const DATABASE_VERBS = new Map<string, Handler>([
  ...PARENT_VERBS,
  ['batchGet', { method: 'batchGet', run: batchGet, streams: true }],
  ['commit', { method: 'commit', run: writes.commit }],
  ['batchWrite', { method: 'batchWrite', run: writes.batchWrite }],
  ['beginTransaction', { method: 'beginTransaction', run: writes.beginTransaction }],
  ['rollback', { method: 'rollback', run: writes.rollback }],
  ['executePipeline', { ...unimplemented('executePipeline'), streams: true }],
]);
const DOCUMENT_METHODS = new Map<string, Handler>([
  ['GET', { method: 'getDocument', run: getDocument }],
  ['PATCH', { method: 'updateDocument', run: writes.updateDocument }],
  ['DELETE', { method: 'deleteDocument', run: writes.deleteDocument }],
]);
const COLLECTION_METHODS = new Map<string, Handler>([
  // These refuse a collection's name, with the reason.
  ...DOCUMENT_METHODS,
  ['GET', { method: 'listDocuments', run: listDocuments }],
  ['POST', { method: 'createDocument', run: writes.createDocument }],
]);
const CLEAR: Handler = {
  run: ({ database }) => {
    database.clear();
    return {};
  },
};

/** The call that an HTTP method and a URL's path stand for, or undefined if there is none. */
export function findRoute(httpMethod: string, urlPath: string): Route | undefined {
  const match = URL_PATH.exec(urlPath);
  if (!match) return undefined;
  const [, emulator, projectId, databaseId, path = '', verb] = match;
  const ids = path.split('/').slice(1);
  let handler: Handler | undefined;
  if (emulator) handler = httpMethod === 'DELETE' && ids.length === 0 && !verb ? CLEAR : undefined;
  else if (verb) handler = httpMethod === 'POST' ? (path ? PARENT_VERBS : DATABASE_VERBS).get(verb) : undefined;
  else if (path) handler = (ids.length % 2 === 0 ? DOCUMENT_METHODS : COLLECTION_METHODS).get(httpMethod);
  const names: Route['names'] = () => {
    const database = `projects/${decodeId(projectId)}/databases/${decodeId(databaseId)}`;
    return { database, resource: [database, 'documents', ...ids.map(decodeId)].join('/') };
  };
  return handler && { handler, names };
}

function decodeId(encoded: string): string {
  let id: string;
  try {
    id = decodeURIComponent(encoded);
  } catch {
    throw invalid(`"${encoded}" in the URL is not percent-encoded UTF-8.`);
  }
  if (id.includes('/')) throw invalid(`Resource id "${id}" is invalid because it contains "/".`);
  return id;
}

function unimplemented(verb: string): Handler {
  return {
    run: () => {
      throw new ApiError('UNIMPLEMENTED', `The local Firestore does not implement ${verb}.`);
    },
  };
}
