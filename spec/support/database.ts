import { randomUUID } from 'node:crypto';
import { Firestore, type FirestoreOptions, type Model, type ModelClass } from 'kindling-odm';
import { startLocalFirestore, type LocalFirestore } from 'kindling-odm/local';
import { Agent } from 'undici';
import { startEnterpriseProxy } from './enterprise-proxy';

const live = process.env.KINDLING_LIVE === '1';
if (live && !process.env.FIRESTORE_PROJECT_ID) throw new Error('Set FIRESTORE_PROJECT_ID to the project to test in.');

/** `test`, skipped where the tests run against a server other than the local one. */
export const testLocally = live || process.env.FIRESTORE_EMULATOR_HOST ? test.skip : test;

let enterprise = process.env.KINDLING_EDITION === 'enterprise';

/** Puts the local server of these tests behind the Enterprise proxy. `KINDLING_EDITION=enterprise` does it for all. */
export function onEnterprise(defineTests: () => void) {
  (testLocally === test ? describe : describe.skip)('on the Enterprise edition', () => {
    const before = enterprise;
    enterprise = true;
    defineTests();
    enterprise = before;
  });
}

/**
 * Gives each test of a file a client and a place of its own: on a local server, on FIRESTORE_EMULATOR_HOST or, under
 * `npm run test:live`, in the user's project. Everything lies under one throwaway collection, removed afterwards.
 */
export function useDatabase() {
  const collection = `kindling-test-${randomUUID()}`;
  const agent = new Agent();
  let clients: Firestore[] = [];
  let tests = 0;
  let proxy: Awaited<ReturnType<typeof startEnterpriseProxy>> | undefined;

  const context = {
    db: undefined as unknown as Firestore,
    /** Only under `testLocally`. */
    server: undefined as unknown as LocalFirestore,
    /** Whether queries are answered as by the Enterprise edition, without an implied order. */
    isEnterprise: enterprise,
    /** The address that clients connect to. Only under `testLocally`. */
    host: undefined as unknown as string,
    /** The requests that `db` has sent in this test, listeners' aside. */
    requests: [] as { verb: string; body: any }[],
    /** The writes among them. */
    writes: () => context.requests.flatMap(({ body }) => body.writes ?? []),
    /** A path that is this test's own. */
    path: (path: string) => `${collection}/${tests}/${path}`,
    /** A model's repository in this test's own collection of that name. */
    repository: <T extends Model>(model: ModelClass<T>, name = 'items', db?: Firestore) =>
      (db ?? context.db).repository(model).at(context.path(name)),
    /** The same collection as plain data. */
    raw: <T = Record<string, any>>(name = 'items') => context.db.collection<T>(context.path(name)),
    /** Another client of the same database, closed after the test. */
    connect(options: FirestoreOptions = {}) {
      const projectId = process.env.FIRESTORE_PROJECT_ID ?? 'demo-kindling';
      clients.push(new Firestore({ projectId, emulatorHost: live ? '' : context.host, ...options }));
      return clients[clients.length - 1];
    },
  };

  const recording = agent.compose((dispatch) => (options, handler) => {
    const verb = /^\/v1\/.*:(\w+)(\?|$)/.exec(options.path)?.[1];
    if (verb) context.requests.push({ verb, body: JSON.parse(String(options.body)) });
    return dispatch(options, handler);
  });

  beforeAll(async () => {
    if (live || process.env.FIRESTORE_EMULATOR_HOST) return;
    context.server = await startLocalFirestore();
    if (context.isEnterprise) proxy = await startEnterpriseProxy(context.server.host);
    context.host = (proxy ?? context.server).host;
  });
  beforeEach(() => {
    tests++;
    context.requests.length = 0;
    context.db = context.connect({ dispatcher: recording });
  });
  afterEach(async () => {
    await Promise.all(clients.map((client) => client.close()));
    clients = [];
  });
  afterAll(async () => {
    await proxy?.stop();
    if (context.server) await context.server.stop();
    else await context.connect().deleteRecursive(collection);
    await Promise.all([...clients.map((client) => client.close()), agent.destroy()]);
  });
  return context;
}
