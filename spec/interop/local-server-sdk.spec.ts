import * as cloud from '@google-cloud/firestore';
import * as admin from 'firebase-admin/firestore';
import { startLocalFirestore, type LocalFirestore } from 'kindling-odm/local';
import { adminSdk, grpcSdk, serverSdk } from './support/google-clients';

describe.each([
  ['@google-cloud/firestore over REST', serverSdk, cloud],
  ['@google-cloud/firestore over gRPC', grpcSdk, cloud],
  ['firebase-admin', adminSdk, admin as unknown as typeof cloud],
])('%s', (_client, connect, { AggregateField, FieldPath, FieldValue, Filter, GeoPoint, Timestamp }) => {
  let server: LocalFirestore;
  let db: cloud.Firestore;

  beforeAll(async () => {
    server = await startLocalFirestore();
    db = connect(server.host, 'demo');
  });
  beforeEach(() => server.reset());
  afterAll(async () => {
    await db.terminate();
    await server.stop();
  });

  const range = (length: number) => Array.from({ length }, (_, i) => i);
  const dataOf = async (path: string) => (await db.doc(path).get()).data();
  const idsOf = async (query) => (await query.get()).docs.map(({ id }) => id).join(' ');
  const seed = (documents: Record<string, object>) =>
    Object.entries(documents)
      .reduce((batch, [path, data]) => batch.set(db.doc(path), data), db.batch())
      .commit();

  test('creates, reads, updates and deletes', async () => {
    const ref = db.doc('c/é 😀:%#');
    const data = {
      ...{ text: '😀', whole: 1, half: 0.5, nan: NaN, endless: -Infinity, none: null, list: [], map: {}, '!.\\`': 1 },
      ...{ at: new Timestamp(1, 2000), place: new GeoPoint(0, 0), bytes: Buffer.from([1, 255]) },
    };
    const { writeTime } = await ref.create(data);
    expect((await ref.get()).data()).toEqual(data);
    await expect(ref.create({})).rejects.toMatchObject({ code: 6 });
    await ref.update({ 'map.x': 1, text: FieldValue.delete() }, { lastUpdateTime: writeTime });
    await expect(ref.delete({ lastUpdateTime: writeTime })).rejects.toMatchObject({ code: 9 });
    await ref.set({ map: { y: 2 } }, { merge: true });
    const [masked, missing] = await db.getAll(ref, db.doc('c/none'), { fieldMask: ['map', 'text'] });
    expect([masked.data(), missing.exists]).toEqual([{ map: { x: 1, y: 2 } }, false]);
    await ref.delete();
    await expect(ref.update({ a: 1 })).rejects.toThrow('No document to update');
    expect(await db.batch().commit()).toEqual([]);
  });

  test('transforms', async () => {
    await seed({ 'c/a': { n: 1, more: [1], fewer: [1, 2] } });
    const { writeTime } = await db.doc('c/a').update({
      n: FieldValue.increment(0.5),
      more: FieldValue.arrayUnion(1, 2),
      fewer: FieldValue.arrayRemove(1),
      'm.at': FieldValue.serverTimestamp(),
    });
    const at = Timestamp.fromMillis(writeTime.toMillis());
    expect(await dataOf('c/a')).toEqual({ n: 1.5, more: [1, 2], fewer: [2], m: { at } });
  });

  describe('transactions', () => {
    test('twenty on one counter get through in the default five attempts', async () => {
      const ref = db.doc('c/counter');
      const raise = () =>
        db.runTransaction(async (tx) => void tx.set(ref, { n: ((await tx.get(ref)).get('n') ?? 0) + 1 }));
      await Promise.all(range(20).map(raise));
      expect(await dataOf('c/counter')).toEqual({ n: 20 });
    });

    test('of two that have both read a document, one runs again', async () => {
      let attempts = 0;
      let reads = 0;
      let release: () => void;
      const bothHaveRead = new Promise<void>((resolve) => (release = resolve));
      const mark = (key: string) =>
        db.runTransaction(async (tx) => {
          attempts++;
          await tx.get(db.doc('c/a'));
          if (++reads === 2) release();
          await bothHaveRead;
          tx.set(db.doc('c/a'), { [key]: true }, { merge: true });
        });
      await Promise.all([mark('x'), mark('y')]);
      expect([attempts, await dataOf('c/a')]).toEqual([3, { x: true, y: true }]);
    });

    test('begin with a query or a count, and read the past', async () => {
      const { writeTime: readTime } = await db.doc('c/a').set({ n: 1 });
      await seed({ 'c/a': { n: 2 }, 'c/b': {} });
      const c = db.collection('c');
      expect((await db.runTransaction((tx) => tx.get(c))).size).toBe(2);
      expect((await db.runTransaction((tx) => tx.get(db.collection('empty')))).size).toBe(0);
      expect((await db.runTransaction((tx) => tx.get(c.count()))).data().count).toBe(2);
      expect((await db.runTransaction((tx) => tx.get(c.doc('a')), { readOnly: true })).get('n')).toBe(2);
      const past = await db.runTransaction((tx) => tx.get(c), { readOnly: true, readTime });
      expect(past.docs.map((document) => document.data())).toEqual([{ n: 1 }]);
    });
  });

  describe('queries', () => {
    const c = () => db.collection('c');
    beforeEach(() =>
      seed({
        'c/a': { n: 3, tags: ['x'] },
        'c/b': { n: 1, tags: ['y'] },
        'c/c': { n: 2, tags: ['x', 'y'] },
        'c/d': { n: null },
        'c/a/c/e': { n: 4 },
        'c/gone/notes/f': {},
      }),
    );

    test('cursors, limits and offsets', async () => {
      const byN = c().orderBy('n');
      expect(await idsOf(byN.startAfter(1).endAt(3))).toBe('c a');
      expect(await idsOf(byN.startAt(await db.doc('c/c').get()))).toBe('c a');
      expect(await idsOf(byN.limitToLast(2))).toBe('c a');
      expect(await idsOf(byN.offset(1).limit(2).select())).toBe('b c');
      expect(await idsOf(byN.offset(9))).toBe('');
      // The SDK inside firebase-admin 13 does not send a limit of 0.
      if (connect !== adminSdk) expect(await idsOf(byN.limit(0))).toBe('');
    });

    test('filters and OR', async () => {
      expect(
        await idsOf(c().where(Filter.or(Filter.where('n', '==', 1), Filter.where('tags', 'array-contains', 'x')))),
      ).toBe('a b c');
      expect(await idsOf(c().where('n', '==', null))).toBe('d');
      expect(await idsOf(c().where('n', 'not-in', [1]))).toBe('c a');
      expect(await idsOf(c().where('n', 'not-in', [null]))).toBe('');
      expect(await idsOf(c().where('tags', 'in', [['y']]))).toBe('b');
      expect(await idsOf(c().where(FieldPath.documentId(), 'in', ['b', 'd']))).toBe('b d');
    });

    test('aggregations', async () => {
      const figures = {
        count: AggregateField.count(),
        sum: AggregateField.sum('n'),
        mean: AggregateField.average('n'),
      };
      expect((await c().aggregate(figures).get()).data()).toEqual({ count: 4, sum: 6, mean: 2 });
      expect((await c().where('n', '>', 9).aggregate(figures).get()).data()).toEqual({ count: 0, sum: 0, mean: null });
    });

    test('plans and analyses, of queries, counts and vector searches', async () => {
      const search = c().findNearest({ vectorField: 'v', queryVector: [1], limit: 1, distanceMeasure: 'COSINE' });
      for (const [query, resultsReturned, readOperations] of [
        [c().where('n', '>', 1), 2, 2],
        [c().where('n', '>', 9), 0, 1],
        [c().count(), 1, 1],
        [search, 0, 1],
      ] as const) {
        const planned = await query.explain();
        expect(planned).toMatchObject({ snapshot: null, metrics: { executionStats: null } });
        expect(planned.metrics.planSummary.indexesUsed).toEqual([
          { query_scope: 'Collection', properties: expect.any(String) },
        ]);
        const { snapshot, metrics } = await query.explain({ analyze: true });
        expect(snapshot).not.toBeNull();
        expect(metrics.executionStats).toMatchObject({ resultsReturned, readOperations });
        expect(metrics.executionStats!.debugStats).toHaveProperty('index_entries_scanned');
      }
    });

    test('collection groups', async () => {
      expect(await idsOf(db.collectionGroup('c').where('n', '>', 2))).toBe('a e');
      expect(await idsOf(db.collectionGroup('c').orderBy(FieldPath.documentId()).startAfter('c/a').endAt('c/b'))).toBe(
        'e b',
      );
    });

    test('listing, across pages', async () => {
      expect((await c().listDocuments()).map(({ id }) => id)).toEqual(['a', 'b', 'c', 'd', 'gone']);
      await seed(
        Object.fromEntries(
          range(400).flatMap((i) => [
            [`many/${i}`, {}],
            [`c/b/${i}/x`, {}],
          ]),
        ),
      );
      expect((await db.listCollections()).map(({ id }) => id)).toEqual(['c', 'many']);
      expect(await db.collection('many').listDocuments()).toHaveLength(400);
      expect(await db.doc('c/b').listCollections()).toHaveLength(400);
    });

    test('recursiveDelete takes a document or a collection, and spares the neighbours', async () => {
      await seed({ 'cc/a': {}, 'c/__id-5__': {}, 'b/z': {} });
      await db.recursiveDelete(db.doc('c/a'));
      expect(await idsOf(db.collectionGroup('c'))).toBe('__id-5__ b c d');
      await db.recursiveDelete(c());
      expect((await db.listCollections()).map(({ id }) => id)).toEqual(['b', 'cc']);
    });
  });

  test('BulkWriter reports each write by itself', async () => {
    await seed({ 'c/0': {} });
    const writer = db.bulkWriter({ throttling: false });
    const outcomes = range(50).map((i) =>
      writer.create(db.doc(`c/${i}`), { i }).then(
        () => 'stored',
        ({ code }) => code,
      ),
    );
    await writer.close();
    expect(await Promise.all(outcomes)).toEqual([6, ...Array(49).fill('stored')]);
    expect((await db.collection('c').count().get()).data().count).toBe(50);
  });

  test('vectors are stored and searched', async () => {
    await seed({
      'c/far': { v: FieldValue.vector([4, 4]) },
      'c/near': { v: FieldValue.vector([1, -0.1]) },
      'c/list': { v: [1, 0] },
    });
    const search = { vectorField: 'v', queryVector: [1, 0], limit: 5, distanceMeasure: 'EUCLIDEAN' as const };
    const { docs } = await db
      .collection('c')
      .findNearest({ ...search, distanceResultField: 'd' })
      .get();
    expect(docs.map((document) => [document.get('v').toArray(), document.get('d')])).toEqual([
      [[1, -0.1], 0.1],
      [[4, 4], 5],
    ]);
    expect(await idsOf(db.collection('c').findNearest({ ...search, distanceThreshold: 1 }))).toBe('near');
  });

  test('a named database is one of its own', async () => {
    const named = connect(server.host, 'demo', { databaseId: 'named' });
    await named.doc('c/a').set({ n: 1 });
    expect([(await named.doc('c/a').get()).data(), await dataOf('c/a')]).toEqual([{ n: 1 }, undefined]);
    await named.terminate();
  });

  test('partitions cover a collection group, each document once', async () => {
    const paths = range(30).map((i) => `top/${i % 3}/c/${i}`);
    await seed(Object.fromEntries(paths.map((path) => [path, {}])));
    const parts: string[][] = [];
    for await (const partition of db.collectionGroup('c').getPartitions(3)) {
      parts.push((await partition.toQuery().get()).docs.map(({ ref }) => ref.path));
    }
    expect(parts.map((part) => part.length)).toEqual([10, 10, 10]);
    expect(parts.flat().sort()).toEqual(paths.sort());
  });
});
