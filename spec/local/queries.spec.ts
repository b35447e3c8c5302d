import fc from 'fast-check';
import { INVALID, ok, refusal, useServer } from './support/rest';
import * as wire from './support/wire';
import { and, asc, cursor, desc, double, field, fields, group, int, name, or, range, ref, where } from './support/wire';

const rest = useServer();
const readTime = expect.stringMatching(/Z$/);

describe('the shape of streamed answers', () => {
  test('runQuery', async () => {
    expect(ok(await rest.query())).toEqual([{ readTime }]);
    const time = await rest.seed({ a: {}, b: {} });
    const b = { document: { name: name('c/b'), createTime: time, updateTime: time }, readTime };
    expect(ok(await rest.query({ offset: 1 }))).toEqual([{ readTime, skippedResults: 1 }, b]);
    expect(ok(await rest.query({ offset: 5 }))).toEqual([{ readTime, skippedResults: 2 }]);
    expect(
      ok(await rest.query({ startAt: cursor(true, ref('c/b')), orderBy: [asc('__name__')] }, { newTransaction: {} })),
    ).toEqual([{ transaction: expect.any(String) }, b]);
  });

  test('batchGet gives what it found by name, then what is missing', async () => {
    await rest.seed({ b: { x: 1, y: 1 }, d: {} });
    const answer = ok(await rest.batchGet(['c/d', 'c/a', 'c/b', 'c/b'], { mask: { fieldPaths: ['x'] } }));
    expect(answer).toMatchObject([{ found: { name: name('c/b') }, readTime }, { found: { name: name('c/d') } }, {}]);
    expect(answer[0].found.fields).toEqual(fields({ x: 1 }));
    expect(answer[2]).toEqual({ missing: name('c/a'), readTime });
    expect(ok(await rest.batchGet([]))).toEqual([]);
  });

  test('an early error is an array too', async () => {
    for (const answer of [await rest.query({ limit: -1 }), await rest.batchGet(['c']), await rest.aggregate([])]) {
      expect(answer).toMatchObject({ status: 400, body: [{ error: { code: 400, status: 'INVALID_ARGUMENT' } }] });
    }
  });
});

describe('order', () => {
  test('across and within types', async () => {
    const ascending = [
      ...[null, false, true, NaN, -Infinity, 1, 1.5, double(2 ** 53), int('9007199254740993')],
      ...[{ timestampValue: '2030-01-01T00:00:00Z' }, { timestampValue: '2030-01-01T00:00:00.000001Z' }],
      ...['B', 'a', '\uFFFD', '😀', { bytesValue: 'AQ==' }, { bytesValue: '/w==' }],
      ...[ref('a/b'), ref('a/b/c/d'), ref('a/b-'), { geoPointValue: { latitude: 1 } }],
      ...[[], [1], [1, 0], [2], wire.vector(9), wire.vector(1, 1), {}, { b: 0, a: 1 }, { a: 2 }, { b: 0 }],
    ];
    const ids = ascending.map((_, i) => String(999 - i));
    await rest.seed({ ...Object.fromEntries(ascending.map((v, i) => [ids[i], { v }])), lacking: {} });
    expect(await rest.ids({ orderBy: [asc('v')] })).toEqual(ids);
    expect(await rest.ids({ orderBy: [desc('v')] })).toEqual(ids.toReversed());
  });

  test('of names: numeric ids first, then by UTF-8', async () => {
    const ids = ['__id-2__', '__id7__', '__id12__', '12', '7', 'A', 'a', '\uFFFD', '😀'];
    await rest.seed(Object.fromEntries(ids.toReversed().map((id) => [id, {}])));
    expect(await rest.ids()).toEqual(ids);
  });

  test('adds inequality fields by path, then the name, in the last direction', async () => {
    await rest.seed({ p: { a: 1, b: 2, z: 0 }, q: { a: 2, b: 1, z: 0 }, r: { a: 2, b: 1, z: 0 } });
    const filter = and(where('b', '>', 0), where('a', '!=', 0));
    expect(await rest.ids({ where: filter })).toEqual(['p', 'q', 'r']);
    expect(await rest.ids({ where: filter, orderBy: [desc('z')] })).toEqual(['r', 'q', 'p']);
  });
});

