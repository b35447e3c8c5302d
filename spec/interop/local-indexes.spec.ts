import { AggregateField, FieldPath, Filter, type Firestore } from '@google-cloud/firestore';
import { startLocalFirestore } from 'kindling-odm/local';
import { serverSdk } from './support/google-clients';
import { validateIndexFile } from './support/index-validator';

function queriesOf(db: Firestore) {
  const [books, reviews] = [db.collection('books'), db.collectionGroup('reviews')];
  const search = { vectorField: 'embedding', queryVector: [1, 2, 3], limit: 3, distanceMeasure: 'COSINE' as const };
  return [
    books.where('status', '==', 'draft').orderBy('pages', 'desc'),
    books.where('tags', 'array-contains', 'sea').where('year', '>', 1950),
    books.where(Filter.or(Filter.where('a', '==', 1), Filter.where('b', '==', 1))).orderBy(new FieldPath('c-d', 'e')),
    books.orderBy(FieldPath.documentId(), 'desc'),
    books.where('status', '==', 'draft').aggregate({ pages: AggregateField.sum('pages') }),
    reviews.where('stars', '>=', 4),
    reviews.where('labels', 'array-contains', 'spam'),
    reviews.where('user', '==', 'ann').orderBy('at'),
    books.findNearest(search),
    books.where('status', '==', 'draft').findNearest(search),
  ];
}

async function runQueries(indexes?: object) {
  const server = await startLocalFirestore({ indexes });
  const db = serverSdk(server.host, 'demo');
  const outcomes = await Promise.all(
    queriesOf(db).map((query) =>
      query.get().then(
        () => 'ran',
        ({ code }) => code,
      ),
    ),
  );
  await db.terminate();
  await server.stop();
  return { outcomes: [...new Set(outcomes)], needed: server.neededIndexes() };
}

test("the Firebase CLI accepts the index file of Google's SDK's queries, and it is what they need", async () => {
  const { outcomes, needed } = await runQueries({});
  expect(outcomes).toEqual([9]);
  expect([needed.indexes.length, needed.fieldOverrides.length]).toEqual([9, 2]);
  expect(() => validateIndexFile(needed)).not.toThrow();
  expect((await runQueries(needed)).outcomes).toEqual(['ran']);
});

test('the validator does refuse a faulty file', () => {
  const fields = [{ fieldPath: 'a', order: 'UP' }];
  expect(() => validateIndexFile({ indexes: [{ collectionGroup: 'c', queryScope: 'COLLECTION', fields }] })).toThrow(
    'order',
  );
});
