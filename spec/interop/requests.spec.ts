import {
  AggregateField,
  FieldPath,
  FieldValue,
  Filter,
  Timestamp as GoogleTimestamp,
  type Firestore as Sdk,
} from '@google-cloud/firestore';
import * as k from 'kindling-odm';
import { startLocalFirestore, type LocalFirestore } from 'kindling-odm/local';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Book } from '../support/models';
import { serverSdk } from './support/google-clients';

let server: LocalFirestore;
let db: k.Firestore;
let sdk: Sdk;
let recorded: unknown[] = [];

const ENUMS = {
  direction: ['', 'ASCENDING', 'DESCENDING'],
  setToServerValue: ['', 'REQUEST_TIME'],
  distanceMeasure: ['', 'EUCLIDEAN', 'COSINE', 'DOT_PRODUCT'],
  compositeFilter: ['', 'AND', 'OR'],
  unaryFilter: ['', '', 'IS_NAN', 'IS_NULL', 'IS_NOT_NAN', 'IS_NOT_NULL'],
  fieldFilter:
    ',LESS_THAN,LESS_THAN_OR_EQUAL,GREATER_THAN,GREATER_THAN_OR_EQUAL,EQUAL,NOT_EQUAL,ARRAY_CONTAINS,IN,ARRAY_CONTAINS_ANY,NOT_IN'.split(
      ',',
    ),
};

/** What a request means: without defaults, names of the caller's choice, or an order that carries no meaning. */
function meaningOf(body: string) {
  return JSON.parse(body, (key, value) => {
    if (key === 'nullValue') return null;
    if (key === 'transaction' || key === 'alias' || key === 'distanceResultField') return 'given';
    if (key === 'timestampValue' || key === 'updateTime') return String(k.Timestamp.parse(value));
    if (typeof value === 'number' && ENUMS[key]) return ENUMS[key][value];
    if (typeof value?.op === 'number') return { ...value, op: ENUMS[key][value.op] };
    if (key === 'fieldPaths') return value.length > 0 ? value.sort() : undefined;
    if (key === 'updateTransforms') return value.sort((a, b) => (a.fieldPath < b.fieldPath ? -1 : 1));
    const isDefault =
      (key === 'before' && !value) || (['fields', 'values'].includes(key) && Object.keys(value).length === 0);
    return isDefault ? undefined : value;
  });
}

const recorder = createServer(async (request, response) => {
  const body = Buffer.concat(await request.toArray()).toString();
  recorded.push([decodeURIComponent(request.url!.split('?')[0]), meaningOf(body)]);
  const answer = await fetch(`http://${server.host}${request.url}`, { method: 'POST', body });
  response.writeHead(answer.status, { 'content-type': 'application/json' }).end(await answer.text());
});

beforeAll(async () => {
  server = await startLocalFirestore();
  await new Promise<void>((resolve) => recorder.listen(0, '127.0.0.1', resolve));
  const host = `127.0.0.1:${(recorder.address() as AddressInfo).port}`;
  db = new k.Firestore({ projectId: 'demo', emulatorHost: host });
  sdk = serverSdk(host, 'demo');
});

afterAll(async () => {
  await Promise.all([db.close(), sdk.terminate()]);
  recorder.close().closeAllConnections();
  await server.stop();
});

const ours = () => db.collection<any>('c');
const theirs = () => sdk.collection('c');
const ignoreFailure = () => {};