describe('filters', () => {
  beforeEach(() =>
    rest.seed({
      none: {},
      null: { v: null },
      nan: { v: NaN },
      int: { v: 1 },
      double: { v: double(1) },
      two: { v: 2 },
      text: { v: 'a' },
      list: { v: [1, null, NaN] },
    }),
  );

  test.each([
    [where('v', '==', 1), 'double int'],
    [where('v', '>', 1), 'two'],
    [where('v', '>=', ''), 'text'],
    [where('v', '!=', 1), 'nan two text list'],
    [where('v', 'IN', [2, 'a', [1, null, NaN]]), 'list text two'],
    [where('v', 'NOT_IN', [1, 2]), 'nan text list'],
    [where('v', 'NOT_IN', [NaN]), 'nan double int two text list'],
    [where('v', 'ARRAY_CONTAINS', double(1)), 'list'],
    [where('v', 'ARRAY_CONTAINS_ANY', [1, 2]), 'list'],
    [where('v', 'IS_NULL'), 'null'],
    [where('v', 'IS_NAN'), 'nan'],
    [where('v', 'IS_NOT_NULL'), 'nan double int two text list'],
    [where('v', 'IS_NOT_NAN'), 'double int two text list'],
    [or(where('v', '==', 2), and(where('v', '==', 1), where('__name__', '==', ref('c/int')))), 'int two'],
    [where('__name__', 'IN', [ref('c/two'), ref('c/int'), ref('c/absent')]), 'int two'],
    [{ fieldFilter: { field: field('`v`'), op: 3, value: int(1) } }, 'two'],
  ])('%j finds %s', async (filter, ids) => {
    expect((await rest.ids({ where: filter })).join(' ')).toBe(ids);
  });

  test.each([null, NaN])('%s as an operand matches nothing', async (operand) => {
    for (const op of ['==', '<', '<=', '>', '>=', 'ARRAY_CONTAINS']) {
      expect(await rest.ids({ where: where('v', op, operand) })).toEqual([]);
    }
    for (const op of ['IN', 'ARRAY_CONTAINS_ANY'])
      expect(await rest.ids({ where: where('v', op, [operand]) })).toEqual([]);
  });

  test('a negation of null matches nothing', async () => {
    expect(await rest.ids({ where: where('v', '!=', null) })).toEqual([]);
    expect(await rest.ids({ where: where('v', 'NOT_IN', [1, null]) })).toEqual([]);
  });
});

describe('scope', () => {
  beforeEach(() =>
    rest.seed({ 'c/a': { x: 1, y: 1 }, 'c/a/c/b': {}, 'c/a/d/e': {}, 'c/a-': {}, 'cc/f': {}, 'z/z/c/g': {} }),
  );
  const under = async (path: string, from: object) =>
    ok(await rest.send('POST', `/${path}:runQuery`, { structuredQuery: { from } })).map(({ document }) =>
      wire.pathOf(document.name),
    );

  test('a collection, a group, and everything under a document', async () => {
    expect(await rest.ids()).toEqual(['a', 'a-']);
    expect(await rest.ids({ from: group('c') })).toEqual(['a', 'a/c/b', 'a-', 'z/z/c/g']);
    expect(await under('c/a', [{ collectionId: 'c' }])).toEqual(['c/a/c/b']);
    expect(await under('c/a', group('c'))).toEqual(['c/a/c/b']);
    expect(await under('c/a', [{ allDescendants: true }])).toEqual(['c/a/c/b', 'c/a/d/e']);
  });

  test('select cuts documents down', async () => {
    const selected = async (path) => ok(await rest.query({ select: { fields: [field(path)] } }))[0].document.fields;
    expect(await selected('y')).toEqual(fields({ y: 1 }));
    expect(await selected('__name__')).toBeUndefined();
  });
});

