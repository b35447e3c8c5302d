// Each expected answer is production's, as t-k/fireemu recorded it in conformance/fs-query-index-production.json.
// The requests are our own.
import { INVALID, ok, refusal, useServer } from './support/rest';
import {
  and,
  asc,
  cursor,
  double,
  field,
  fields,
  group,
  int,
  name,
  or,
  range,
  ref,
  vector,
  where,
} from './support/wire';

const rest = useServer();
const foreign = { referenceValue: 'projects/demo/databases/other/documents/c/a' };
const nearest = (more = {}) => ({
  findNearest: { vectorField: field('v'), queryVector: vector(1, 0), distanceMeasure: 'COSINE', limit: 3, ...more },
});

describe('production refuses', () => {
  const KEY_EQUALITY = 'Equality on key is not allowed if there are other inequality fields';
  const RESERVED = 'Invalid reserved name in field path __x__';
  const OTHER_DATABASE = "attempting to access database 'projects/demo/databases/other'";

  test.each([
    ['a name beside a range', { where: and(where('__name__', '==', ref('c/a')), where('n', '>', 0)) }, KEY_EQUALITY],
    [
      'names beside a negation',
      { where: and(where('__name__', 'IN', [ref('c/a')]), where('n', '!=', 0)) },
      KEY_EQUALITY,
    ],
    ['a filter on a reserved name', { where: where('__x__', '==', 1) }, RESERVED],
    ['a filter inside a reserved name', { where: where('a.__x__.b', 'IS_NULL') }, RESERVED],
    ['a quoted reserved name', { where: where('`__x__`', '>', 1) }, RESERVED],
    ['selecting a reserved name', { select: { fields: [field('__x__')] } }, RESERVED],
    ['a name in another database', { where: where('__name__', '==', foreign) }, OTHER_DATABASE],
    ['such a name in a list', { where: where('__name__', 'NOT_IN', [ref('c/a'), foreign]) }, OTHER_DATABASE],
    [
      'such a name in a cursor',
      { orderBy: [asc('n'), asc('__name__')], endAt: cursor(true, 1, foreign) },
      OTHER_DATABASE,
    ],
    ['a filter of no kind', { where: {} }, 'Unknown Filter type.'],
    ['such a filter inside another', { where: and(where('n', '==', 1), {}) }, 'Unknown Filter type.'],
    ['an OR of nothing', { where: or() }, 'Composite filter must have at least one sub-filter.'],
    [
      'one clause too many',
      { where: and(...range(100).map((i) => where(`f${i}`, '==', 1))), orderBy: [asc('n')] },
      'Currently there are 100 filters, 1 sort orders, and no ancestor filter.',
    ],
    ['a threshold of NaN', nearest({ distanceThreshold: 'NaN' }), 'distanceThreshold must be a finite number.'],
  ])('%s', async (_case, query, reason) => {
    const answer = refusal(await rest.query(query));
    expect(answer).toContain(INVALID);
    expect(answer).toContain(reason);
  });

  test.each([
    ['sum', '__name__', 'Aggregations are not supported for the property: __key__'],
    ['avg', '__name__', 'Aggregations are not supported for the property: __key__'],
    ['sum', '__x__', RESERVED],
    ['avg', 'a.__x__', RESERVED],
  ])('the %s of %s', async (kind, path, reason) => {
    expect(refusal(await rest.aggregate([{ [kind]: { field: field(path) } }]))).toBe(INVALID + reason);
  });

  test.each([
    [{ alias: '__x__', count: {} }, 'The property.name "__x__" is reserved.'],
    [{ alias: 'a' }, 'Operator field in Aggregation is not set.'],
    [{ count: { upTo: -1 } }, 'The `up_to` value in a COUNT aggregation must be greater than or equal to zero.'],
  ])('the aggregation %j', async (aggregation, reason) => {
    expect(refusal(await rest.aggregate([aggregation]))).toBe(INVALID + reason);
  });

  test.each([
    [
      'finer than microseconds',
      (time: string) => time.replace(/(?:\.\d+)?Z/, '.000000001Z'),
      'timestamp cannot have more than microseconds precision',
    ],
    [
      'from before the database existed',
      () => '2020-01-01T00:00:00Z',
      "The requested 'read_time' cannot be before database creation time.",
    ],
  ])('a read time %s, in every kind of read', async (_case, change, reason) => {
    const readTime = change(await rest.seed({ a: {} }));
    const answers = [
      await rest.query({}, { readTime }),
      await rest.get(`c/a?readTime=${readTime}`),
      await rest.batchGet(['c/a'], { newTransaction: { readOnly: { readTime } } }),
      await rest.call('beginTransaction', { options: { readOnly: { readTime } } }),
    ];
    expect(answers.map(refusal)).toEqual(Array(4).fill(INVALID + reason));
  });

  test('a cosine search that meets a zero vector, which other searches rank', async () => {
    await rest.seed({ a: { v: vector(1, 1), n: 1 }, zero: { v: vector(0, 0) }, shorter: { v: vector(0), n: 1 } });
    expect(refusal(await rest.query(nearest()))).toBe(
      '400 FAILED_PRECONDITION: Cannot compute cosine distance against a vector with a magnitude of zero.',
    );
    expect(await rest.ids({ where: where('n', '==', 1), ...nearest() })).toEqual(['a']);
    expect(await rest.ids(nearest({ distanceMeasure: 'EUCLIDEAN' }))).toEqual(['a', 'zero']);
  });
});

