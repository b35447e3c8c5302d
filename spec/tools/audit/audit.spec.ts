import { Min } from 'class-validator';
import { AfterLoad, Collection, Discriminator, DocumentId, Field, gte, Model, recordOf } from 'kindling-odm';
import { audit, type Finding } from 'kindling-odm/tools';
import { z } from 'zod';
import { numbered, useProject } from '../support/rig';

const rig = useProject();

class Edition {
  @Field({ type: () => Number }) year!: number;
  @Field({ type: () => String }) cover = 'soft';
}

@Collection('books', { naming: 'snake_case' })
class Book extends Model {
  @DocumentId() id!: string;
  @Field({ type: () => String }) title!: string;
  @Field({ type: () => Number }) @Min(0) pageCount = 1;
  @Field({ type: () => [Edition], optional: true }) editions?: Edition[];
  @Field({ type: () => recordOf(Number), optional: true }) prices?: Record<string, number>;

  @AfterLoad() write() {
    throw new Error('An audit must run no hook, since a hook may write.');
  }
}

const GOOD = { title: 'A', page_count: 1 };
const summary = (findings: Finding[]) =>
  findings.map(({ path, kind, count }) => [path, kind, count].filter(Boolean).join(' '));

test('data that fits is clean, and nothing is written', async () => {
  await rig.store(numbered('books', 1001, () => GOOD));
  const { db, proxy } = await rig.proxied();
  const onProgress = jest.fn();
  expect(await audit(db.repository(Book), { onProgress })).toEqual({
    documents: 1001,
    faulty: 0,
    faults: [],
    unknownFields: [],
    defaulted: [],
  });
  expect(onProgress.mock.calls.flat()).toEqual([1000, 1001].map((documents) => ({ documents, faulty: 0 })));
  expect(proxy.requests.map(({ verb }) => verb)).toEqual(['runQuery', 'runQuery']);
});

test('like findings are counted together, by document, with examples and what to change', async () => {
  await rig.store({
    ...numbered('books', 7, () => ({ page_count: 1 })),
    'books/null': { ...GOOD, title: null },
    'books/rule': { ...GOOD, page_count: -1 },
    'books/types': {
      ...GOOD,
      editions: [
        { year: '1', cover: 'a' },
        { year: '2', cover: 'a' },
      ],
      prices: { 'a.b': 'x', c: 'y' },
    },
    'books/extra': { title: 'A', isbn: 'x', editions: [{ year: 1, 'old.name': 1 }] },
  });
  const report = await audit(rig.db.repository(Book));
  expect(report).toMatchObject({ documents: 11, faulty: 10 });
  expect(summary(report.faults)).toEqual([
    'title keyNotFound 7',
    'editions[].year typeMismatch 1',
    'pageCount validation 1',
    'prices.* typeMismatch 1',
    'title valueNotFound 1',
  ]);
  expect(summary(report.unknownFields)).toEqual(['editions[].`old.name` 1', 'isbn 1']);
  expect(summary(report.defaulted)).toEqual(['editions[].cover 1', 'pageCount 1']);
  expect(report.faults[0].examples).toEqual(Object.keys(numbered('books', 5, () => 0)));
  for (const { remedy } of [...report.faults, ...report.unknownFields]) expect(remedy).toMatch(/model.* migration/);
});

test('`where` and `limit` choose the documents, across pages', async () => {
  await rig.store(numbered('books', 1100, (i) => ({ title: 'A', page_count: i % 100 })));
  const books = rig.db.repository(Book);
  expect(await audit(books, { where: { pageCount: gte(1) } })).toMatchObject({ documents: 1089 });
  const { reads } = rig.db.usage();
  expect(await audit(books, { limit: 3 })).toMatchObject({ documents: 3 });
  expect(rig.db.usage().reads - reads).toBe(3);
});

test('a parameter that is not bound stands for every id', async () => {
  await rig.store({ 'authors/a/books/1': {}, 'authors/b/books/2': {}, 'shops/s/books/3': {}, 'books/4': {} });
  const books = rig.db.repository(Book).at('authors/{authorId}/books');
  expect((await audit(books)).faults[0].examples).toEqual(['authors/a/books/1', 'authors/b/books/2']);
  expect((await audit(books.with({ authorId: 'b' }))).faults[0].examples).toEqual(['authors/b/books/2']);
});

test('what a lenient model forgives is reported', async () => {
  @Collection('books', { strict: false })
  class Lenient extends Model {
    @Field({ type: () => Number }) @Min(0) n!: number;
  }
  await rig.store({ 'books/a': { n: 'one' }, 'books/b': { n: -1 } });
  expect(summary((await audit(rig.db.repository(Lenient))).faults)).toEqual(['n typeMismatch 1', 'n validation 1']);
});

test('each document is held against its own subclass', async () => {
  @Collection('pets')
  @Discriminator('kind', () => ({ cat: Cat, dog: Dog }))
  class Pet extends Model {}
  class Cat extends Pet {
    @Field({ type: () => Number }) lives = 9;
  }
  class Dog extends Pet {}
  await rig.store({ 'pets/a': { kind: 'cat' }, 'pets/b': { kind: 'dog', lives: 1 }, 'pets/c': { kind: 'eel' } });
  expect(await audit(rig.db.repository(Pet))).toMatchObject({
    faults: [{ path: 'kind', examples: ['pets/c'] }],
    unknownFields: [{ path: 'lives', examples: ['pets/b'] }],
    defaulted: [{ path: 'lives', examples: ['pets/a'] }],
  });
  expect(await audit(rig.db.repository(Dog))).toMatchObject({ documents: 1, faulty: 0 });
});

test('a plain collection is held against its schema', async () => {
  await rig.store({ 'books/a': { n: 1 }, 'books/b': {} });
  const report = await audit(rig.db.collection('books').withSchema(z.object({ n: z.number() })));
  expect(summary(report.faults)).toEqual(['n keyNotFound 1']);
});

test('the report stays small when every document has other fields', async () => {
  await rig.store(numbered('books', 1500, (i) => ({ ...GOOD, [`key${i}`]: 1 })));
  const { unknownFields } = await audit(rig.db.repository(Book));
  expect(unknownFields).toHaveLength(1001);
  expect(unknownFields[0]).toMatchObject({ path: '*', count: 500 });
});

test('mistakes are explained', async () => {
  await expect(audit(Book as never)).rejects.toThrow('audit() takes a repository');
  await expect(audit(rig.db.repository(Book), { filter: {} } as never)).rejects.toThrow('no option "filter"');
});
