import { Firestore, Timestamp } from 'kindling-odm';
import { eachConformanceCase } from '../support/conformance';
import { current, doc, idOf, put } from './support/documents';
import { follow, idsOf } from './support/players';
import { pointAt, startScriptedGrpc } from './support/scripted-grpc';
import { ScriptedServer } from './support/scripted-server';
import { until } from './support/until';

let server: ScriptedServer;
let grpc: Awaited<ReturnType<typeof startScriptedGrpc>>;
let db: Firestore;

beforeEach(async () => void ([server, grpc] = await Promise.all([new ScriptedServer().start(), startScriptedGrpc()])));
afterEach(async () => {
  await db.close();
  await Promise.all([server.stop(), grpc.stop()]);
});

const plain = (document) => ({
  id: idOf(document),
  path: `C/${idOf(document)}`,
  data: { a: Number(document.fields.a.integerValue) },
  createTime: Timestamp.parse(document.createTime),
  updateTime: Timestamp.parse(document.updateTime),
});

describe.each(['webchannel', 'grpc'] as const)("Google's listen cases, through the public API and %s", (listenOver) => {
  eachConformanceCase('listen', async ({ responses, snapshots = [] as any[], isError }) => {
    db = new Firestore({
      projectId: 'projectID',
      emulatorHost: (listenOver === 'grpc' ? grpc : server).host,
      listenOver,
    });
    const seen = follow(db.collection('C').listen({ orderBy: { a: 'asc' } }));
    const session = await (listenOver === 'grpc' ? grpc.call(0) : server.session(0));
    // One more snapshot marks the end, so that a surplus one before it cannot go unnoticed.
    session.send(...responses, put(doc('end', 0)), current(), pointAt(99));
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
