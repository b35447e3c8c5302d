import fc from 'fast-check';
import { startLocalFirestore, type LocalFirestore } from 'kindling-odm/local';
import { refusal, Rest } from './support/rest';
import { and, asc, DATABASE, desc, field, group, or, range, ref, set, vector, where } from './support/wire';

const servers: LocalFirestore[] = [];
afterEach(() => Promise.all(servers.splice(0).map((server) => server.stop())));

async function start(indexes?) {
  const server = await startLocalFirestore({ indexes });
  servers.push(server);
  const rest = new Rest(() => server.host);
  const run = ({ aggregations, ...query }: any) =>
    aggregations ? rest.aggregate(aggregations, query) : rest.query(query);
  return { server, rest, run, statusOf: async (query) => (await run(query)).status };
}

const MODES = { '+': { order: 'ASCENDING' }, '-': { order: 'DESCENDING' }, '*': { arrayConfig: 'CONTAINS' } };
/** `+a -b *c` is a ascending, b descending and c by its elements; `2v` is a vector of two dimensions. */
const index = (spec: string, queryScope = 'COLLECTION') => ({
  collectionGroup: 'c',
  queryScope,
  fields: spec.split(' ').map((part) => ({
    fieldPath: part.slice(1),
    ...(MODES[part[0]] ?? { vectorConfig: { dimension: Number(part[0]), flat: {} } }),
  })),
});
const eq = (path: string) => where(path, '==', 1);
const sum = (path: string) => ({ sum: { field: field(path) } });
const nearest = (...numbers: number[]) => ({
  findNearest: { vectorField: field('v'), queryVector: vector(...numbers), distanceMeasure: 'COSINE', limit: 1 },
});

test.each([
  ['a range and an order on one field', { where: and(where('a', '>', 1), where('a', '<', 9)), orderBy: [desc('a')] }],
  [
    'equalities, IN and array-contains',
    { where: and(eq('a'), where('b', 'IN', [1, 2]), where('c', 'ARRAY_CONTAINS', 1)) },
  ],
  ['an equality with a range of names', { where: and(eq('a'), where('__name__', '>', ref('c/a'))) }],
  ['an equality in descending name order', { where: eq('a'), orderBy: [desc('__name__')] }],
  ['an OR of equalities', { where: or(eq('a'), and(eq('b'), eq('c'))) }],
  ['a bare collection group', { from: group('c') }],
  ['a count with equalities', { where: and(eq('a'), eq('b')), aggregations: [{ count: {} }] }],
  [
    'a sum of the filtered field',
    { where: where('a', '>', 1), aggregations: [sum('a'), { avg: { field: field('a') } }] },
  ],
])('no index is needed for %s', async (_case, query) => {
  const { server, statusOf } = await start({});
  expect(await statusOf(query)).toBe(200);
  expect(server.neededIndexes()).toEqual({ indexes: [], fieldOverrides: [] });
});

test.each([
  [{ where: and(where('a', '>', 1), eq('b')) }, [index('+b +a')]],
  [{ where: where('t', 'ARRAY_CONTAINS_ANY', [1]), orderBy: [desc('a')] }, [index('*t -a')]],
  [{ orderBy: [desc('b'), asc('a')] }, [index('-b +a')]],
  [{ where: and(where('b', '>', 1), where('a', '!=', 1)) }, [index('+a +b')]],
  [{ orderBy: [desc('__name__')] }, [index('-__name__')]],
  [{ orderBy: [asc('a'), desc('__name__')] }, [index('+a -__name__')]],
  [{ where: or(eq('a'), eq('b')), orderBy: [asc('c')] }, [index('+a +c'), index('+b +c')]],
  [{ where: eq('b'), aggregations: [sum('a')] }, [index('+b +a')]],
  [{ orderBy: [asc('b')], aggregations: [sum('a')] }, [index('+b +a')]],
  [{ aggregations: [sum('b'), sum('a')] }, [index('+a +b')]],
  [{ from: group('c'), where: eq('`a-b`.c'), orderBy: [asc('d')] }, [index('+`a-b`.c +d', 'COLLECTION_GROUP')]],
  [nearest(1, 2), [index('2v')]],
  [{ where: eq('a'), ...nearest(1, 2, 3) }, [index('+a 3v')]],
])('case %#: a query runs only with the indexes that it is said to need', async (query, indexes) => {
  const [lenient, strict, served] = [
    await start(),
    await start({ indexes: indexes.slice(1) }),
    await start({ indexes }),
  ];
  expect(await lenient.statusOf(query)).toBe(200);
  expect(lenient.server.neededIndexes()).toEqual({ indexes, fieldOverrides: [] });
  expect(refusal(await strict.run(query))).toContain('400 FAILED_PRECONDITION');
  expect(await served.statusOf(query)).toBe(200);
});

