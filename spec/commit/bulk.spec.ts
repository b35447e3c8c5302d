import { BulkWriteError, QueryError, gte, increment, oneOf, or } from 'kindling-odm';
import { Ramp } from '../../lib/commit/ramp';
import { failure } from '../support/canned';
import { useDatabase } from '../support/database';
import { Counter } from '../support/models';

const context = useDatabase();
const counters = () => context.repository(Counter);
const fast = { throttle: false };

test('saveMany pulls from a generator no faster than it writes, and reports progress', async () => {
  let [made, done, mostAhead] = [0, 0, 0];
  async function* models() {
    while (made < 2500) {
      mostAhead = Math.max(mostAhead, made - done);
      yield Counter.from({ count: made++ });
    }
  }
  const result = await counters().saveMany(models(), { ...fast, onProgress: ({ succeeded }) => (done = succeeded) });
  expect([result, done, await counters().count()]).toEqual([{ succeeded: 2500, failed: 0 }, 2500, 2500]);
  expect(mostAhead).toBeLessThanOrEqual(1250);
  expect(await counters().deleteMany({ where: { count: gte(100) } }, fast)).toEqual({ succeeded: 2400, failed: 0 });
  expect(await counters().count()).toBe(100);
});

test('failures end in one BulkWriteError, and the other writes apply', async () => {
  await counters().create({ id: 'taken' });
  const models = [
    Counter.from({ id: 'taken' }),
    Counter.from({ id: 'a' }),
    Counter.from({ id: 'bad', count: 'x' as never }),
    Counter.from({ id: 'a' }),
  ];
  const heard = jest.fn();
  context.db.onError(heard);
  const error = await failure(counters().saveMany(models));
  expect([error, error.succeeded, heard.mock.calls]).toEqual([expect.any(BulkWriteError), 1, [[error]]]);
  expect(error.failures.map(({ index, path, error }) => [index, path, error.name])).toEqual([
    [0, context.path('items/taken'), 'AlreadyExistsError'],
    [2, context.path('items/bad'), 'EncodeError'],
    [3, context.path('items/a'), 'AlreadyExistsError'],
  ]);
  expect(models.map((model) => model.$meta?.id)).toEqual([undefined, 'a', undefined, undefined]);
});

test('a model that comes twice is saved in order, with its transforms once', async () => {
  const counter = await counters().create({});
  counter.$transforms.set('count', increment(1));
  await counters().saveMany([counter, counter]);
  expect([counter.count, (await counters().reload(counter)).count]).toEqual([1, 1]);
});

test('a source that fails, or a signal, ends the call with no model left half saved', async () => {
  const controller = new AbortController();
  const [first, second] = [new Counter(), new Counter()];
  function* failing() {
    yield first;
    throw new Error('source broke');
  }
  function* aborting() {
    yield second;
    controller.abort();
    yield new Counter();
  }
  await expect(counters().saveMany(failing())).rejects.toThrow('source broke');
  await expect(counters().saveMany(aborting(), { signal: controller.signal })).rejects.toMatchObject({
    status: 'CANCELLED',
  });
  expect([first.$meta?.id, second.id, await counters().count()]).toEqual([first.id, undefined, 1]);
});

test('gathered writes do not wait for a source that waits for them, and a signal ends the wait for a silent one', async () => {
  const controller = new AbortController();
  async function* source() {
    const counter = Counter.from({ id: 'a' });
    yield counter;
    await counters().save(counter.$assign({ count: 1 }));
    controller.abort();
    await new Promise(() => {});
  }
  await expect(counters().saveMany(source(), { signal: controller.signal })).rejects.toMatchObject({
    status: 'CANCELLED',
  });
  expect((await counters().getOrFail('a')).count).toBe(1);
});

test('requests are sized by their JSON, which for small values is far more than is stored', async () => {
  await context.raw().saveMany(Array.from({ length: 220 }, () => ({ data: { flags: Array(2600).fill(false) } })));
  expect(await context.raw().count()).toBe(220);
});

test('large documents are spread over requests that Firestore takes', async () => {
  await context.raw().saveMany(Array.from({ length: 14 }, () => ({ data: { text: 'x'.repeat(900_000) } })));
  expect(await context.raw().count()).toBe(14);
});

test.each<any>([
  {},
  { where: {} },
  { where: undefined },
  { where: or({}, { count: 1 }) },
  { all: 'yes' },
  { all: true, where: { count: 1 } },
  { count: 1 },
])('deleteMany refuses %j', async (criteria) => {
  await expect(counters().deleteMany(criteria)).rejects.toThrow(QueryError);
  expect(await counters().deleteMany({ where: { count: oneOf([]) } })).toEqual({ succeeded: 0, failed: 0 });
  expect(context.requests).toEqual([]);
});

test('deleteRecursive reaches under missing parents, and spares neighbours', async () => {
  const paths = ['a/1', 'a/1/x/1', 'a/10', 'a/ghost/x/1/y/1', 'a!/1', 'ab/1'];
  const split = (path: string) => [context.raw(path.replace(/\/[^/]+$/, '')), path.split('/').at(-1)!] as const;
  for (const [collection, id] of paths.map(split)) await collection.set(id, {});
  const left = async () =>
    (await Promise.all(paths.map(split).map(([collection, id]) => collection.exists(id)))).map(Number).join('');
  expect(await context.db.listCollections(context.path('a/ghost'))).toEqual(['x']);
  await context.db.deleteRecursive(context.path('a/1'));
  expect(await left()).toBe('001111');
  await context.db.deleteRecursive(context.path('a'));
  expect(await left()).toBe('000011');
  await expect(context.db.deleteRecursive('')).rejects.toThrow(QueryError);
});

test('the ramp begins at 500 writes a second, and grows by half every five minutes', () => {
  const ramp = new Ramp(0);
  expect([ramp.book(500, 0), ramp.book(250, 0), ramp.book(250, 500)]).toEqual([0, 500, 500]);
  expect([ramp.book(750, 300_000), ramp.book(750, 300_000)]).toEqual([0, 1000]);
});
