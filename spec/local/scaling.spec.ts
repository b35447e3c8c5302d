// Work is counted rather than timed, so these hold on any machine.
import fc from 'fast-check';
import { QueryPlan } from '../../lib/local/query/query-plan';
import { Clock } from '../../lib/local/store/clock';
import { Scope } from '../../lib/local/store/scope';
import { SortedList } from '../../lib/local/store/sorted-list';
import { Store } from '../../lib/local/store/store';
import { queryView } from '../../lib/local/listen/views';
import { asc, cursor, desc, group, name, range, ref, ROOT, where } from './support/wire';

const SIZE = 100_000;
const store = new Store(new Clock(), () => {});
const documentAt = (i: number): any => {
  const path = `c/${1_000_000 + i}`;
  return { name: name(path), path, fields: {}, size: 1 };
};
const plan = (query) => new QueryPlan({ parent: ROOT, structuredQuery: { from: [{ collectionId: 'c' }], ...query } });

/** How many documents some work looks at. */
function visits(work: () => void): number {
  const spies = [jest.spyOn(Scope.prototype, 'side'), jest.spyOn(Scope.prototype, 'contains')];
  work();
  const count = spies[0].mock.calls.length + spies[1].mock.calls.length;
  jest.restoreAllMocks();
  return count;
}

beforeAll(() => {
  // 7919 is prime to the size, so this visits every number once, out of order.
  const changes = range(SIZE).map((i) => documentAt((i * 7919) % SIZE));
  store.apply(
    changes.map((after) => ({ name: after.name, before: undefined, after })),
    store.clock.tick(),
  );
});

test.each([
  ['from the start', {}, 0],
  ['after a cursor', { orderBy: [asc('__name__')], startAt: cursor(false, ref('c/1070000')) }, 70_001],
  ['backwards', { orderBy: [desc('__name__')], startAt: cursor(false, ref('c/1030000')) }, 29_999],
  ['over a group, above a name', { from: group('c'), where: where('__name__', '>=', ref('c/1090000')) }, 90_000],
])('a page in name order, %s, looks at few of 100,000 documents', (_case, query, first) => {
  const page = () =>
    expect(plan({ ...query, limit: 10 }).firstMatches(store.present)[0].path).toBe(documentAt(first).path);
  expect(visits(page)).toBeLessThan(50);
});

test.each([{}, { limit: 10_000 }])('a change to one document does not make a listener on %j query again', (query) => {
  const view = queryView(plan(query), store);
  const before = store.present.get(documentAt(5).name);
  const after = { ...before! };
  const absorb = () => expect(view.absorb([{ name: after.name, before, after }])).toEqual([{ present: after }]);
  expect(visits(absorb)).toBeLessThan(10);
});

test.each([
  ['forwards', asc, ['c/a', 'c/b', 'c/d']],
  ['backwards', desc, ['c/d', 'c/b', 'c/a']],
])('a page in name order, %s, steps over subcollections of the same id', (_case, direction, expected) => {
  const tree = new Store(new Clock(), () => {});
  const paths = [...expected, ...range(5000).flatMap((i) => [`c/b/c/${i}`, `c/c/c/${i}`])];
  tree.apply(
    paths.map((path): any => ({ name: name(path), after: { name: name(path), path, fields: {} } })),
    tree.clock.tick(),
  );
  const page = () => {
    const found = plan({ orderBy: [direction('__name__')], limit: 10 }).firstMatches(tree.present);
    expect(found.map(({ path }) => path)).toEqual(expected);
  };
  expect(visits(page)).toBeLessThan(50);
});

test('history is bounded in length', () => {
  const small = new Store(new Clock(), () => {});
  const after = documentAt(0);
  const times = range(130).map(() => {
    const time = small.clock.tick();
    small.apply(Array(1000).fill({ name: after.name, before: after, after }), time);
    return time;
  });
  expect([small.remembers(times[0]), small.remembers(times[40])]).toEqual([false, true]);
});

test('the sorted list agrees with a sorted array through inserts and removals', () => {
  const list = new SortedList<number>((a, b) => a - b);
  const members = new Set<number>();
  const toggle = (n: number) => (members.delete(n) ? list.remove(n) : (members.add(n), list.add(n)));
  for (const numbers of [fc.sample(fc.nat(5000), { seed: 7, numRuns: 6000 }), range(5001)]) {
    numbers.forEach(toggle);
    [...members].filter((n) => n > 1000 && n < 3500).forEach(toggle);
    const sorted = [...members].sort((a, b) => a - b);
    for (const edge of [-1, 500, 2000, 4000, 6000]) {
      expect([...list.from((n) => n >= edge)]).toEqual(sorted.filter((n) => n >= edge));
      expect([...list.from((n) => n <= edge, true)]).toEqual(sorted.filter((n) => n <= edge).reverse());
    }
  }
});
