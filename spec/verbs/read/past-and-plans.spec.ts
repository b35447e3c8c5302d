import { QueryError, gte } from 'kindling-odm';
import { useDatabase } from '../../support/database';
import { Counter } from '../../support/models';

const context = useDatabase();
const counters = () => context.repository(Counter);

async function all<T>(items: AsyncIterable<T>) {
  const list: T[] = [];
  for await (const item of items) list.push(item);
  return list;
}

describe('readTime', () => {
  async function past() {
    const { updateTime } = (await counters().create({ id: 'a', count: 1 })).$meta!;
    await counters().update('a', { count: 2 });
    await counters().create({ id: 'b', count: 3 });
    return { readTime: updateTime };
  }

  test('every read sees that moment, and the cache has no part in it', async () => {
    const then = await past();
    await counters().get('a', { cache: true });
    const lists = [
      [await counters().get('a', { ...then, cache: true })],
      await counters().find(then),
      (await counters().page({ ...then, size: 5 })).items,
      await all(counters().stream(then)),
    ];
    expect(lists).toMatchObject(lists.map(() => [{ id: 'a', count: 1 }]));
    expect(await counters().exists('b', then)).toBe(false);
    expect(await counters().aggregate({ ...then, count: true, sum: ['count'] })).toEqual({
      count: 1,
      sum: { count: 1 },
    });
    expect(await all(counters().listIds(then))).toEqual(['a']);
    expect(await counters().get('a', { cache: true })).toMatchObject({ count: 2 });
  });

  test('a read-only transaction sees it', async () => {
    const options = { ...(await past()), readOnly: true };
    const reads = () => Promise.all([counters().get('a'), counters().count()]);
    expect(await context.db.transactional(reads, options)).toMatchObject([{ count: 1 }, 1]);
  });

  test('is refused where it has no meaning, before anything is sent', async () => {
    const readTime = new Date();
    const calls = [
      () => counters().get('a', { readTime: '2030-01-01' as never }),
      () => counters().find({ readTime: new Date(NaN) }),
      () => context.db.transaction(() => 1, { readTime }),
      () => context.db.transactional(() => counters().get('a', { readTime })),
    ];
    for (const call of calls) await expect(call()).rejects.toThrow(QueryError);
    expect(context.requests).toEqual([]);
  });
});

test('explain names the index and, if it analyses, the cost', async () => {
  await counters().saveMany([1, 2, 3].map((count) => Counter.from({ count })));
  const query = { where: { count: gte(2) } };
  const indexesUsed = [expect.objectContaining({ properties: '(count ASC, __name__ ASC)' })];
  expect(await counters().explain(query)).toEqual({ indexesUsed });
  expect(await counters().explain(query, { analyze: true })).toMatchObject({
    indexesUsed,
    executionStats: { resultsReturned: 2, readOperations: 2, durationMs: expect.any(Number) },
  });
});

test('listIds gives every id across pages, and those of missing parents', async () => {
  const ids = ['50%', 'é', 'why?', ...Array.from({ length: 320 }, (_, i) => `n${i}`)];
  await counters().saveMany(ids.map((id) => Counter.from({ id })));
  await context.raw('items/ghost/parts').set('a', {});
  expect((await all(counters().listIds())).sort()).toEqual([...ids, 'ghost'].sort());
});
