import type { ServerResponse } from 'node:http';
import { ownField, putOwn } from '../../values/fields';
import { ApiError, invalid, toApiError } from '../api-error';
import type { Dispatcher } from '../dispatch/dispatcher';
import { HANDLERS } from '../dispatch/handlers';
import { isObject, readMessage, type JsonObject } from '../request/proto-json';
import type { OnHangUp } from '../transaction/lock-table';
import { parseJson, readBody } from './body';
import { clientInfoOf } from './client-info';
import type { HttpExchange } from './http-route';
import { sendArray, sendError, sendJson, sendPage } from './respond';
import { findRestRoute } from './routes';

/** The parameters that every Google API takes. */
const STANDARD_PARAMETER =
  /^(?:\$.*|access_token|alt|callback|fields|key|oauth_token|prettyPrint|quotaUser|uploadType|upload_protocol)$/;

/** Answers a request to Firestore's REST API. */
export async function serveRest(dispatcher: Dispatcher, exchange: HttpExchange): Promise<void> {
  const { request, response, path, search } = exchange;
  const route = findRestRoute(request.method ?? '', path);
  if (!route) return sendPage(response, 404, 'Not Found');
  const { method } = route;
  const streams = method === 'executePipeline' || HANDLERS[method].streams;
  const pretty = !['false', '0'].includes(search.get('prettyPrint') ?? search.get('$prettyPrint') ?? '');
  try {
    const body = parseJson(await readBody(request));
    const parameters = nestParameters(search);
    // Calls with a verb take everything in the body.
    if (request.method === 'POST' && method !== 'createDocument') readMessage(parameters, '', []);
    if (method === 'executePipeline') {
      throw new ApiError('UNIMPLEMENTED', `The local Firestore does not implement ${method}.`);
    }
    const answer = await dispatcher.call(
      { ...clientInfoOf('rest', exchange), method, ...route.names(), body, parameters },
      hangUpOf(response),
    );
    if (streams) await sendArray(response, answer as Iterable<object>, pretty);
    else sendJson(response, answer, pretty);
  } catch (error) {
    if (response.headersSent) throw error;
    sendError(response, toApiError(error), { pretty, streams });
  }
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
