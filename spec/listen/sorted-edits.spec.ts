import fc from 'fast-check';
import { applyEdits } from '../../lib/listen/sorted-edits';
import { replay } from './support/documents';

type Item = { id: string; rank: number };
const compare = (a: Item, b: Item) => a.rank - b.rank || a.id.localeCompare(b.id);

test('the changes turn any list into any other: removals, additions, then modifications', () => {
  const ranks = fc.dictionary(fc.constantFrom(...'abcdefghijkl'), fc.integer({ min: 0, max: 5 }));
  const listOf = (record) => Object.entries<number>(record).map(([id, rank]) => ({ id, rank }));
  fc.assert(
    fc.property(ranks, ranks, (from, to) => {
      const before = Object.freeze(listOf(from).sort(compare));
      const after = listOf(to);
      const edits = Object.keys({ ...from, ...to }).map((key) => ({
        before: before.find(({ id }) => id === key),
        after: after.find(({ id }) => id === key),
      }));
      const { items, changes } = applyEdits(before, edits, compare);

      expect(items).toEqual(after.sort(compare));
      expect(
        replay(
          before,
          changes,
          ({ item }) => item,
          ({ id }) => id,
        ),
      ).toEqual(items);
      expect(changes.map(({ type }) => type[0]).join('')).toMatch(/^r*a*m*$/);
    }),
    { seed: 1, numRuns: 500 },
  );
});

test('moving one item among 10,000 takes a few dozen comparisons', () => {
  const list = Array.from({ length: 10_000 }, (_, rank) => ({ id: `${rank}`, rank }));
  const counted = jest.fn(compare);
  const after = { id: '17', rank: 9000.5 };

  const { changes } = applyEdits(list, [{ before: list[17], after }], counted);

  expect(changes).toEqual([{ type: 'modified', item: after, oldIndex: 17, newIndex: 9000 }]);
  expect(counted.mock.calls.length).toBeLessThan(32);
});
