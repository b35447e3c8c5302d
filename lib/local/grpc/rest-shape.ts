import type { MethodName } from '../../proto/methods';
import { invalid } from '../api-error';
import type { CallRequest } from '../dispatch/call-report';
import type { CallMethod } from '../dispatch/handlers';
import type { JsonObject } from '../request/proto-json';
import { checkId, readDatabaseName } from '../request/read-name';

export type SingleRequestMethod = Exclude<MethodName, 'Listen' | 'Write'>;

type RestShape = Pick<CallRequest, 'database' | 'resource' | 'body' | 'parameters'> & { method: CallMethod };
type Reshape = (request: JsonObject) => RestShape;

const DOCUMENTS_ROOT = /^(projects\/[^/]+\/databases\/[^/]+)\/documents(?:\/|$)/;

/** What a gRPC request is as a REST request: the same members, divided between a URL's path, its query and a body. */
export const REST_SHAPES: Record<SingleRequestMethod, Reshape> = {
  GetDocument: ({ name, ...parameters }) => shape('getDocument', name, {}, parameters),
  DeleteDocument: ({ name, ...parameters }) => shape('deleteDocument', name, {}, parameters),
  UpdateDocument: ({ document = {}, ...parameters }) =>
    shape('updateDocument', (document as JsonObject).name, document, parameters),
  ListDocuments: ({ parent, collectionId, ...parameters }) =>
    inCollection(shape('listDocuments', parent, {}, parameters), collectionId),
  CreateDocument: ({ parent, collectionId, document = {}, ...parameters }) =>
    inCollection(shape('createDocument', parent, document, parameters), collectionId),
  BatchGetDocuments: onDatabase('batchGet'),
  BatchWrite: onDatabase('batchWrite'),
  BeginTransaction: onDatabase('beginTransaction'),
  Commit: onDatabase('commit'),
  Rollback: onDatabase('rollback'),
  ListCollectionIds: onParent('listCollectionIds'),
  PartitionQuery: onParent('partitionQuery'),
  RunAggregationQuery: onParent('runAggregationQuery'),
  RunQuery: onParent('runQuery'),
};

function onDatabase(method: CallMethod): Reshape {
  return ({ database, ...body }) => shape(method, `${readDatabaseName(database)}/documents`, body, {});
}

function onParent(method: CallMethod): Reshape {
  return ({ parent, ...body }) => shape(method, parent, body, {});
}

function shape(method: CallMethod, name: unknown, body: unknown, parameters: JsonObject): RestShape {
  const resource = String(name ?? '');
  const database = DOCUMENTS_ROOT.exec(resource)?.[1];
  if (!database) throw invalid(`The name "${resource}" does not begin with "projects/P/databases/D/documents".`);
  return { method, database, resource, body, parameters };
}

function inCollection(request: RestShape, collectionId: unknown = ''): RestShape {
  checkId(String(collectionId), 'Collection');
  return { ...request, resource: `${request.resource}/${collectionId}` };
}
