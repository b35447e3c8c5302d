import * as lite from 'firebase/firestore/lite';
import { startLocalFirestore, type LocalFirestore } from 'kindling-odm/local';
import { liteSdk } from './support/google-clients';

let server: LocalFirestore;
let client: ReturnType<typeof liteSdk>;

beforeAll(async () => {
  lite.setLogLevel('silent');
  server = await startLocalFirestore();
  client = liteSdk(server.host, 'demo');
});
beforeEach(() => server.reset());
afterAll(async () => {
  await client.close();
  await server.stop();
});

const doc = (path: string) => lite.doc(client.db, path);
const c = (...constraints) => lite.query(lite.collection(client.db, 'c'), ...constraints);
const dataOf = async (path: string) => (await lite.getDoc(doc(path))).data();
const idsOf = async (query) => (await lite.getDocs(query)).docs.map(({ id }) => id).join(' ');

test('creates, reads, updates and deletes', async () => {
  const data = {
    ...{ text: '😀', whole: 1, half: 0.5, nan: NaN, none: null, list: [], map: {} },
    ...{ at: new lite.Timestamp(1, 2000), place: new lite.GeoPoint(0, 1), bytes: lite.Bytes.fromBase64String('+/8=') },
  };
  const { path } = await lite.addDoc(lite.collection(client.db, 'c'), { ...data, zero: -0 });
  expect(await dataOf(path)).toEqual({ ...data, zero: 0 });
  await lite.updateDoc(doc(path), { 'map.x': 1, zero: lite.deleteField() });
  await lite.setDoc(doc(path), { map: { y: 2 } }, { merge: true });
  expect(await dataOf(path)).toEqual({ ...data, map: { x: 1, y: 2 } });
  await lite.deleteDoc(doc(path));
  expect(await dataOf(path)).toBeUndefined();
  await expect(lite.updateDoc(doc(path), { a: 1 })).rejects.toMatchObject({ code: 'not-found' });
});

test('transforms', async () => {
  await lite.setDoc(doc('c/a'), { n: 1, more: [1], fewer: [1, 2] });
  await lite.updateDoc(doc('c/a'), {
    n: lite.increment(2),
    more: lite.arrayUnion(1, 2),
    fewer: lite.arrayRemove(1),
    at: lite.serverTimestamp(),
  });
  expect(await dataOf('c/a')).toEqual({ n: 3, more: [1, 2], fewer: [2], at: expect.any(lite.Timestamp) });
});

test('a transaction runs again when a document that it only read has changed', async () => {
  await lite.setDoc(doc('c/source'), { n: 1 });
  let attempts = 0;
  await lite.runTransaction(client.db, async (tx) => {
    const source = await tx.get(doc('c/source'));
    await tx.get(doc('c/absent'));
    if (++attempts === 1) await lite.setDoc(doc('c/source'), { n: 2 });
    tx.set(doc('c/copy'), source.data()!);
  });
  expect([attempts, await dataOf('c/copy')]).toEqual([2, { n: 2 }]);
});

describe('queries', () => {
  beforeEach(() => {
    const batch = lite.writeBatch(client.db);
    for (const [path, n] of Object.entries({ 'c/a': 3, 'c/b': 1, 'c/c': 2, 'c/é #/c/d': 4 }))
      batch.set(doc(path), { n });
    return batch.commit();
  });

  test('list a collection, a subcollection and a group', async () => {
    expect(await idsOf(c())).toBe('a b c');
    expect(await idsOf(lite.collection(client.db, 'c/é #/c'))).toBe('d');
    expect(await idsOf(lite.query(lite.collectionGroup(client.db, 'c'), lite.where('n', '>', 2)))).toBe('a d');
  });

  test('cursors and limits', async () => {
    expect(await idsOf(c(lite.orderBy('n'), lite.startAfter(1), lite.endBefore(3)))).toBe('c');
    expect(await idsOf(c(lite.orderBy('n', 'desc'), lite.startAt(await lite.getDoc(doc('c/c')))))).toBe('c b');
    expect(await idsOf(c(lite.orderBy('n'), lite.limitToLast(2)))).toBe('c a');
  });

  test('OR', async () => {
    expect(await idsOf(c(lite.or(lite.where('n', '==', 1), lite.where('n', '>', 2))))).toBe('b a');
  });

  test('aggregations', async () => {
    const figures = await lite.getAggregate(c(), { count: lite.count(), sum: lite.sum('n'), mean: lite.average('n') });
    expect(figures.data()).toEqual({ count: 3, sum: 6, mean: 2 });
  });
});
