// What Google's server SDKs do only over gRPC. The calls that REST has too are in local-server-sdk.spec.ts.
import { execFile } from 'node:child_process';
import { EventEmitter, on } from 'node:events';
import { promisify } from 'node:util';
import type { DocumentReference, Firestore, Query } from '@google-cloud/firestore';
import { Firestore as Kindling } from 'kindling-odm';
import { startLocalFirestore, type LocalFirestore } from 'kindling-odm/local';
import { adminSdk, grpcSdk } from './support/google-clients';
import { webSdkInNode } from './support/web-sdk';

const range = (length: number) => Array.from({ length }, (_, i) => i);
const changesOf = (snapshot) => snapshot.docChanges().map(({ type, doc }) => `${type} ${doc.id}`);

describe.each([
  ['@google-cloud/firestore', grpcSdk, "new (require('@google-cloud/firestore').Firestore)({ projectId: 'demo' })"],
  ['firebase-admin', adminSdk, "require('firebase-admin').initializeApp({ projectId: 'demo' }).firestore()"],
])('%s over gRPC', (_client, connect, construction) => {
  let server: LocalFirestore;
  let db: Firestore;
  const unsubscribes: (() => void)[] = [];

  beforeEach(async () => {
    server = await startLocalFirestore({ indexes: {} });
    db = connect(server.host, 'demo');
  });
  afterEach(async () => {
    for (const unsubscribe of unsubscribes.splice(0)) unsubscribe();
    await db.terminate();
    await server.stop();
  });

  /** Listens, and gives a function that resolves to the next snapshot. */
  function watch(target: Query | DocumentReference): () => Promise<any> {
    const events = new EventEmitter();
    const snapshots = on(events, 'snapshot');
    const emit = (name: string) => (value: unknown) => void events.emit(name, value);
    unsubscribes.push(target.onSnapshot(emit('snapshot'), emit('error')));
    return async () => (await snapshots.next()).value[0];
  }

  describe('onSnapshot', () => {
    test('follows a document from before it exists until after', async () => {
      const ref = db.doc('c/😀');
      const next = watch(ref);
      expect((await next()).exists).toBe(false);
      const { writeTime } = await ref.set({ n: 1 });
      const created = await next();
      expect([created.data(), created.updateTime]).toEqual([{ n: 1 }, writeTime]);
      await ref.delete();
      expect((await next()).exists).toBe(false);
    });

    test('follows a query as documents enter, change and leave, a commit at a time', async () => {
      const [a, b, c] = ['a', 'b', 'c'].map((id) => db.doc(`c/${id}`));
      const next = watch(db.collection('c').where('n', '>', 0).orderBy('n').limitToLast(2));
      expect((await next()).empty).toBe(true);
      await db.batch().set(a, { n: 1 }).set(b, { n: 2 }).set(c, { n: 3 }).commit();
      expect(changesOf(await next())).toEqual(['added b', 'added c']);
      await b.update({ n: 4 });
      expect(changesOf(await next())).toEqual(['modified b']);
      await c.update({ n: 0 });
      expect(changesOf(await next())).toEqual(['removed c', 'added a']);
    });

    test('serves more listeners than fit on one connection', async () => {
      const listeners = range(120).map(() => watch(db.collectionGroup('c')));
      await Promise.all(listeners.map((next) => next()));
      await db.doc('top/a/c/b').set({});
      const snapshots = await Promise.all(listeners.map((next) => next()));
      expect(snapshots.flatMap(changesOf)).toEqual(Array(120).fill('added b'));
    });

    test('reconnects after a passing failure, and is told of a lasting one', async () => {
      server.failNext({ status: 'UNAVAILABLE', method: 'listen' });
      expect((await watch(db.collection('c'))()).empty).toBe(true);
      await expect(watch(db.collection('c').where('a', '==', 1).orderBy('b'))()).rejects.toThrow('requires an index');
    });

    test('outlives a restart of the server, and forgets what the old one held', async () => {
      await db.doc('c/old').set({});
      const next = watch(db.collection('c'));
      await next();
      await server.stop();
      const seed = [JSON.stringify({ path: 'c/new', fields: {} })];
      server = await startLocalFirestore({ port: Number(server.host.split(':')[1]), seed });
      expect(changesOf(await next())).toEqual(['removed old', 'added new']);
    });

    test("hears this package's writes, which reads the SDK's in turn", async () => {
      const kindling = new Kindling({ projectId: 'demo', emulatorHost: server.host });
      const data = { text: 'é😀', numbers: [1, 0.5], map: { none: null } };
      const next = watch(db.doc('c/a'));
      await next();
      await kindling.collection('c').set('a', data);
      await db.doc('c/b').set((await next()).data());
      expect((await kindling.collection('c').getOrFail('b')).data).toEqual(data);
      await kindling.close();
    });
  });

  test('sends and streams megabytes, and is refused at once past the limit', async () => {
    const commit = (count: number) =>
      range(count)
        .reduce((batch, i) => batch.set(db.doc(`c/${i}`), { text: 'x'.repeat(1_000_000) }), db.batch())
        .commit();
    await expect(commit(12)).rejects.toMatchObject({ code: 3, details: expect.stringContaining('exceeds the limit') });
    await commit(10);
    const lengths: number[] = [];
    for await (const document of db.collection('c').stream() as any) lengths.push(document.get('text').length);
    expect(lengths).toEqual(Array(10).fill(1_000_000));
  });

  test('retries what failNext makes unavailable, and reports what it denies', async () => {
    server.failNext({ status: 'UNAVAILABLE', method: 'commit' });
    await db.doc('c/a').create({ n: 1 });
    server.failNext({ status: 'PERMISSION_DENIED', method: 'batchWrite' });
    const writer = db.bulkWriter();
    const refused = writer.delete(db.doc('c/a')).catch(({ code }) => code);
    await writer.close();
    expect([await refused, (await db.doc('c/a').get()).data()]).toEqual([7, { n: 1 }]);
  });

  test('builds a bundle, from which the web SDK goes on', async () => {
    await db.batch().set(db.doc('c/kept'), {}).set(db.doc('c/gone'), {}).commit();
    const bundle = db.bundle('b').add('all', await db.collection('c').get());
    await db.batch().set(db.doc('c/new'), {}).delete(db.doc('c/gone')).commit();
    const web = await webSdkInNode();
    const ids = await web.run(server.host, async ({ sdk, db: client, watch: watchWeb }) => {
      await sdk.loadBundle(client, bundle.build().toString());
      const query = (await sdk.namedQuery(client, 'all'))!;
      const snapshots = [await sdk.getDocsFromCache(query), await watchWeb(query)()];
      return snapshots.map(({ docs }) => docs.map(({ id }) => id).join(' '));
    });
    expect(ids).toEqual(['gone kept', 'kept new']);
  });

  test('works in a process whose only setting is FIRESTORE_EMULATOR_HOST, which then exits', async () => {
    const script = `
      const ref = ${construction}.doc('c/a');
      ref.set({ n: 1 }).then(() => {
        const unsubscribe = ref.onSnapshot((snapshot) => (console.log(snapshot.get('n')), unsubscribe()));
      });`;
    const env = {
      FIRESTORE_EMULATOR_HOST: server.host.replace('127.0.0.1', 'localhost'),
      METADATA_SERVER_DETECTION: 'none',
    };
    const { stdout } = await promisify(execFile)(process.execPath, ['-e', script], { cwd: __dirname, env });
    expect(stdout).toBe('1\n');
  });
});
