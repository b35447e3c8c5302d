import {
  Collection,
  DOCUMENT_ID,
  DecodeError,
  DocumentId,
  Field,
  Model,
  NotFoundError,
  QueryError,
  Timestamp,
  Vector,
  and,
  between,
  contains,
  containsAny,
  gt,
  gte,
  increment,
  lt,
  lte,
  ne,
  noneOf,
  oneOf,
  or,
} from 'kindling-odm';
import { failure } from '../../support/canned';
import { testLocally, useDatabase } from '../../support/database';
import { Book, Status, red } from '../../support/models';

const context = useDatabase();
const books = () => context.repository(Book);
const idsOf = (items: { id: string }[]) => items.map(({ id }) => id).join('');

async function seed() {
  await books().saveMany([
    Book.from({ id: 'a', title: 'A', pages: 30, tags: [{ title: 'x', color: red }], shelf: { row: 2 }, isbn: '1' }),
    Book.from({ id: 'b', title: 'B', pages: 10, tags: [{ title: 'y' }], shelf: { row: 1 }, subtitle: 's' }),
    Book.from({ id: 'c', title: 'C', pages: 20, status: Status.Published, subtitle: 't' }),
  ]);
  await context.raw().set('d', { title: 'D', number_of_pages: NaN });
  context.requests.length = 0;
}

test('get, getOrFail, exists and getMany', async () => {
  await seed();
  expect((await books().getMany(['c', 'x', 'a', 'c'])).map((book) => book?.title ?? null)).toEqual([
    'C',
    null,
    'A',
    'C',
  ]);
  expect(await books().getMany([])).toEqual([]);
  expect(context.requests).toHaveLength(1);
  expect([await books().get('x'), await books().exists('x'), await books().exists('a')]).toEqual([null, false, true]);
  await expect(books().getOrFail('x')).rejects.toThrow(NotFoundError);
  await context.raw().set('empty', {});
  expect((await context.raw().getOrFail('empty')).data).toEqual({});
});

test.each<[string, any]>([
  ['ab', { where: { status: Status.Draft } }],
  ['b', { where: { status: Status.Draft, title: 'B' } }],
  ['c', { where: { status: ne(Status.Draft) } }],
  ['ca', { where: { pages: gt(10) } }],
  ['ca', { where: { pages: gte(20) } }],
  ['ab', { where: { title: lt('C') } }],
  ['abc', { where: { title: lte('C') } }],
  ['bc', { where: { pages: between(10, 20) } }],
  ['ab', { where: { pages: oneOf([10, 30]) } }],
  ['ab', { where: { subtitle: oneOf([null, 's']) } }],
  ['c', { where: { subtitle: noneOf([null, 's']) } }],
  ['bc', { where: { subtitle: noneOf([]) } }],
  ['a', { where: { subtitle: null } }],
  ['bc', { where: { subtitle: ne(null) } }],
  ['d', { where: { pages: NaN } }],
  ['a', { where: { tags: contains({ title: 'x', color: red }) } }],
  ['b', { where: { tags: containsAny([{ title: 'y' }, { title: 'z' }]) } }],
  ['bc', { where: or({ pages: 10 }, and({ title: 'C' }, { pages: 20 }), { pages: oneOf([]) }) }],
  ['bd', { where: { id: oneOf(['d', 'b']) } }],
  ['cd', { where: { id: gt('b') } }],
  ['ba', { orderBy: { 'shelf.row': 'asc' } }],
  ['ac', { orderBy: [{ pages: 'desc' }], limit: 2 }],
  ['ca', { orderBy: { pages: 'asc' }, limitToLast: 2 }],
  ['bc', { orderBy: { pages: 'asc' }, startAt: [10], endBefore: [30], limitToLast: 5 }],
  ['ca', { orderBy: { pages: 'asc' }, startAfter: [10], endAt: [30] }],
  ['cd', { orderBy: { id: 'asc' }, startAfter: ['b'] }],
  ['bc', { offset: 1, limit: 2 }],
])('finds %s (%#)', async (expected, options) => {
  await seed();
  // The Enterprise edition implies no order, so there only `orderBy` says which results come first.
  const isOrdered = !context.isEnterprise || options.orderBy;
  const [found, first] = [idsOf(await books().find(options)), (await books().findOne(options))?.id];
  if (isOrdered) expect([found, first]).toEqual([expected, expected[0]]);
  else if (options.offset) expect(new Set(found).size).toBe(expected.length);
  else expect([[...found].sort(), expected.includes(first!)]).toEqual([[...expected].sort(), true]);
  expect(await books().count({ ...options, select: ['title'] })).toBe(expected.length);
  const streamed: Book[] = [];
  for await (const book of books().stream(options)) streamed.push(book);
  expect(idsOf(streamed)).toBe(expected);
});

