import { useServers } from '../support/folder';
import { ok, refusal, useServer } from '../support/rest';
import { DATABASE, double, EVERY_TYPE, fields, range, set, value } from '../support/wire';
import { pageOf } from './support';

const rest = useServer({ indexes: {} });
const start = useServers();
const page = pageOf(rest);
const idsOf = ({ documents }) => documents.rows.map(({ id }) => id);

/** The ids on each page of the collection `c`. */
async function pagesOf(filter: object) {
  const pages: string[][] = [];
  let after;
  do {
    const view = await page.view('c', { filter, after });
    pages.push(idsOf(view));
    after = view.documents.next;
  } while (after);
  return pages;
}

test('a document comes with its exact values, its subcollections and its neighbours', async () => {
  const time = await rest.seed({ a: EVERY_TYPE, b: {}, 'c/a/notes/1': {}, 'd/1': {} });
  expect(await page.view('c/a')).toMatchObject({
    collections: { parent: '', ids: ['c', 'd'] },
    documents: { collection: 'c', rows: [{ id: 'a' }, { id: 'b', preview: '' }] },
    document: {
      stored: { fields: fields(EVERY_TYPE), createTime: time, updateTime: time },
      subcollections: { parent: 'c/a', ids: ['notes'] },
    },
  });
});

test('missing parents are listed, and lead to what lies under them', async () => {
  await rest.seed({ 'c/missing/d/also/e/1': {} });
  const { documents, document } = await page.view('c/missing');
  expect(documents.rows).toEqual([{ id: 'missing' }]);
  expect(document).toEqual({ path: 'c/missing', subcollections: { parent: 'c/missing', ids: ['d'], hasMore: false } });
});

test('a preview is short, and leads with what tells documents apart', async () => {
  await rest.seed({ a: { at: EVERY_TYPE.time, deep: { x: { y: 1 } }, price: double(4), title: 'x'.repeat(9999) } });
  expect((await page.view('c')).documents.rows[0].preview).toBe(
    `title: "${'x'.repeat(60)}…", price: 4.0, at: 2030-01-31T09:30:00.000450Z, deep: {x: {…}}`,
  );
});

test('pages hold each document once, in any order and with ties', async () => {
  const ids = range(120).map((i) => String(1000 + i));
  ok(await rest.commit(...ids.map((id, i) => set(`c/${id}`, { odd: i % 2 === 1, rank: Math.floor(i / 7) }))));
  expect(await pagesOf({})).toEqual([ids.slice(0, 50), ids.slice(50, 100), ids.slice(100)]);
  // The server enforces an index file that lacks this index. The page is not bound by it.
  const filter = {
    where: { field: 'odd', op: 'EQUAL', value: value(true) },
    sort: { field: 'rank', descending: true },
  };
  expect((await pagesOf(filter)).flat()).toEqual(ids.filter((_, i) => i % 2 === 1).reverse());
  expect(rest.server.neededIndexes().indexes).toEqual([]);
});

test('long lists of collections are cut', async () => {
  await rest.seed({ 'a/1': {}, 'b/1': {}, 'c/1': {} });
  expect((await page.view('a', { collectionLimit: 2 })).collections).toMatchObject({ ids: ['a', 'b'], hasMore: true });
});

test.each([
  ['v', 'EQUAL', 4, ['number']],
  ['v', 'EQUAL', '4', ['text']],
  ['v', 'EQUAL', null, ['null']],
  ['v', 'EQUAL', NaN, ['nan']],
  ['v', 'ARRAY_CONTAINS', 4, ['list']],
  ['v.x', 'GREATER_THAN', 3, ['map']],
  ['`v.x`', 'EQUAL', 4, ['dotted']],
])('the filter %s %s %p finds %j', async (field, op, operand, ids) => {
  await rest.seed({ number: { v: 4 }, text: { v: '4' }, null: { v: null }, nan: { v: NaN }, list: { v: [4] } });
  await rest.seed({ map: { v: { x: 4 } }, dotted: { 'v.x': 4 } });
  expect(await pagesOf({ where: { field, op, value: value(operand) } })).toEqual([ids]);
});

test('a wrong filter or path is explained', async () => {
  const { documents } = await page.view('c', { filter: { sort: { field: 'a..b' } } });
  expect(documents.error).toContain("a..b is not a field's path");
  expect(refusal(await page.post('view', { path: 'c//a', collectionLimit: 1 }))).toContain('an id cannot be empty');
  expect(refusal(await page.post('view', { database: 'x', collectionLimit: 1 }))).toContain("A database's name is");
});

test('unless told otherwise it shows the seed, and then the database that was called last', async () => {
  const seeded = await start({ seed: ['{"path":"c/a"}'] });
  const view = () => pageOf(seeded).view(undefined, { database: undefined });
  expect(await view()).toMatchObject({ database: DATABASE, documents: { rows: [{ id: 'a' }] } });
  const other = 'projects/other/databases/named';
  ok(await seeded.send('PATCH', `//v1/${other}/documents/b/1`, {}));
  expect(await view()).toMatchObject({ databases: [DATABASE, other], database: other, documents: { collection: 'b' } });
});
