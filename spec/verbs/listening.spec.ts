import { Firestore, gt, type FirestoreOptions } from 'kindling-odm';
import { Agent } from 'undici';
import { isolateEnvironment } from '../auth/fixtures';
import { current, doc, point, put } from '../listen/support/documents';
import { follow, idsOf } from '../listen/support/players';
import { ScriptedServer } from '../listen/support/scripted-server';

/** A metadata server that is away until it has been asked `awayFor` times. No request is made. */
const mockMachine = { awayFor: 0 };
jest.mock('google-auth-library', () => ({
  gcpMetadata: {
    isAvailable: async () => mockMachine.awayFor-- <= 0,
    resetIsAvailableCache() {},
    project: async () => 'projectID',
  },
  Compute: class {
    credentials = {};
    getAccessToken = async () => ({ token: 'of-machine' });
  },
}));

let server: ScriptedServer;
let db: Firestore;

isolateEnvironment();
beforeEach(async () => void (server = await new ScriptedServer().start()));
afterEach(async () => {
  await db.close();
  await server.stop();
});

function collectionOf(options: FirestoreOptions = {}) {
  db = new Firestore({ projectId: 'projectID', emulatorHost: server.host, retry: { initialDelayMs: 2 }, ...options });
  return db.collection('C');
}

describe('on a server that implies no order', () => {
  test.each<[object, string]>([
    [{ limit: 2 }, '__name__ ASCENDING'],
    [{ where: { z: gt(1), a: gt(1) }, limit: 2 }, 'a ASCENDING, z ASCENDING, __name__ ASCENDING'],
    [{ where: { z: gt(1) }, orderBy: { a: 'desc' } }, 'a DESCENDING, z DESCENDING, __name__ DESCENDING'],
    [{ orderBy: { a: 'asc' }, limitToLast: 2 }, 'a DESCENDING, __name__ DESCENDING'],
  ])('a listener sends the whole order of %j', async (query, expected) => {
    collectionOf().listen(query);
    const { orderBy } = (await server.session(0)).targets[0].query.structuredQuery;
    expect(orderBy.map(({ field, direction }) => `${field.fieldPath} ${direction}`).join(', ')).toBe(expected);
  });

  test.each<[FirestoreOptions['edition'], object, string]>([
    ['standard', {}, '__id9__,__id10__,7,B,a'],
    ['enterprise', {}, '7,B,__id10__,__id9__,a'],
    ['enterprise', { orderBy: { a: 'desc' } }, 'a,__id9__,__id10__,B,7'],
  ])('ids sort as they do on %s, under %j', async (edition, query, expected) => {
    const seen = follow(collectionOf({ edition }).listen(query));
    const shuffled = ['a', '__id10__', '7', '__id9__', 'B'].map((id) => put(doc(id, 1)));
    (await server.session(0)).send(...shuffled, current(), point(1));
    expect(idsOf(await seen.next())).toBe(expected);
  });
});

test('a dispatcher needs nothing but `dispatch`', async () => {
  const agent = new Agent();
  const seen = follow(collectionOf({ dispatcher: { dispatch: agent.dispatch.bind(agent) } }).listen());
  const session = await server.session(0);
  session.send(put(doc('a', 1)), current(), point(1));
  expect(idsOf(await seen.next())).toBe('a');
  await db.close().finally(() => agent.destroy());
  expect(session.terminated).toBe(true);
});

test.each([
  ['its token', 'projectID'],
  ['its project too', undefined],
])('on Google Cloud, a listener waits for a metadata server that has %s', async (_, projectId) => {
  process.env.K_SERVICE = 'shop';
  delete process.env.METADATA_SERVER_DETECTION;
  mockMachine.awayFor = 3;
  const seen = follow(collectionOf({ projectId, emulatorHost: '', endpoint: `http://${server.host}` }).listen());
  const session = await server.session(0);
  session.send(put(doc('a', 1)), current(), point(1));
  expect(idsOf(await seen.next())).toBe('a');
  expect(session.headers).toContain('Authorization:Bearer of-machine\r\n');
});
