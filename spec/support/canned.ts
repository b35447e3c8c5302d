import { Firestore, type FirestoreOptions } from 'kindling-odm';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';

export const DATABASE = 'projects/projectID/databases/(default)';
export const TIME = '2030-01-01T00:00:00.000001Z';

/** A server that records requests and answers from a table, for tests of exact requests and of odd stored values. */
export function useCannedServer() {
  const clients: Firestore[] = [];
  const context = {
    db: undefined as unknown as Firestore,
    requests: [] as { verb: string; path: string; body: any }[],
    /** Stored fields, by document path. */
    documents: {} as Record<string, object | undefined>,
    lastWrite: () => context.requests.findLast(({ verb }) => verb === 'commit')?.body.writes[0],
    lastQuery: () => context.requests.findLast(({ verb }) => verb === 'runQuery')?.body.structuredQuery,
    /** Another client of the server, closed after the file's tests. */
    connect(options: FirestoreOptions = {}): Firestore {
      const emulatorHost = `127.0.0.1:${(server.address() as AddressInfo).port}`;
      clients.push(new Firestore({ projectId: 'projectID', emulatorHost, ...options }));
      return clients[clients.length - 1];
    },
  };
  const documentAt = (path: string) => ({
    name: `${DATABASE}/documents/${path}`,
    fields: context.documents[path],
    createTime: TIME,
    updateTime: TIME,
  });
  const answers = {
    batchGet: ({ documents }) =>
      documents.map((name) => {
        const path = name.slice(`${DATABASE}/documents/`.length);
        return path in context.documents
          ? { found: documentAt(path), readTime: TIME }
          : { missing: name, readTime: TIME };
      }),
    runQuery: () => [
      { readTime: TIME },
      ...Object.keys(context.documents).map((path) => ({ document: documentAt(path), readTime: TIME })),
    ],
    commit: ({ writes }) => ({
      commitTime: TIME,
      writeResults: writes.map(({ updateTransforms }) => ({
        updateTime: TIME,
        transformResults: updateTransforms?.map((t) =>
          t.setToServerValue ? { timestampValue: TIME } : (t.increment ?? { nullValue: null }),
        ),
      })),
    }),
  };
  const server = createServer(async (request, response) => {
    const body = JSON.parse(Buffer.concat(await request.toArray()).toString());
    const [, path, verb] = /^\/v1\/(.*):(\w+)(\?|$)/.exec(request.url!)!;
    context.requests.push({ verb, path, body });
    response.setHeader('content-type', 'application/json').end(JSON.stringify(answers[verb](body)));
  });

  beforeAll(async () => {
    await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
    context.db = context.connect();
  });
  beforeEach(() => {
    context.requests.length = 0;
    context.documents = {};
  });
  afterAll(async () => {
    await Promise.all(clients.map((client) => client.close()));
    await new Promise((resolve) => server.close(resolve));
  });
  return context;
}

export const str = (stringValue: string) => ({ stringValue });
export const int = (value: number | bigint) => ({ integerValue: String(value) });
export const dbl = (doubleValue: number | string) => ({ doubleValue });
export const time = (timestampValue: string) => ({ timestampValue });
export const list = (...values: object[]) => ({ arrayValue: { values } });
export const map = (fields: object) => ({ mapValue: { fields } });
export const nil = { nullValue: null };

/** What a promise rejects with. */
export function failure(promise: Promise<unknown>): Promise<any> {
  return promise.then(
    () => Promise.reject(new Error('The call was expected to fail.')),
    (error) => error,
  );
}