test('what can match nothing makes no request', async () => {
  const where = { pages: oneOf<number>([]) };
  expect([await books().find({ where }), await books().findOne({ where }), await books().count({ where })]).toEqual([
    [],
    null,
    0,
  ]);
  expect(await books().page({ where, size: 1 })).toEqual({ items: [], next: undefined });
  expect(await books().aggregate({ where, sum: ['pages'], average: ['pages'] })).toEqual({
    sum: { pages: 0 },
    average: { pages: null },
  });
  expect(context.requests).toEqual([]);
});

const many = (count: number) => Array.from({ length: count }, (_, i) => i);

test.each<[RegExp, any]>([
  [/isbn: the value is undefined/, { where: { isbn: undefined } }],
  [/pages: the value is undefined/, { where: { pages: gt(undefined) } }],
  [/titel: unknown property/, { where: { titel: 'x' } }],
  [/title: expected a string, found an object/, { where: JSON.parse(JSON.stringify({ title: ne('') })) }],
  [/pages: expected a number, found increment/, { where: { pages: increment(1) } }],
  [/at most 30 values, not 31/, { where: { pages: oneOf(many(31)) } }],
  [/at most 10 values/, { where: { pages: noneOf(many(11)) } }],
  [/36 alternatives/, { where: { pages: oneOf(many(6)), 'shelf.row': oneOf(many(6)) } }],
  [/one ne\(\) or noneOf\(\)/, { where: { pages: ne(1), title: ne('a') } }],
  [/noneOf\(\) cannot be combined/, { where: { pages: noneOf([1]), title: oneOf(['a']) } }],
  [/only one contains/, { where: and({ tags: contains({ title: 'a' }) }, { tags: contains({ title: 'b' }) }) }],
  [/null or NaN with gt/, { where: { pages: gt(null) } }],
  [/contains\(\) needs an array/, { where: { title: contains('a') } }],
  [/oneOf\(\) takes an array/, { where: { title: oneOf('abc' as never) } }],
  [/holds a "\/"/, { where: { id: 'a/b' } }],
  [/expected an object of paths/, { where: null }],
  [/no option "wher"/, { wher: {} }],
  [/'asc' or 'desc'/, { orderBy: { pages: 'up' } }],
  [/after the id/, { orderBy: { id: 'asc', pages: 'asc' } }],
  [/limit must be a whole number/, { limit: '5' }],
  [/limitToLast needs an orderBy/, { limitToLast: 1 }],
  [/2 values, but orderBy has 1/, { orderBy: { pages: 'asc' }, startAt: [1, 2] }],
  [/takes a loaded model/, { startAt: Book.from({}) }],
  [/add ref: /, { populate: ['title'] }],
])('a bad query is refused before sending: %s', async (message, options) => {
  const error = await failure(books().find(options));
  expect([error, context.requests]).toEqual([expect.any(QueryError), []]);
  expect(error.message).toMatch(message);
});

describe('cursors and pages', () => {
  async function allPages(repository, options) {
    const pages: string[] = [];
    for (let after: string | undefined; pages.length === 0 || after;) {
      const page = await repository.page({ ...options, after });
      pages.push(idsOf(page.items));
      after = page.next;
      if (pages.length > 9) break;
    }
    return pages;
  }

  test('hold microseconds, large integers and the name', async () => {
    const dueAt = Timestamp.parse('2030-01-01T00:00:07.000450Z');
    for (const [i, id] of [...'abc'].entries())
      await context.raw().set(id, { title: id, dueAt, big: 9007199254740995n - BigInt(i) });
    expect(await allPages(books(), { orderBy: { dueAt: 'asc' }, size: 1 })).toEqual(['a', 'b', 'c']);
    expect(await allPages(context.raw(), { orderBy: { big: 'asc' }, size: 2 })).toEqual(['cb', 'a']);
    const first = await books().getOrFail('a');
    first.dueAt = new Date(0);
    expect(idsOf(await books().find({ orderBy: { dueAt: 'asc' }, startAfter: first }))).toBe('bc');
    expect(
      idsOf(
        await context.raw().find({ orderBy: { [DOCUMENT_ID]: 'asc' }, endBefore: await context.raw().getOrFail('c') }),
      ),
    ).toBe('ab');
  });

  test('follow an inequality, and a selection that lacks the ordered field', async () => {
    await seed();
    expect(await allPages(books(), { where: { pages: gte(10) }, select: ['title'], size: 2 })).toEqual(['bc', 'a']);
    const { items } = await books().page({ orderBy: { isbn: 'asc' }, select: ['title'], size: 1 });
    expect(items[0].$changes().removed).toEqual([]);
    await expect(books().find({ orderBy: { isbn: 'asc' }, startAfter: items[0] })).rejects.toThrow(/read without it/);
  });

  test('refuse a token from another query, or an altered one', async () => {
    await seed();
    const where = { status: Status.Draft, 'shelf.row': oneOf([1, 2]) };
    const { next } = await books().page({ where, size: 1 });
    expect(next).toMatch(/^[\w-]+$/);
    expect(
      idsOf(
        (await books().page({ where: { 'shelf.row': where['shelf.row'], status: Status.Draft }, size: 5, after: next }))
          .items,
      ),
    ).toBe('b');
    await expect(books().page({ size: 1, after: next })).rejects.toThrow(/another query/);
    await expect(context.repository(Book, 'other').page({ where, size: 1, after: next })).rejects.toThrow(
      /another query/,
    );
    const encode = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
    for (const after of [
      '',
      'x y',
      next!.slice(0, -4),
      5,
      encode({}),
      encode([1, 'x', [null]]),
      encode([2, 'x', []]),
    ]) {
      await expect(books().page({ where, size: 1, after: after as string })).rejects.toThrow(QueryError);
    }
  });
});