test.each<[string, () => Promise<unknown>, () => Promise<unknown>]>([
  ['get', () => ours().get('a #?'), () => theirs().doc('a #?').get()],
  ['getMany', () => ours().getMany(['b', 'a']), () => sdk.getAll(theirs().doc('b'), theirs().doc('a'))],
  [
    'create of a model',
    () => db.repository(Book).create({ id: 'a', title: 'Dune', shelf: { row: 1 } }),
    () =>
      sdk.doc('books/a').create({
        title: 'Dune',
        number_of_pages: 0,
        status: 'd',
        tags: [],
        scores: {},
        shelf: { row_no: 1 },
        subtitle: null,
        createdAt: FieldValue.serverTimestamp(),
      }),
  ],
  [
    'save of an edited model',
    async () => {
      const book = await db.repository(Book).at('c').getOrFail('a');
      book.$transforms.set('pages', k.increment(1));
      await db
        .repository(Book)
        .at('c')
        .save(Object.assign(book, { isbn: undefined, scores: { 'x.y': 1 } }));
    },
    async () => {
      const { ref } = await theirs().doc('a').get();
      await ref.update(
        'isbn',
        FieldValue.delete(),
        new FieldPath('scores', 'x.y'),
        1,
        'number_of_pages',
        FieldValue.increment(1),
      );
    },
  ],
  [
    'set',
    () => ours().set('a', { d: new Date(5), m: { at: k.serverTimestamp() }, e: {} }),
    () =>
      theirs()
        .doc('a')
        .set({ d: new Date(5), m: { at: FieldValue.serverTimestamp() }, e: {} }),
  ],
  [
    'merge',
    () => ours().set('a', { m: { 'x.y': 1, gone: k.deleteField() }, e: {}, n: k.decrement(2) }, { merge: true }),
    () =>
      theirs()
        .doc('a')
        .set({ m: { 'x.y': 1, gone: FieldValue.delete() }, e: {}, n: FieldValue.increment(-2) }, { merge: true }),
  ],
  [
    'mergeFields',
    () => ours().set('a', { m: { x: 1, y: 2 }, n: 1 }, { mergeFields: ['m.x'] }),
    () =>
      theirs()
        .doc('a')
        .set({ m: { x: 1, y: 2 }, n: 1 }, { mergeFields: ['m.x'] }),
  ],
  [
    'update',
    () =>
      ours().update('a', {
        'm.2fa-mode': 1.5,
        l: k.arrayUnion({ a: 1 }),
        r: k.arrayRemove(null),
        o: { p: k.increment(0.5) },
      }),
    () =>
      theirs()
        .doc('a')
        .update({
          'm.2fa-mode': 1.5,
          l: FieldValue.arrayUnion({ a: 1 }),
          r: FieldValue.arrayRemove(null),
          o: { p: FieldValue.increment(0.5) },
        }),
  ],
  [
    'delete with a precondition',
    () =>
      ours()
        .delete('a', { ifUpdateTime: new k.Timestamp(1, 2000) })
        .catch(ignoreFailure),
    () =>
      theirs()
        .doc('a')
        .delete({ lastUpdateTime: new GoogleTimestamp(1, 2000) })
        .catch(ignoreFailure),
  ],
  [
    'a batch',
    () =>
      db.batch((batch) =>
        Promise.all([ours().in(batch).set('x', {}), ours().in(batch).delete('a', { mustExist: true })]),
      ),
    () => sdk.batch().set(theirs().doc('x'), {}).delete(theirs().doc('a'), { exists: true }).commit(),
  ],
  [
    'a transaction',
    () =>
      db.transaction(async (tx) => [
        await ours().in(tx).get('a'),
        await ours().in(tx).find(),
        await ours().in(tx).update('a', { n: 2 }),
      ]),
    () =>
      sdk.runTransaction(async (tx) => [
        await tx.get(theirs().doc('a')),
        await tx.get(theirs()),
        tx.update(theirs().doc('a'), { n: 2 }),
      ]),
  ],
  [
    'ranges and special values',
    () =>
      ours().find({
        where: { a: k.between(1, 2), b: k.gt('x'), c: k.lt(new Date(0)), d: null, e: NaN, f: k.ne(null) },
      }),
    () =>
      theirs()
        .where('a', '>=', 1)
        .where('a', '<=', 2)
        .where('b', '>', 'x')
        .where('c', '<', new Date(0))
        .where('d', '==', null)
        .where('e', '==', NaN)
        .where('f', '!=', null)
        .get(),
  ],
  [
    'or, lists and ids',
    () =>
      ours().find({
        where: k.or({ [k.DOCUMENT_ID]: k.oneOf(['a', 'b']) }, { l: k.contains(1), n: 1 }, { l: k.containsAny([2]) }),
      }),
    () =>
      theirs()
        .where(
          Filter.or(
            Filter.where(FieldPath.documentId(), 'in', ['a', 'b']),
            Filter.and(Filter.where('l', 'array-contains', 1), Filter.where('n', '==', 1)),
            Filter.where('l', 'array-contains-any', [2]),
          ),
        )
        .get(),
  ],
  [
    'noneOf, select and offset',
    () => ours().find({ where: { n: k.noneOf([1]) }, select: ['m.x'], offset: 1, limit: 2 }),
    () => theirs().where('n', 'not-in', [1]).select('m.x').offset(1).limit(2).get(),
  ],
  [
    'limitToLast between cursors',
    () => ours().find({ orderBy: [{ n: 'asc' }, { m: 'desc' }], startAfter: [1], endAt: [5, 'x'], limitToLast: 2 }),
    () => theirs().orderBy('n').orderBy('m', 'desc').startAfter(1).endAt(5, 'x').limitToLast(2).get(),
  ],
  [
    'a document as a cursor, under inequalities',
    async () =>
      ours().find({
        where: { title: k.gt(''), isbn: k.ne('') },
        orderBy: { n: 'desc' },
        startAfter: await ours().getOrFail('a'),
      }),
    async () =>
      theirs()
        .where('title', '>', '')
        .where('isbn', '!=', '')
        .orderBy('n', 'desc')
        .startAfter(await theirs().doc('a').get())
        .get(),
  ],
  ['a subcollection', () => db.collection('c/{id}/sub', { id: 'x:y' }).find(), () => sdk.collection('c/x:y/sub').get()],
  [
    'a collection group',
    () => db.collectionGroup<any>('sub').find({ where: { [k.DOCUMENT_ID]: 'c/a/sub/b' } }),
    () => sdk.collectionGroup('sub').where(FieldPath.documentId(), '==', 'c/a/sub/b').get(),
  ],
  [
    'count',
    () => ours().count({ where: { n: 1 }, limit: 5 }),
    () => theirs().where('n', '==', 1).limit(5).count().get(),
  ],
  [
    'sum and average',
    () => ours().aggregate({ sum: ['n'], average: ['n'] }),
    () =>
      theirs()
        .aggregate({ s: AggregateField.sum('n'), a: AggregateField.average('n') })
        .get(),
  ],
  [
    'nearest',
    () => ours().nearest({ field: 'v', vector: [1, 2], distance: 'cosine', limit: 3, where: { n: 1 } }),
    () =>
      theirs()
        .where('n', '==', 1)
        .findNearest({
          vectorField: 'v',
          queryVector: [1, 2],
          distanceMeasure: 'COSINE',
          limit: 3,
          distanceResultField: 'd',
        })
        .get(),
  ],
])("%s means the same as from Google's SDK", async (_name, ...calls) => {
  const sent: unknown[][] = [];
  for (const call of calls) {
    server.reset();
    await ours().set('a', { title: 'Dune', isbn: 'i', n: 1 });
    sent.push((recorded = []));
    await call();
    recorded = [];
  }
  expect(sent[0]).not.toEqual([]);
  expect(sent[0]).toEqual(sent[1]);
});
