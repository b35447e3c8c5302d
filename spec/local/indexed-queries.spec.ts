import fc from 'fast-check';
import { checkQuery } from '../../lib/local/query/check-query';
import { QueryPlan } from '../../lib/local/query/query-plan';
import { Clock } from '../../lib/local/store/clock';
import { Store } from '../../lib/local/store/store';
import * as ordering from '../../lib/values/ordering';
import { effectiveOrder } from '../../lib/values/query-order';
import { DATABASE, int, name, range, ROOT } from './support/wire';

const RUNS = Number(process.env.KINDLING_INDEX_RUNS ?? 8);
const list = (values: object[]) => ({ arrayValue: { values } });
const leaf = (fieldPath: string, op: string, value: object) => ({ fieldFilter: { field: { fieldPath }, op, value } });
const all = (op: string, ...filters: object[]) => ({ compositeFilter: { op, filters } });
const by = (fieldPath: string, direction = 'ASCENDING') => ({ field: { fieldPath }, direction });

function write(store: Store, documents: Iterable<[path: string, fields: object | undefined]>): number {
  const changes = [...new Map(documents)].map(([path, fields]): any => ({
    name: name(path),
    before: store.present.get(name(path)),
    after: fields && { name: name(path), path, fields, size: 1 },
  }));
  const time = store.clock.tick();
  store.apply(changes, time);
  return time;
}

describe('against a plain scan', () => {
  const PATHS = ['c', 'c/1/c', 'c/1/d/x/c', 'e/1/c', 'd'].flatMap((collection) =>
    [...range(38), '__id7__', '__id-2__'].map((id) => `${collection}/${id}`),
  );
  const scalar = fc.oneof(
    { weight: 5, arbitrary: fc.nat(3).map(int) },
    fc.constantFrom<object>(
      ...[1, 1.5, -0, 'NaN', '-Infinity'].map((doubleValue) => ({ doubleValue })),
      ...['', 'a', '\u{1F600}', '\uFFFF'].map((stringValue) => ({ stringValue })),
      { nullValue: null },
      { booleanValue: true },
      { timestampValue: '2030-01-01T00:00:00Z' },
    ),
  );
  const array = fc.array(scalar, { maxLength: 4 }).map(list);
  const value = fc.oneof({ weight: 5, arbitrary: scalar }, array);
  const fields = fc.record(
    { a: value, b: value, tags: array, m: value.map((x) => ({ mapValue: { fields: { x } } })) },
    { requiredKeys: ['b'] },
  );
  const field = fc.constantFrom('a', 'a', 'b', 'b', 'm.x', 'tags');
  const reference = fc.constantFrom(...PATHS).map((path) => ({ referenceValue: name(path) }));
  const some = (of: fc.Arbitrary<object>) => fc.array(of, { minLength: 1, maxLength: 3 }).map(list);
  const comparison = fc.constantFrom(
    ...['EQUAL', 'EQUAL', 'NOT_EQUAL', 'LESS_THAN', 'LESS_THAN_OR_EQUAL', 'GREATER_THAN', 'GREATER_THAN_OR_EQUAL'],
  );
  const membership = fc.constantFrom('IN', 'IN', 'NOT_IN');
  const condition = fc.oneof(
    { weight: 5, arbitrary: fc.tuple(field, comparison, value).map((parts) => leaf(...parts)) },
    { weight: 2, arbitrary: fc.tuple(field, membership, some(value)).map((parts) => leaf(...parts)) },
    scalar.map((element) => leaf('tags', 'ARRAY_CONTAINS', element)),
    some(scalar).map((elements) => leaf('tags', 'ARRAY_CONTAINS_ANY', elements)),
    fc.tuple(comparison, reference).map((parts) => leaf('__name__', ...parts)),
    fc.tuple(membership, some(reference)).map((parts) => leaf('__name__', ...parts)),
    fc
      .tuple(field, fc.constantFrom('IS_NULL', 'IS_NAN', 'IS_NOT_NULL', 'IS_NOT_NAN'))
      .map(([fieldPath, op]) => ({ unaryFilter: { field: { fieldPath }, op } })),
  );
  const combined = (of: fc.Arbitrary<object>) =>
    fc.tuple(fc.constantFrom('AND', 'OR'), of, of).map((parts) => all(...parts));
  const direction = fc.constantFrom('ASCENDING', 'DESCENDING');
  const cursor = fc.option(
    fc.record({ values: fc.tuple(value, value, value, value, reference), size: fc.nat(4), before: fc.boolean() }),
    { nil: undefined, freq: 2 },
  );
  const target = fc
    .record({
      parent: fc.constantFrom(ROOT, ROOT, name('c/1')),
      allDescendants: fc.boolean(),
      where: fc.oneof(
        fc.constant(undefined),
        condition,
        combined(condition),
        combined(fc.oneof(condition, combined(condition))),
      ),
      order: fc.uniqueArray(fc.tuple(field, direction), { maxLength: 2, selector: ([path]) => path }),
      last: direction,
      start: cursor,
      end: cursor,
      limit: fc.constantFrom(undefined, 1, 5),
    })
    .map(({ parent, allDescendants, where, order, last, start, end, limit }): any => {
      const orderBy = effectiveOrder({ where, orderBy: order.map((parts) => by(...parts)) } as any);
      orderBy.splice(-1, 1, by('__name__', last) as any);
      const [startAt, endAt] = [start, end].map(
        (at) => at && { before: at.before, values: at.values.slice(-orderBy.length).slice(0, at.size) },
      );
      const from = [{ collectionId: 'c', allDescendants }];
      return { parent, structuredQuery: { from, where, orderBy, startAt, endAt, limit } };
    })
    .filter((candidate) => {
      try {
        checkQuery(candidate, DATABASE);
        return true;
      } catch {
        return false;
      }
    });
  const edit = fc.tuple(fc.constantFrom(...PATHS), fc.option(fields, { nil: undefined, freq: 4 }));

  test('any query finds the same documents, through writes and at past times', () => {
    let results = 0;
    const property = fc.property(
      fc.array(fields, { minLength: PATHS.length, maxLength: PATHS.length }),
      fc.array(target, { minLength: 80, maxLength: 80 }),
      fc.array(fc.array(edit, { minLength: 40, maxLength: 40 }), { minLength: 3, maxLength: 3 }),
      (contents, targets, rounds) => {
        const store = new Store(new Clock(), () => {});
        const plans = targets.map((each) => new QueryPlan(each));
        const check = (snapshot) => {
          const documents = PATHS.flatMap((path) => snapshot.get(name(path)) ?? []);
          for (const plan of plans) {
            const scanned = documents.filter((document) => plan.matches(document)).sort(plan.compare);
            const [found, expected] = [plan.firstMatches(snapshot), scanned.slice(0, plan.reach)];
            if (found.length !== expected.length || found.some((document, i) => document !== expected[i])) {
              expect({ ...plan.target, found }).toEqual({ ...plan.target, found: expected });
            }
            results += found.length;
          }
        };
        const first = write(
          store,
          PATHS.map((path, i) => [path, contents[i]]),
        );
        check(store.present);
        for (const edits of rounds) {
          write(store, edits);
          check(store.present);
        }
        check(store.snapshotAt(first));
      },
    );
    fc.assert(property, { seed: 17, numRuns: RUNS, endOnFailure: true });
    expect(results).toBeGreaterThan(RUNS * 500);
  }, 600_000);
});

