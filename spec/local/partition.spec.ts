import { INVALID, ok, refusal, useServer } from './support/rest';
import { asc, cursor, desc, field, group, pathOf, range, ref, where } from './support/wire';

const rest = useServer();
const byName = { from: group('c'), orderBy: [asc('__name__')] };
const partition = (partitionCount: unknown, more = {}, query = {}) =>
  rest.call('partitionQuery', { structuredQuery: { ...byName, ...query }, partitionCount, ...more });
const pointsOf = ({ partitions = [] }) => partitions.map(({ values }: any) => pathOf(values[0].referenceValue));

let seededAt: string;
beforeEach(async () => {
  seededAt = await rest.seed(Object.fromEntries(range(8).map((i) => [i < 4 ? `c/${i}` : `d/x/c/${i}`, {}])));
});

test('cuts a collection group into equal parts, none of them empty', async () => {
  expect(ok(await partition('1'))).toEqual({ partitions: [{ values: [ref('d/x/c/4')] }] });
  expect(pointsOf(ok(await partition(3)))).toEqual(['c/2', 'd/x/c/4', 'd/x/c/6']);
  expect(pointsOf(ok(await partition('9223372036854775807')))).toHaveLength(7);
});

test.each([
  ['an empty group', { from: group('none') }],
  ['a query without an order', { orderBy: [] }],
  ['a query without a collection id', { from: [{ allDescendants: true }] }],
])('gives no cursors for %s', async (_case, query) => {
  expect(ok(await partition(2, {}, query))).toEqual({});
});

test('gives pages, whose tokens fit only the same request', async () => {
  const first = ok(await partition(3, { pageSize: 2 }));
  const pageToken = first.nextPageToken;
  const second = ok(await partition(3, { pageSize: 2, pageToken }));
  expect([pointsOf(first), pointsOf(second), second.nextPageToken]).toEqual([
    ['c/2', 'd/x/c/4'],
    ['d/x/c/6'],
    undefined,
  ]);
  expect(refusal(await partition(4, { pageSize: 2, pageToken }))).toBe(`${INVALID}invalid page token`);
});

test('reads the past', async () => {
  await rest.seed(Object.fromEntries(range(8).map((i) => [`a/x/c/${i}`, {}])));
  expect(pointsOf(ok(await partition(1)))).toEqual(['c/0']);
  expect(pointsOf(ok(await partition(1, { readTime: seededAt })))).toEqual(['d/x/c/4']);
});

test.each([
  ['Partition count must be greater than zero.', 0, {}, {}],
  ['Partition count must be greater than zero.', undefined, {}, {}],
  ['Page size must be nonnegative.', 1, { pageSize: -1 }, {}],
  ['Query is required.', 1, { structuredQuery: undefined }, {}],
  ['Query must select all descendant collections.', 1, {}, { from: [{ collectionId: 'c' }] }],
  ['Query must select all descendant collections.', 1, {}, { from: [] }],
  ['Query limit is not supported.', 1, {}, { limit: 5 }],
  ['Query offset is not supported.', 1, {}, { offset: 1 }],
  ['Property masks are not supported.', 1, {}, { select: { fields: [field('n')] } }],
  ['Query start cursors are not supported.', 1, {}, { startAt: cursor(true, ref('c/1')) }],
  ['Query end cursors are not supported.', 1, {}, { endAt: cursor(true, ref('c/1')) }],
  ['Query filters are not supported.', 1, {}, { where: where('n', '==', 1) }],
  ['Query orders other than __name__ ascending are not supported.', 1, {}, { orderBy: [desc('__name__')] }],
])('refuses: %s', async (reason, count, more, query) => {
  expect(refusal(await partition(count, more, query))).toBe(INVALID + reason);
});

test('refuses a parent document', async () => {
  const answer = await rest.send('POST', '/d/x:partitionQuery', { structuredQuery: byName, partitionCount: 1 });
  expect(refusal(answer)).toBe(`${INVALID}Ancestor queries are not supported.`);
});
