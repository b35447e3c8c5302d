import fc from 'fast-check';
import { startLocalFirestore } from 'kindling-odm/local';
import { Fault, seededRandom, startFaultProxy } from '../support/fault-proxy';
import { afterTest, backendFor, collector, DATABASE, nameOf, ROOT } from './scripted-server';

const integer = (value) => ({ integerValue: String(value) });
const field = (fieldPath) => ({ fieldPath });
const maybe = <T>(arbitrary: fc.Arbitrary<T>) => fc.option(arbitrary, { nil: undefined, freq: 2 });
const direction = fc.constantFrom('ASCENDING', 'DESCENDING');
const cursor = fc.record({ values: fc.nat(4).map((value) => [integer(value)]), before: fc.boolean() });

const queries = fc
  .record({
    orderBy: maybe(direction.map((way) => [{ field: field('a'), direction: way }])),
    where: maybe(
      fc
        .record({
          field: fc.constantFrom('a', 'b').map(field),
          op: fc.constantFrom('EQUAL', 'NOT_EQUAL', 'GREATER_THAN'),
          value: fc.nat(1).map(integer),
        })
        .map((fieldFilter) => ({ fieldFilter })),
    ),
    select: maybe(fc.constantFrom('a', 'b', '__name__').map((path) => ({ fields: [field(path)] }))),
    offset: maybe(fc.nat(5)),
    limit: maybe(fc.integer({ min: 1, max: 30 })),
    startAt: maybe(cursor),
    endAt: maybe(cursor),
  })
  .map((query): any => ({
    ...query,
    ...(!query.orderBy && { startAt: undefined, endAt: undefined }),
    from: [{ collectionId: 'books' }],
  }));

it('gives the result of an unbroken query, although answers are cut and the data changes meanwhile', async () => {
  const server = await startLocalFirestore();
  const faults: Fault[] = [];
  const proxy = await startFaultProxy(server.host, () => faults.pop() ?? 'none');
  const direct = backendFor(server.host).backend;
  const broken = backendFor(proxy.host, { retry: { initialDelayMs: 0 } }).backend;
  afterTest(() => proxy.stop().then(() => server.stop()));

  const random = seededRandom(5);
  const roll = () => integer(Math.floor(random() * 5));
  const shuffle = async () => {
    const writes = Array.from({ length: 30 }, (_, id) => ({
      update: { name: nameOf(id), fields: { a: roll(), b: roll() } },
    }));
    await direct.commit(DATABASE, writes, {});
  };
  await shuffle();

  await fc.assert(
    fc.asyncProperty(queries, async (structuredQuery) => {
      const target = { parent: ROOT, structuredQuery };
      const [expected, actual] = [collector(), collector()];
      const { skipped } = await direct.runQuery(DATABASE, target, expected.sink, {});
      faults.splice(0, Infinity, 'cutBody', 'cutBody', 'cutBody');
      const sink = (document) => (actual.sink(document), actual.ids.length === 1 ? shuffle() : undefined);
      expect(await broken.runQuery(DATABASE, target, sink, {})).toMatchObject({ skipped });
      expect(actual.ids).toEqual(expected.ids);
    }),
    { seed: 4, numRuns: 120 },
  );
  expect(proxy.requests.filter(({ body }) => body.includes('referenceValue')).length).toBeGreaterThan(50);
});