test('select reads part of a model, and saving it leaves the rest alone', async () => {
  await seed();
  const [part] = await books().find({ where: { id: 'a' }, select: ['id', 'pages', 'shelf.note'] });
  expect({ ...part }).toEqual({ id: 'a', pages: 30 });
  await books().save(Object.assign(part, { pages: 31, status: Status.Draft }));
  expect(context.writes()[0].updateMask.fieldPaths.toSorted()).toEqual(['number_of_pages', 'status']);
  await expect(books().set('b', part)).rejects.toThrow(/read with select/);
  expect(await books().reload(part)).toMatchObject({ title: 'A', pages: 31, shelf: { row: 2 }, isbn: '1' });
});

test('no figure of an aggregate narrows another', async () => {
  await seed();
  await books().delete('d');
  expect(await books().aggregate({ count: true, sum: ['pages', 'shelf.row'], average: ['shelf.row'] })).toEqual({
    count: 3,
    sum: { pages: 60, 'shelf.row': 3 },
    average: { 'shelf.row': 1.5 },
  });
  await expect(books().aggregate({ sum: ['title' as never] })).rejects.toThrow(/sum needs a number/);
  await expect(books().aggregate({})).rejects.toThrow(QueryError);
});

testLocally('nearest gives models with their distances, and no trace of the distance in them', async () => {
  @Collection('c')
  class Point extends Model {
    @DocumentId() id!: string;
    @Field('stored_at') at!: Vector;
  }
  const points = context.repository(Point);
  await points.saveMany([
    Point.from({ id: 'far', at: new Vector([3, 4]) }),
    Point.from({ id: 'near', at: new Vector([0, 1]) }),
  ]);
  const found = await points.nearest({ field: 'at', vector: [0, 0], distance: 'euclidean', limit: 2 });
  expect(found.map(({ model, distance }) => [model.id, distance])).toEqual([
    ['near', 1],
    ['far', 5],
  ]);
  const [{ model }] = await context
    .raw()
    .nearest({ field: 'stored_at', vector: new Vector([1, 1]), distance: 'dotProduct', limit: 1 });
  expect(model.data).toEqual({ stored_at: new Vector([3, 4]) });
  await expect(points.nearest({ field: 'at', vector: [0], distance: 'cosine', limit: 1001 })).rejects.toThrow(
    QueryError,
  );
});

test('onInvalid keeps one bad document from sinking the list, and onError hears of it', async () => {
  await seed();
  await context.raw().update('a', { title: 1 });
  const [heard, handled] = [jest.fn(), jest.fn()];
  const orderBy = { id: 'asc' } as const;
  context.db.onError(heard);
  await expect(books().find()).rejects.toThrow(DecodeError);
  expect(idsOf(await books().find({ orderBy, onInvalid: handled }))).toBe('bcd');
  expect((await books().findOne({ orderBy, onInvalid: 'skip' }))?.id).toBe('b');
  expect(await books().page({ size: 1, onInvalid: 'skip' })).toEqual({ items: [], next: expect.any(String) });
  expect(handled.mock.calls).toEqual([[expect.objectContaining({ path: 'title', kind: 'typeMismatch' })]]);
  expect(heard).toHaveBeenCalledTimes(4);
  expect(context.requests.map(({ body }) => body.structuredQuery?.limit).slice(-3, -1)).toEqual([1, 2]);
  const broken = new Error('the logger is down');
  expect(await books().find({ onInvalid: () => Promise.reject(broken) })).toHaveLength(3);
  expect(heard).toHaveBeenLastCalledWith(broken);
});

test('a stream delivers more than it buffers, and can be left early', async () => {
  await context.raw().saveMany(
    many(600).map((n) => ({ data: { n, padding: 'x'.repeat(500) } })),
    { throttle: false },
  );
  const seen: number[] = [];
  for await (const { data } of context.raw().stream({ orderBy: { n: 'asc' } }))
    if (seen.push(data.n) % 100 === 0) await context.raw().get('x');
  expect(seen).toEqual(many(600));
  for await (const { data } of context.raw().stream()) if (data) break;
  const controller = new AbortController();
  const stream = context.raw().stream({ signal: controller.signal });
  await stream.next();
  controller.abort();
  await expect(stream.next()).rejects.toMatchObject({ status: 'CANCELLED' });
});
