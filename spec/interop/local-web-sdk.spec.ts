import { startLocalFirestore, type LocalFirestore } from 'kindling-odm/local';
import { describeWithChromium } from './support/chromium';
import { webSdkInChromium, webSdkInNode, type WebScript, type WebSdk } from './support/web-sdk';

describe("the web SDK's Node build", () => webSdkTests(webSdkInNode));
describeWithChromium('the web SDK in Chromium', () => webSdkTests(webSdkInChromium));
describeWithChromium('the web SDK in Chromium, long polling', () =>
  webSdkTests(webSdkInChromium, { experimentalForceLongPolling: true }),
);

function webSdkTests(start: () => Promise<WebSdk>, settings = {}) {
  let server: LocalFirestore;
  let web: WebSdk;
  const run = <T>(script: WebScript<T>) => web.run(server.host, script, settings);

  beforeAll(async () => {
    server = await startLocalFirestore({ indexes: {} });
    web = await start();
  });
  beforeEach(() => server.reset());
  afterAll(async () => {
    await server.stop();
    await web?.close();
  });

  test('writes every type, which another client reads', async () => {
    const read = await run(async ({ sdk, db, other }) => {
      await sdk.setDoc(sdk.doc(db, 'c/é 😀:%#'), {
        plain: { text: '😀+&=%', whole: 1, half: 0.5, nan: NaN, none: null, list: [], map: {} },
        at: new sdk.Timestamp(-1, 2000),
        place: new sdk.GeoPoint(0, 1),
        bytes: sdk.Bytes.fromBase64String('Af8='),
        link: sdk.doc(db, 'c/b'),
        vector: sdk.vector([1, 0.5]),
      });
      const { plain, at, place, bytes, link, vector } = (await sdk.getDoc(sdk.doc(other, 'c/é 😀:%#'))).data()!;
      return [plain, at.seconds, at.nanoseconds, place.longitude, bytes.toBase64(), link.path, vector.toArray()];
    });
    const plain = { text: '😀+&=%', whole: 1, half: 0.5, nan: NaN, none: null, list: [], map: {} };
    expect(read).toEqual([plain, -1, 2000, 1, 'Af8=', 'c/b', [1, 0.5]]);
  });

  test('merges, transforms and deletes', async () => {
    const outcome = await run(async ({ sdk, db, other }) => {
      const [a, b] = [sdk.doc(db, 'c/a'), sdk.doc(db, 'c/b')];
      await sdk
        .writeBatch(db)
        .set(a, { n: 1, tags: ['x'], old: true })
        .set(b, {})
        .commit();
      await sdk.setDoc(a, { n: sdk.increment(2), at: sdk.serverTimestamp() }, { merge: true });
      await sdk.updateDoc(a, { tags: sdk.arrayUnion('y'), old: sdk.deleteField() });
      await sdk.deleteDoc(b);
      const { docs } = await sdk.getDocs(sdk.collection(other, 'c'));
      return docs.map((doc) => ({ ...doc.data(), at: doc.get('at') instanceof sdk.Timestamp }));
    });
    expect(outcome).toEqual([{ n: 3, tags: ['x', 'y'], at: true }]);
  });

  test('applies writes in order and once each, and goes on after one that is refused', async () => {
    const outcome = await run(async ({ sdk, db, other }) => {
      const append = (id: string, i: number) =>
        sdk.updateDoc(sdk.doc(db, 'c', id), { seen: sdk.arrayUnion(i), count: sdk.increment(1) });
      await sdk.setDoc(sdk.doc(db, 'c/a'), {});
      const writes = Array.from({ length: 30 }, (_, i) => append(i === 12 ? 'missing' : 'a', i));
      const codes = await Promise.all(writes.map((write) => write.catch(({ code }) => code)));
      return { refused: codes.filter(Boolean), ...(await sdk.getDoc(sdk.doc(other, 'c/a'))).data() };
    });
    const seen = Array.from({ length: 30 }, (_, i) => i).filter((i) => i !== 12);
    expect(outcome).toEqual({ refused: ['not-found'], seen, count: 29 });
  });

  test('writes and reads a batch of several megabytes', async () => {
    const lengths = await run(async ({ sdk, db, other }) => {
      const batch = sdk.writeBatch(db);
      for (let i = 0; i < 6; i++) batch.set(sdk.doc(db, `c/${i}`), { text: '€'.repeat(300_000) });
      await batch.commit();
      return (await sdk.getDocs(sdk.collection(other, 'c'))).docs.map((doc) => doc.get('text').length);
    });
    expect(lengths).toEqual(Array(6).fill(300_000));
  });

  test('hears its own write, pending and then confirmed', async () => {
    const seen = await run(async ({ sdk, db, watch }) => {
      const next = watch(sdk.collection(db, 'c'));
      await next();
      await sdk.addDoc(sdk.collection(db, 'c'), { at: sdk.serverTimestamp() });
      const snapshots = [await next(), await next()];
      return snapshots.map(({ metadata, docs }) => [metadata.hasPendingWrites, docs[0].get('at') !== null]);
    });
    expect(seen).toEqual([
      [true, false],
      [false, true],
    ]);
  });

  test("follows another client's writes, in a query with a limit and in one document", async () => {
    const seen = await run(async ({ sdk, db, other, watch }) => {
      const put = (id: string, n: number) => sdk.setDoc(sdk.doc(other, 'c', id), { n });
      const top = watch(sdk.query(sdk.collection(db, 'c'), sdk.orderBy('n', 'desc'), sdk.limit(2)));
      const ids = async () => (await top()).docs.map(({ id }) => id).join('');
      const steps = [await ids()];
      for (const [n, id] of ['a', 'b', 'c'].entries()) steps.push(await put(id, n).then(ids));
      const single = watch(sdk.doc(db, 'c/c'));
      const existed = (await single()).exists();
      await sdk.deleteDoc(sdk.doc(other, 'c/c'));
      return [...steps, await ids(), existed, (await single()).exists()];
    });
    expect(seen).toEqual(['', 'a', 'ba', 'cb', 'ba', true, false]);
  });

  test('sends what it wrote offline, and learns what it missed', async () => {
    const ids = await run(async ({ sdk, db, other, watch }) => {
      await sdk.setDoc(sdk.doc(other, 'c/gone'), {});
      const next = watch(sdk.collection(db, 'c'));
      await next();
      await sdk.disableNetwork(db);
      const offline = sdk.setDoc(sdk.doc(db, 'c/mine'), {});
      await sdk.writeBatch(other).delete(sdk.doc(other, 'c/gone')).set(sdk.doc(other, 'c/theirs'), {}).commit();
      await sdk.enableNetwork(db);
      await offline;
      const snapshots = [await next(), await sdk.getDocsFromServer(sdk.collection(other, 'c'))];
      return snapshots.map(({ docs }) => docs.map(({ id }) => id).join(' '));
    });
    expect(ids).toEqual(['mine theirs', 'mine theirs']);
  });

  test('of two transactions that have both read a document, one runs again', async () => {
    const outcome = await run(async ({ sdk, db, other }) => {
      let reads = 0;
      let release: () => void;
      const bothHaveRead = new Promise<void>((resolve) => (release = resolve));
      const raise = (client: typeof db) =>
        sdk.runTransaction(client, async (tx) => {
          await tx.get(sdk.doc(client, 'c/only-read'));
          const counter = await tx.get(sdk.doc(client, 'c/counter'));
          if (++reads === 2) release();
          await bothHaveRead;
          tx.set(counter.ref, { n: (counter.get('n') ?? 0) + 1 });
        });
      await Promise.all([raise(db), raise(other)]);
      return { reads, n: (await sdk.getDoc(sdk.doc(db, 'c/counter'))).get('n') };
    });
    expect(outcome).toEqual({ reads: 3, n: 2 });
  });

  test('queries and aggregates, and is told of a missing index', async () => {
    const outcome = await run(async ({ sdk, db, other }) => {
      for (const [n, id] of ['a', 'b', 'c'].entries()) await sdk.setDoc(sdk.doc(other, 'c', id), { n });
      const c = sdk.collection(db, 'c');
      const ids = (...clauses: any[]) =>
        sdk.getDocs(sdk.query(c, ...clauses)).then(
          ({ docs }) => docs.map(({ id }) => id).join(''),
          ({ code }) => code,
        );
      return [
        await ids(sdk.or(sdk.where('n', '==', 0), sdk.where('n', '==', 2))),
        await ids(sdk.orderBy('n'), sdk.endBefore(2), sdk.limitToLast(1)),
        await ids(sdk.where('m', '==', 1), sdk.orderBy('n')),
        (await sdk.getAggregateFromServer(c, { count: sdk.count(), mean: sdk.average('n') })).data(),
      ];
    });
    expect(outcome).toEqual(['ac', 'b', 'failed-precondition', { count: 3, mean: 1 }]);
  });

  test('retries a write that failNext makes unavailable, and reports one that it denies', async () => {
    server.failNext({ status: 'UNAVAILABLE', method: 'write' });
    server.failNext({ status: 'PERMISSION_DENIED', method: 'commit' });
    const outcome = await run(async ({ sdk, db, other }) => {
      const code = await sdk.setDoc(sdk.doc(db, 'c/denied'), {}).catch((error) => error.code);
      await sdk.setDoc(sdk.doc(db, 'c/stored'), {});
      return [code, ...(await sdk.getDocs(sdk.collection(other, 'c'))).docs.map(({ id }) => id)];
    });
    expect(outcome).toEqual(['permission-denied', 'stored']);
  });
}