test('order, direction, scope and dimension must match; indexes that end alike merge', async () => {
  const { statusOf } = await start({ indexes: [index('-a -t'), index('+b -t -__name__'), index('+__name__ 2v')] });
  expect(await statusOf({ where: and(eq('a'), eq('b')), orderBy: [desc('t')] })).toBe(200);
  expect(await statusOf(nearest(1, 2))).toBe(200);
  for (const query of [
    { where: eq('a'), orderBy: [asc('t')] },
    { where: and(eq('a'), eq('c')), orderBy: [desc('t')] },
    { orderBy: [desc('t'), desc('a')] },
    { where: where('a', 'ARRAY_CONTAINS', 1), orderBy: [desc('t')] },
    { from: group('c'), where: eq('a'), orderBy: [desc('t')] },
    { from: [{ collectionId: 'd' }], where: eq('a'), orderBy: [desc('t')] },
    nearest(1, 2, 3),
  ]) {
    expect(await statusOf(query)).toBe(400);
  }
});

test("the errors are in production's words, and the link describes the index", async () => {
  const { run } = await start({});
  const [words, encoded] = refusal(await run({ where: eq('a'), orderBy: [desc('b')] })).split('?create_composite=');
  expect(words).toBe(
    '400 FAILED_PRECONDITION: The query requires an index. You can create it here: ' +
      'https://console.firebase.google.com/v1/r/project/demo/firestore/indexes',
  );
  const name = `${DATABASE}/collectionGroups/c/indexes/_`;
  expect(Buffer.from(encoded, 'base64url').toString()).toBe(
    `\n${String.fromCharCode(name.length)}${name}\x10\x01\x1a\x05\n\x01a\x10\x01\x1a\x05\n\x01b\x10\x02\x1a\x0c\n\x08__name__\x10\x02`,
  );
  expect(refusal(await run({ from: group('c'), where: eq('a') }))).toMatch(
    /The query requires a COLLECTION_GROUP_ASC index for collection c and field a\. .*\?create_exemption=[\w-]+$/,
  );
  expect(refusal(await run({ from: group('c'), orderBy: [desc('a')] }))).toContain('COLLECTION_GROUP_DESC index');
  expect(refusal(await run(nearest(1)))).toContain('FAILED_PRECONDITION: Missing vector index configuration.');
});

test('a group query on one field needs an override that keeps the automatic indexes, and reset() keeps the need', async () => {
  const { server, run } = await start();
  await run({ from: group('c'), where: where('a', 'ARRAY_CONTAINS', 1) });
  server.reset();
  const automatic = Object.values(MODES).map((mode) => ({ ...mode, queryScope: 'COLLECTION' }));
  const indexes = [...automatic, { arrayConfig: 'CONTAINS', queryScope: 'COLLECTION_GROUP' }];
  expect(server.neededIndexes()).toEqual({
    indexes: [],
    fieldOverrides: [{ collectionGroup: 'c', fieldPath: 'a', indexes }],
  });
});

test('an exemption covers a field and what lies in it, and lifts the limit on index entries', async () => {
  const exempt = (collectionGroup, fieldPath) => ({ collectionGroup, fieldPath, indexes: [] });
  const { rest, statusOf } = await start({ fieldOverrides: [exempt('c', 'm'), exempt('d', '*')] });
  expect(await statusOf({ where: eq('m.x') })).toBe(400);
  expect(await statusOf({ where: eq('mx') })).toBe(200);
  expect(await statusOf({ from: [{ collectionId: 'd' }], orderBy: [asc('any')] })).toBe(400);
  expect((await rest.commit(set('c/a', { m: range(20_000) }))).status).toBe(200);
});

test('whatever the queries, their needed indexes serve them, and do not depend on their order', async () => {
  const filter = fc
    .tuple(fc.constantFrom('a', 'b', 'c'), fc.constantFrom('==', '==', '>'))
    .map(([path, op]) => where(path, op, 1));
  const query = fc.record({
    from: fc.constantFrom([{ collectionId: 'c' }], group('c')),
    where: fc
      .tuple(fc.constantFrom(and, or), fc.array(filter, { minLength: 1, maxLength: 3 }))
      .map(([join, all]) => join(...all)),
    orderBy: fc.constantFrom([], [asc('a')], [desc('b')], [desc('c'), asc('a')]),
  });
  const queries = fc.sample(query, { seed: 6, numRuns: 80 });
  const [forwards, backwards] = [await start(), await start()];
  for (const each of queries) await forwards.run(each);
  for (const each of queries.toReversed()) await backwards.run(each);
  expect(backwards.server.neededIndexes()).toEqual(forwards.server.neededIndexes());
  const { statusOf } = await start(forwards.server.neededIndexes());
  for (const each of queries) expect(await statusOf(each)).toBe(200);
});

test('faulty definitions are refused with their place', async () => {
  await expect(start({ indexes: [{ ...index('+a'), queryScope: 'GROUP' }] })).rejects.toThrow(
    'The indexes option: indexes[0].queryScope must be "COLLECTION" or "COLLECTION_GROUP", not "GROUP".',
  );
  await expect(start({ firestore: {} })).rejects.toThrow('must be an object with "indexes" or "fieldOverrides"');
  await expect(start([])).rejects.toThrow('must be an object');
});
