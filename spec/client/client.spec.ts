import { Firestore, ModelError } from 'kindling-odm';
import { DocumentCache } from '../../lib/client/cache';
import { failure } from '../support/canned';
import { useDatabase } from '../support/database';
import { Counter } from '../support/models';

const context = useDatabase();
const counters = () => context.repository(Counter);
const cached = async (id = 'a') => (await counters().get(id, { cache: true }))?.count;
const reads = () => context.requests.filter(({ verb }) => verb === 'batchGet').length;

describe('the cache', () => {
  test("answers again without a request, with a model of the caller's own", async () => {
    await counters().create({ id: 'a', count: 1 });
    (await counters().getOrFail('a', { cache: true })).count = 99;
    await context.repository(Counter, 'items', context.connect()).update('a', { count: 2 });
    expect(await counters().exists('a', { cache: true })).toBe(true);
    expect([await cached(), await cached('none'), await cached('none'), reads()]).toEqual([1, undefined, undefined, 2]);
    expect((await counters().getOrFail('a')).count).toBe(2);
  });

  test("is kept true by every kind of this client's writes", async () => {
    const writes = [
      () => counters().create({ id: 'a', count: 0 }),
      () => context.raw().update('a', { count: 1 }),
      () => context.db.transaction((tx) => counters().in(tx).set('a', { count: 2 })),
      async () => counters().saveMany([(await counters().getOrFail('a')).$assign({ count: 3 })]),
    ];
    for (const [count, write] of writes.entries()) {
      await cached();
      await write();
      expect(await cached()).toBe(count);
    }
    await context.db.deleteRecursive(context.path('items'));
    expect(await cached()).toBeUndefined();
  });

  test('drops the least recently used, the expired, a read that a write overtook, and what a lost write may yet change', () => {
    const [cache, owner] = [new DocumentCache({ maxEntries: 2 }), {}];
    for (const name of ['a', 'b']) cache.reserve(owner, name).document = null;
    cache.get(owner, 'a');
    const overtaken = cache.reserve(owner, 'c');
    cache.drop('c');
    overtaken.document = null;
    expect(['a', 'b', 'c'].map((name) => cache.get(owner, name))).toEqual([null, undefined, undefined]);
    cache.distrust('lost write');
    cache.reserve(owner, 'lost write').document = null;
    expect(cache.get(owner, 'lost write')).toBeUndefined();
    const fleeting = new DocumentCache({ ttlMs: 0 });
    fleeting.reserve(owner, 'a').document = null;
    expect(fleeting.get(owner, 'a')).toBeUndefined();
  });
});

test('usage counts what is billed', async () => {
  await counters().saveMany([Counter.from({ id: 'a' }), Counter.from({ id: 'b' })]);
  await counters().getMany(['a', 'missing']);
  await counters().find({ offset: 1 });
  await counters().find({ where: { count: 7 } });
  await counters().count();
  await counters().delete('a');
  expect(context.db.usage()).toEqual({ reads: 6, writes: 2, deletes: 1 });
});

test('onError sees each failure once, and a handler that throws harms nothing', async () => {
  const warning = jest.spyOn(process, 'emitWarning').mockImplementation();
  const heard = jest.fn();
  context.db.onError(() => Promise.reject(new Error('handler broke')));
  const unsubscribe = context.db.onError(heard);
  const error = await failure(context.db.transaction((tx) => counters().in(tx).getOrFail('missing')));
  unsubscribe();
  await failure(counters().get(''));
  expect(heard.mock.calls).toEqual([[error]]);
  expect(warning).toHaveBeenCalledWith('handler broke', expect.anything());
  warning.mockRestore();
});

test("an `as` view's handlers hear of its own failures only, and the client's of all", async () => {
  const [ann, bob] = [context.db.as('ann'), context.db.as('bob')];
  const [anns, all] = [jest.fn(), jest.fn()];
  ann.onError(anns);
  context.db.onError(all);
  const errors = await Promise.all([ann, bob].map((db) => failure(db.collection('c').get(''))));
  expect([anns.mock.calls.flat(), all.mock.calls.flat()]).toEqual([[errors[0]], errors]);
  expect(anns.mock.calls[0][0]).toBe(errors[0]);
});

test.each<any>([
  { projectID: 'p' },
  { databaseId: 'a/b' },
  { cache: { ttlMs: -1 } },
  { cache: { size: 1 } },
  { timeoutMs: 0 },
])('the option %j is refused', (options) => {
  expect(() => new Firestore(options)).toThrow(ModelError);
});

test('a closed client finishes its running calls, and refuses new ones and listeners', async () => {
  await Promise.all([counters().set('a', { count: 1 }), context.db.close()]);
  await expect(counters().get('a')).rejects.toThrow(/closed/);
  expect(() => counters().listen()).toThrow(/closed/);
});
