import { ModelError } from '../errors';
import { hasLoneSurrogate } from '../values/resource-path';
import type { AccessToken } from './token-source';

type Headers = Readonly<Record<string, string>>;

/** A POST of a verb, on a document or else the database's root; or a GET of a resource. Names are full names. */
export type ApiRequest =
  | { verb: string; parent?: string; body: string | Buffer }
  | { resource: string; query: URLSearchParams; body?: undefined };

/** What is the same in all requests to one database. */
export class Route {
  readonly database: string;
  readonly #root: string;
  readonly #rootPath: string;
  readonly #headers: Headers;
  readonly #headersByToken = new WeakMap<AccessToken, Headers>();

  constructor(database: string) {
    const [, projectId, , databaseId] = encodeName(database).split('/');
    this.database = database;
    this.#root = `${database}/documents`;
    this.#rootPath = `/v1/${encodeName(this.#root)}`;
    this.#headers = {
      'content-type': 'application/json',
      'accept-encoding': 'gzip',
      // Google compresses only for agents that have the word in their name.
      'user-agent': 'kindling-odm (gzip)',
      'google-cloud-resource-prefix': encodeURI(database),
      'x-goog-request-params': `project_id=${projectId}${databaseId === '(default)' ? '' : `&database_id=${databaseId}`}`,
    };
  }

  /** A request's URL path, with its query. */
  path(request: ApiRequest): string {
    if ('resource' in request) return `/v1/${encodeName(request.resource)}?prettyPrint=false&${request.query}`;
    const { verb, parent = this.#root } = request;
    return `${parent === this.#root ? this.#rootPath : `/v1/${encodeName(parent)}`}:${verb}?prettyPrint=false`;
  }

  headers(token: AccessToken | undefined, appCheck?: string): Headers {
    if (appCheck) return { ...this.headers(token), 'x-firebase-appcheck': appCheck };
    if (!token) return this.#headers;
    let headers = this.#headersByToken.get(token);
    if (!headers) {
      headers = { ...this.#headers, authorization: `Bearer ${token.value}` };
      if (token.quotaProject) headers = { ...headers, 'x-goog-user-project': token.quotaProject };
      this.#headersByToken.set(token, headers);
    }
    return headers;
  }
}

function encodeName(name: string): string {
  if (hasLoneSurrogate(name)) throw new ModelError(`${JSON.stringify(name)} is not valid Unicode text.`);
  return name.split('/').map(encodeURIComponent).join('/');
}
