import type { IncomingMessage, ServerResponse } from 'node:http';
import { ownField, putOwn } from '../../values/fields';
import { invalid, toApiError, type ApiError } from '../api-error';
import type { ServerState } from '../server-state';
import { isTransient } from '../planned-failures';
import { isObject, readMessage, type JsonObject } from '../request/proto-json';
import type { Call } from '../rpc/call';
import type { OnHangUp } from '../transaction/lock-table';
import { parseJson, readBody } from './body';
import { sendArray, sendError, sendJson, sendPage } from './respond';
import { findRoute } from './routes';

/** The parameters that every Google API takes. */
const STANDARD_PARAMETER =
  /^(?:\$.*|access_token|alt|callback|fields|key|oauth_token|prettyPrint|quotaUser|uploadType|upload_protocol)$/;

export async function serveRest(
  state: ServerState,
  request: IncomingMessage,
  response: ServerResponse,
  path: string,
  search: URLSearchParams,
): Promise<void> {
  const route = findRoute(request.method ?? '', path);
  if (!route) return sendPage(response, 404, 'Not Found');
  const { handler } = route;
  const pretty = !['false', '0'].includes(search.get('prettyPrint') ?? search.get('$prettyPrint') ?? '');
  try {
    const body = parseJson(await readBody(request));
    const parameters = nestParameters(search);
    // Calls with a verb take everything in the body.
    if (request.method === 'POST' && handler.method !== 'createDocument') readMessage(parameters, '', []);
    const { database: databaseName, resource } = route.names();
    const database = state.database(databaseName);
    const call = { database, resource, body, parameters, onHangUp: hangUpOf(response) };
    const failure = handler.method && state.failures.take(handler.method);
    if (failure) failAsPlanned(call, failure, handler.method === 'commit');
    const answer = await handler.run(call);
    if (handler.streams) await sendArray(response, answer as Iterable<object>, pretty);
    else sendJson(response, answer, pretty);
  } catch (error) {
    if (response.headersSent) throw error;
    sendError(response, toApiError(error), { pretty, streams: handler.streams });
  }
}

/** A failure that would end a transaction in production does so here, or its locks would outlive the test. */
function failAsPlanned({ database, body }: Call, failure: ApiError, isCommit: boolean): never {
  const id = isObject(body) ? body.transaction : undefined;
  const isFinal = failure.status === 'ABORTED' || (isCommit && !isTransient(failure.status));
  if (typeof id === 'string' && isFinal) database.transactions.end(id, 'abandoned');
  throw failure;
}

function hangUpOf(response: ServerResponse): OnHangUp {
  let handlers: (() => void)[] | undefined;
  return (handler) => {
    if (!handlers) response.on('close', () => response.writableEnded || handlers!.forEach((run) => run()));
    (handlers ??= []).push(handler);
  };
}

function nestParameters(search: URLSearchParams): JsonObject {
  const parameters: JsonObject = {};
  for (const name of new Set(search.keys())) {
    if (STANDARD_PARAMETER.test(name)) continue;
    const keys = name.split('.');
    const last = keys.pop()!;
    let parent = parameters;
    for (const key of keys) {
      const child = ownField(parent, key) ?? {};
      if (!isObject(child)) throw invalid(`The query parameter "${name}" conflicts with "${key}".`);
      putOwn<unknown>(parent, key, child);
      parent = child;
    }
    const values = search.getAll(name);
    putOwn<unknown>(parent, last, values.length === 1 ? values[0] : values);
  }
  return parameters;
}