test('cursors, offset and limit cut the same stretch that slicing does', async () => {
  const documents = range(1200).map((i) => ({ id: String(10_000 + i), n: (i * 7) % 40 }));
  const shuffled = fc.sample(fc.shuffledSubarray(documents, { minLength: documents.length }), {
    seed: 1,
    numRuns: 1,
  })[0];
  ok(await rest.commit(...shuffled.map(({ id, n }) => wire.set(`c/${id}`, { n })), wire.set('b/z'), wire.set('d/a')));
  const edge = fc.record({ at: fc.nat(1199), before: fc.boolean() });
  const cases = fc.record({
    byField: fc.boolean(),
    down: fc.boolean(),
    start: edge,
    end: edge,
    offset: fc.nat(5),
    limit: fc.nat(90),
  });
  await fc.assert(
    fc.asyncProperty(cases, async ({ byField, down, start, end, offset, limit }) => {
      const sorted = byField ? documents.toSorted((a, b) => a.n - b.n) : [...documents];
      if (down) sorted.reverse();
      const orderBy = [...(byField ? ['n'] : []), '__name__'].map(down ? desc : asc);
      const [startAt, endAt] = [start, end].map(({ at, before }) =>
        cursor(before, ...(byField ? [sorted[at].n] : []), ref(`c/${sorted[at].id}`)),
      );
      const stretch = sorted.slice(start.at + Number(!start.before), end.at + Number(!end.before));
      expect(await rest.ids({ orderBy, startAt, endAt, offset, limit })).toEqual(
        stretch.slice(offset, offset + limit).map(({ id }) => id),
      );
    }),
    { seed: 2, numRuns: 80 },
  );
});

describe('a query is refused', () => {
  const ranges = (count: number) => and(...range(count).map((i) => where(`f${i}`, '>', 0)));
  const equalities = (count: number) => and(...range(count).map((i) => where(`f${i}`, '==', 0)));

  test.each([
    ['Cursor has too many values.', { orderBy: [asc('a')], startAt: cursor(true, 1, ref('c/a')) }],
    ['__key__ filter value must be a Key', { where: where('__name__', '==', 'a') }],
    ['not a document reference', { orderBy: [asc('__name__')], endAt: cursor(true, 'a') }],
    ['more fields after the key', { orderBy: [asc('__name__'), asc('a')] }],
    ['more fields after the key', { orderBy: [asc('__name__')], where: where('a', '>', 1) }],
    ['duplicate fields', { orderBy: [asc('a'), desc('a')] }],
    ["'IN' supports up to 30 comparison values.", { where: where('a', 'IN', range(31)) }],
    ["'ARRAY_CONTAINS_ANY' supports up to 30", { where: where('a', 'ARRAY_CONTAINS_ANY', range(31)) }],
    ["'NOT_IN' supports up to 10", { where: where('a', 'NOT_IN', range(11)) }],
    ['non-empty', { where: where('a', 'IN', []) }],
    ['requires an ArrayValue', { where: where('a', 'IN', 1) }],
    ["'NOT_IN' cannot be used", { where: and(where('a', 'NOT_IN', [1]), where('b', 'IN', [1])) }],
    ["'NOT_IN' cannot be used", { where: or(where('a', 'NOT_IN', [1]), where('b', '==', 1)) }],
    ['36 disjunctions', { where: and(where('a', 'IN', range(6)), where('b', 'IN', range(6))) }],
    ['per disjunction', { where: and(where('a', 'ARRAY_CONTAINS', 1), where('b', 'ARRAY_CONTAINS_ANY', [1])) }],
    ['Only a single', { where: and(where('a', '!=', 1), where('b', 'IS_NOT_NULL')) }],
    ['11 distinct inequality fields', { where: ranges(11) }],
    ['more than 100', { where: equalities(100), orderBy: [asc('a')] }],
    ['kind is required', { from: [{ allDescendants: true }], where: where('a', '==', 1) }],
    ['at least one sub-filter', { where: or() }],
    ['TYPE_ENUM', { where: where('a', 'LIKE', 1) }],
  ])('with "%s"', async (reason, query) => {
    const answer = refusal(await rest.query(query));
    expect(answer).toContain(INVALID);
    expect(answer).toContain(reason);
  });

  test('but not at the limits themselves', async () => {
    const twoArrays = or(where('a', 'ARRAY_CONTAINS', 1), where('b', 'ARRAY_CONTAINS', 1));
    for (const filter of [
      where('a', 'IN', range(30)),
      where('a', 'NOT_IN', range(10)),
      ranges(10),
      equalities(100),
      twoArrays,
    ]) {
      expect(await rest.ids({ where: filter })).toEqual([]);
    }
  });
});

