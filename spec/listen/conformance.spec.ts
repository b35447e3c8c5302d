import { Firestore, Timestamp } from 'kindling-odm';
import { eachConformanceCase } from '../support/conformance';
import { current, doc, idOf, point, put } from './support/documents';
import { follow, idsOf } from './support/players';
import { ScriptedServer } from './support/scripted-server';
import { until } from './support/until';

let server: ScriptedServer;
let db: Firestore;

beforeEach(async () => {
  server = await new ScriptedServer().start();
  db = new Firestore({ projectId: 'projectID', emulatorHost: server.host });
});
afterEach(async () => {
  await db.close();
  await server.stop();
});

const plain = (document) => ({
  id: idOf(document),
  path: `C/${idOf(document)}`,
  data: { a: Number(document.fields.a.integerValue) },
  createTime: Timestamp.parse(document.createTime),
  updateTime: Timestamp.parse(document.updateTime),
});

describe("Google's listen cases, through the public API and a socket", () => {
  eachConformanceCase('listen', async ({ responses, snapshots = [] as any[], isError }) => {
    const seen = follow(db.collection('C').listen({ orderBy: { a: 'asc' } }));
    const session = await server.session(0);
    // One more snapshot marks the end, so that a surplus one before it cannot go unnoticed.
    session.send(...responses, put(doc('end', 0)), current(), point(99));
    await until(() => seen.errors.length > 0 || seen.snapshots.some((snapshot) => idsOf(snapshot).includes('end')));

    expect(seen.errors).toHaveLength(isError ? 1 : 0);
    expect(isError ? seen.snapshots : seen.snapshots.slice(0, -1)).toEqual(
      snapshots.map(({ docs = [], changes = [] as any[], readTime }) => ({
        models: docs.map(plain),
        changes: changes.map(({ kind, doc: document, oldIndex = 0, newIndex = 0 }) => ({
          type: kind.toLowerCase(),
          model: plain(document),
          oldIndex,
          newIndex,
        })),
        errors: [],
        readTime: Timestamp.parse(readTime),
      })),
    );
  });
});