describe('production accepts', () => {
  beforeEach(() => rest.seed({ a: { n: 1, v: vector(3, 0) }, b: { n: 2 } }));

  test('a name beside a range on the name too', async () => {
    const pinned = where('__name__', '==', ref('c/b'));
    expect(await rest.ids({ where: and(pinned, where('__name__', '>', ref('c/a'))) })).toEqual(['b']);
  });

  test('a reference to another database in any other field', async () => {
    await rest.seed({ c: { link: foreign } });
    expect(await rest.ids({ where: where('link', '==', foreign) })).toEqual(['c']);
  });

  test('an AND of nothing, which every document passes', async () => {
    expect(await rest.ids({ where: and() })).toEqual(['a', 'b']);
    expect(await rest.ids({ where: and(and(), where('n', '==', 2)) })).toEqual(['b']);
    expect(await rest.ids({ where: or(and(), where('n', '==', 2)) })).toEqual(['a', 'b']);
  });

  test('an aggregation without a query', async () => {
    const answer = await rest.call('runAggregationQuery', {
      structuredAggregationQuery: { aggregations: [{ count: {} }] },
    });
    expect(ok(answer)[0].result.aggregateFields).toEqual({ field_1: int(2) });
  });

  test.each([{}, { fields: [] }])('the projection %j, and gives names only', async (select) => {
    const [{ document }] = ok(await rest.query({ select }));
    expect([document.name, document.fields]).toEqual([name('c/a'), undefined]);
  });

  test('a distance field with a dot, as one key', async () => {
    const [{ document }] = ok(await rest.query(nearest({ distanceMeasure: 'EUCLIDEAN', distanceResultField: 'a.b' })));
    expect(document.fields).toEqual(fields({ n: 1, v: vector(3, 0), 'a.b': double(2) }));
  });
});

describe('a composite index', () => {
  const index = (collectionGroup: string, queryScope: 'COLLECTION' | 'COLLECTION_GROUP') => ({
    collectionGroup,
    queryScope,
    fields: ['a', 'b'].map((fieldPath) => ({ fieldPath, order: 'ASCENDING' as const })),
  });
  const strict = useServer({ indexes: { indexes: [index('c', 'COLLECTION_GROUP'), index('d', 'COLLECTION')] } });
  const query = { where: where('a', '==', 1), orderBy: [asc('b')] };

  test('of group scope serves a query on one collection, but not the reverse', async () => {
    await strict.seed({ x: { a: 1, b: 2 } });
    expect(await strict.ids(query)).toEqual(['x']);
    expect(refusal(await strict.query({ ...query, from: group('d') }))).toContain('requires an index');
  });
});