describe('aggregations', () => {
  const [count, sum, avg] = [{ count: {} }, { sum: { field: field('n') } }, { avg: { field: field('n') } }];
  const figures = async (aggregations, query?) =>
    Object.values(ok(await rest.aggregate(aggregations, query))[0].result.aggregateFields);

  test('come in one element, under default aliases', async () => {
    expect(ok(await rest.aggregate([count, { alias: 'total', ...sum }, avg]))).toEqual([
      { result: { aggregateFields: { field_1: int(0), total: int(0), field_2: { nullValue: null } } }, readTime },
    ]);
  });

  test.each([
    [[1, 3, 'text'], int(4), double(2)],
    [[1, double(3)], double(4), double(2)],
    [[int('9223372036854775807'), 1], double(2 ** 63), double(2 ** 62)],
    [[1, NaN], double(NaN), double(NaN)],
  ])('of %j', async (numbers, total, average) => {
    await rest.seed(Object.fromEntries(numbers.map((n, i) => [i, { n }])));
    expect(await figures([sum, avg])).toEqual([total, average]);
  });

  test('follow limit, offset and cursors, and a summed field narrows the count', async () => {
    await rest.seed({ a: { n: 1 }, b: { n: 2 }, c: { n: 4 }, d: { n: 8 }, e: {} });
    expect(await figures([count, { count: { upTo: '2' } }])).toEqual([int(5), int(2)]);
    expect(await figures([count, sum])).toEqual([int(4), int(15)]);
    expect(await figures([sum], { orderBy: [asc('n')], startAt: cursor(false, 1), offset: 1, limit: 1 })).toEqual([
      int(4),
    ]);
  });

  test('number one to five, with distinct aliases', async () => {
    expect(refusal(await rest.aggregate(Array(6).fill(count)))).toContain('maximum number of aggregations');
    expect(refusal(await rest.aggregate(Array(2).fill({ alias: 'a', ...count })))).toContain('duplicate alias');
  });
});

describe('findNearest', () => {
  const nearest = (distanceMeasure: string, more = {}) => ({
    findNearest: { vectorField: field('v'), queryVector: wire.vector(1, 0), distanceMeasure, limit: 3, ...more },
  });
  beforeEach(() =>
    rest.seed({
      near: { v: wire.vector(1, 1) },
      long: { v: wire.vector(5, 0) },
      wide: { v: wire.vector(9, 20) },
      shorter: { v: wire.vector(1) },
      list: { v: [1, 0] },
    }),
  );

  test('ranks vectors of the same dimension', async () => {
    expect(await rest.ids(nearest('EUCLIDEAN', { limit: 2 }))).toEqual(['near', 'long']);
    expect(await rest.ids(nearest('COSINE'))).toEqual(['long', 'near', 'wide']);
    expect(await rest.ids(nearest('DOT_PRODUCT'))).toEqual(['wide', 'long', 'near']);
  });

  test('takes a threshold, and reports the distance without storing it', async () => {
    expect(await rest.ids(nearest('DOT_PRODUCT', { distanceThreshold: 5 }))).toEqual(['wide', 'long']);
    const answer = ok(await rest.query(nearest('EUCLIDEAN', { distanceThreshold: 4, distanceResultField: 'd' })));
    expect(answer.map(({ document }) => document.fields.d)).toEqual([double(1), double(4)]);
    expect(await rest.fieldsOf('c/near')).not.toHaveProperty('d');
  });

  test("refuses the query's own limit, offset and cursors", async () => {
    for (const more of [{ limit: 1 }, { offset: 1 }, { orderBy: [asc('a')], startAt: cursor(true, 1) }]) {
      expect(refusal(await rest.query({ ...nearest('COSINE'), ...more }))).toMatch(/^400 .* with FindNearest/);
    }
    expect(refusal(await rest.query(nearest('COSINE', { limit: 1001 })))).toContain('no more than 1000');
  });
});
