import { startLocalFirestore, type LocalFirestore, type LocalFirestoreOptions } from 'kindling-odm/local';
import { name, pathOf, ROOT, set } from './wire';

export interface Answer {
  status: number;
  type: string | null;
  text: string;
  body: any;
}

/** Plain HTTP calls to a server. Queries read the collection `c` unless they say otherwise. */
export class Rest {
  constructor(readonly host: () => string) {}

  /** `path` follows the database's `documents`, unless it starts with `//`, which is the server's root. */
  async send(method: string, path: string, body?: unknown, init: RequestInit = {}): Promise<Answer> {
    const url = `http://${this.host()}${path.startsWith('//') ? path.slice(1) : `/v1/${ROOT}${path}`}`;
    const response = await fetch(url, {
      method,
      body: typeof body === 'string' ? body : JSON.stringify(body),
      ...init,
    });
    const [type, text] = [response.headers.get('content-type'), await response.text()];
    return { status: response.status, type, text, body: type?.includes('json') ? JSON.parse(text) : undefined };
  }

  get = (path: string) => this.send('GET', `/${path}`);
  call = (verb: string, body: unknown = {}) => this.send('POST', `:${verb}`, body);
  commit = (...writes: object[]) => this.call('commit', { writes });
  query = (query: object = {}, more: object = {}) =>
    this.call('runQuery', { structuredQuery: { from: [{ collectionId: 'c' }], ...query }, ...more });
  aggregate = (aggregations: object[], query: object = {}) =>
    this.call('runAggregationQuery', {
      structuredAggregationQuery: { structuredQuery: { from: [{ collectionId: 'c' }], ...query }, aggregations },
    });
  batchGet = (paths: string[], more: object = {}) => this.call('batchGet', { documents: paths.map(name), ...more });

  /** Stores documents by path, or by id in `c`. Gives the commit's time. */
  async seed(documents: Record<string, object>): Promise<string> {
    const writes = Object.entries(documents).map(([key, data]) => set(key.includes('/') ? key : `c/${key}`, data));
    return ok(await this.call('commit', { writes })).commitTime;
  }

  async fieldsOf(path: string) {
    return ok(await this.get(path)).fields;
  }

  /** The paths that a query finds, with `c/` left off. */
  async ids(query: object = {}, more: object = {}): Promise<string[]> {
    const elements = ok(await this.query(query, more));
    return elements.flatMap(({ document }) => (document ? pathOf(document.name).replace(/^c\//, '') : []));
  }
}

/** A server for the enclosing `describe` or file, emptied before each test. */
export function useServer(options?: LocalFirestoreOptions): Rest & { server: LocalFirestore } {
  const rest = new Rest(() => rest.server.host) as Rest & { server: LocalFirestore };
  beforeAll(async () => void (rest.server = await startLocalFirestore(options)));
  beforeEach(() => rest.server.reset());
  afterAll(() => rest.server.stop());
  return rest;
}

export function ok({ status, body, text }: Answer) {
  if (status !== 200) throw new Error(`Expected HTTP 200, found ${status}: ${text}`);
  return body;
}

/** A refusal as one line: `400 INVALID_ARGUMENT: why`. */
export function refusal({ status, body }: Answer): string {
  const error = (Array.isArray(body) ? body[0] : body)?.error;
  if (!error) return `${status} without an error`;
  expect(error.code).toBe(status);
  return `${status} ${error.status}: ${error.message}`;
}

export const INVALID = '400 INVALID_ARGUMENT: ';
