import { toApiError, type ApiError } from '../api-error';
import type { CallReport } from '../dispatch/call-report';
import { parseJson, readBody } from '../http/body';
import type { HttpExchange, HttpRoute } from '../http/http-route';
import { sendJson, sendText } from '../http/respond';
import { readBoolean, readInt32, readMessage, readString } from '../request/proto-json';
import type { ServerState } from '../server-state';
import { NewsFeed } from './news-feed';
import { admitOwnOrigin } from './own-origin';
import type { PAGE_FILES } from './page-files';
import {
  API_PATH,
  type LoggedRequest,
  type View,
  type ViewRequest,
  type WriteRequest,
  type WriteResponse,
} from './protocol';
import { RequestLog } from './request-log';
import { summarizeCall } from './summarize-call';
import { databaseOf, viewOf } from './view';
import { commitPageWrite, pageWriteOf } from './write';

/** The page at `/`, which shows a server's documents and requests, and the routes behind it. */
export class Dashboard {
  readonly #log = new RequestLog();
  readonly #feed = new NewsFeed();
  #lastCalled: string | undefined;

  readonly routes: readonly HttpRoute[] = [
    fileRoute('/', 'html', 'text/html'),
    fileRoute(`${API_PATH}/page.js`, 'script', 'text/javascript'),
    fileRoute(`${API_PATH}/page.css`, 'style', 'text/css'),
    fileRoute(`${API_PATH}/icon.svg`, 'icon', 'image/svg+xml'),
    route('GET', `${API_PATH}/news`, ({ response }) => this.#feed.subscribe(response)),
    jsonRoute('view', (body) => this.#view(body)),
    jsonRoute('requests', (body) => this.#requests(body)),
    jsonRoute('write', (body) => this.#write(body)),
  ];

  constructor(private readonly state: ServerState) {
    state.observers.add(() => this.#feed.publish('documents'));
  }

  /** Logs a finished call. */
  record(report: CallReport): void {
    if (this.#lastCalled !== report.database) this.#feed.publish('documents');
    this.#lastCalled = report.database;
    this.#log.add(summarizeCall(report));
    this.#feed.publish('requests');
  }

  #view(body: unknown): View {
    const request = readMessage(body, '', ['database', 'path', 'filter', 'after', 'collectionLimit']);
    const checked: ViewRequest = {
      database: readString(request.database ?? '', 'database') || undefined,
      path: readString(request.path ?? '', 'path'),
      // The filter and the cursor are checked as the query that they become.
      filter: readMessage(request.filter ?? {}, 'filter', ['where', 'sort']) as ViewRequest['filter'],
      after: request.after as ViewRequest['after'],
      collectionLimit: readInt32(request.collectionLimit, 'collectionLimit'),
    };
    return viewOf(this.state, checked, this.#lastCalled);
  }

  #requests(body: unknown): LoggedRequest[] {
    const { search = '', failedOnly = false } = readMessage(body, '', ['search', 'failedOnly']);
    return this.#log.list({ search: readString(search, 'search'), failedOnly: readBoolean(failedOnly, 'failedOnly') });
  }

  async #write(body: unknown): Promise<WriteResponse> {
    const request = readMessage(body, '', ['database', 'action', 'collection', 'id', 'fields', 'path', 'edits']);
    const database = databaseOf(this.state, readString(request.database, 'database'));
    const write = pageWriteOf(request as WriteRequest);
    const startedAt = performance.now();
    let error: ApiError | undefined;
    try {
      await commitPageWrite(database, write);
      return { path: write.path };
    } catch (thrown) {
      throw (error = toApiError(thrown));
    } finally {
      const caller = { protocol: 'rest', authorization: 'Bearer owner', userAgent: 'This page' } as const;
      const call = { database: database.name, resource: database.name, body: { writes: [write.json] }, parameters: {} };
      this.record({ ...caller, ...call, method: 'commit', error, durationMs: performance.now() - startedAt });
    }
  }
}

function route(method: HttpRoute['method'], path: string, serve: HttpRoute['serve']): HttpRoute {
  return {
    method,
    path,
    serve(exchange: HttpExchange) {
      admitOwnOrigin(exchange);
      return serve(exchange);
    },
  };
}

function fileRoute(path: string, name: keyof typeof PAGE_FILES, type: string): HttpRoute {
  return route('GET', path, ({ response }) => {
    const files = require('./page-files') as typeof import('./page-files');
    sendText(response, 200, `${type}; charset=UTF-8`, files.PAGE_FILES[name]);
  });
}

function jsonRoute(name: string, answer: (body: unknown) => object | Promise<object>): HttpRoute {
  return route('POST', `${API_PATH}/${name}`, async ({ request, response }) =>
    sendJson(response, await answer(parseJson(await readBody(request))), false),
  );
}