describe('among 20,000 documents', () => {
  const store = new Store(new Clock(), () => {});
  const fieldsOf = (i: number) => ({
    team: int(i % 50),
    score: int((i * 7919) % 20_000),
    done: int(i < 19_980 ? 0 : 1),
    tags: list([int(i % 7), int(10 + (i % 11))]),
  });
  const plan = (query: object) =>
    new QueryPlan({ parent: ROOT, structuredQuery: { from: [{ collectionId: 'c' }], limit: 10, ...query } });

  /** How many pairs of values or names some work compares. Counting holds on any machine, as timing would not. */
  function comparisons(work: () => void): number {
    const spies = [jest.spyOn(ordering, 'compareValues'), jest.spyOn(ordering, 'compareNames')];
    work();
    const count = spies[0].mock.calls.length + spies[1].mock.calls.length;
    jest.restoreAllMocks();
    return count;
  }

  beforeAll(
    () =>
      void write(
        store,
        range(20_000).map((i) => [`c/${i}`, fieldsOf(i)]),
      ),
  );

  test.each([
    ['an order', { orderBy: [by('score', 'DESCENDING')] }],
    ['an equality', { where: leaf('done', 'EQUAL', int(1)) }],
    ['an equality and an order', { where: leaf('team', 'EQUAL', int(7)), orderBy: [by('score', 'DESCENDING')] }],
    [
      'a range',
      {
        where: all('AND', leaf('score', 'GREATER_THAN', int(9000)), leaf('score', 'LESS_THAN', int(9011))),
        limit: undefined,
      },
    ],
    ['a cursor', { orderBy: [by('score')], startAt: { values: [int(15_000)] } }],
    ['a negation', { where: leaf('done', 'NOT_EQUAL', int(0)) }],
    ['IN', { where: leaf('team', 'IN', list([1, 2, 3].map(int))), orderBy: [by('score')] }],
    ['an array', { where: leaf('tags', 'ARRAY_CONTAINS', int(12)), orderBy: [by('score')] }],
    ['OR', { where: all('OR', leaf('team', 'EQUAL', int(7)), leaf('done', 'EQUAL', int(1))), orderBy: [by('score')] }],
    ['a group', { from: [{ collectionId: 'c', allDescendants: true }], orderBy: [by('score')] }],
    ['names', { where: leaf('__name__', 'IN', list(range(10).map((i) => ({ referenceValue: name(`c/${i}`) })))) }],
  ])('ten results of %s cost few comparisons once the index is built', (_case, query) => {
    plan(query).firstMatches(store.present);
    write(store, [['c/5', { ...fieldsOf(5), score: int(-1) }]]);
    expect(comparisons(() => expect(plan(query).firstMatches(store.present)).toHaveLength(10))).toBeLessThan(400);
  });

  test('a write moves its own entries only', () => {
    plan({ orderBy: [by('score')] }).firstMatches(store.present);
    const count = comparisons(() => write(store, [['c/6', { ...fieldsOf(6), score: int(-2) }]]));
    expect([count > 0, count < 1000]).toEqual([true, true]);
    expect(plan({ orderBy: [by('score')] }).firstMatches(store.present)[0].path).toBe('c/6');
  });
});
