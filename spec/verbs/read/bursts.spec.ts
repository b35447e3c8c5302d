import { DecodeError, FirestoreError, NotFoundError, type CallEvent } from 'kindling-odm';
import { testToken } from 'kindling-odm/local';
import { failure } from '../../support/canned';
import { startFaultProxy } from '../../support/fault-proxy';
import { Counter } from '../../support/models';
import { useWire } from '../../support/wire';

const wire = useWire();
const counters = () => wire.db.repository(Counter);
const asked = () =>
  wire.requests
    .filter(({ verb }) => verb === 'batchGet')
    .map(({ body }) => body.documents.map((name) => name.split('/').pop()));

beforeEach(async () => {
  await wire.db.batch((batch) => ['a', 'b', 'c'].forEach((id, count) => counters().in(batch).create({ id, count })));
  wire.requests.length = 0;
});

test('gets of one tick share a request, and each caller has its own result', async () => {
  const late = async () => (await null, await null, counters().getMany(['c', 'b']));
  const [first, second, missing, plain, many] = await Promise.all([
    ...[counters().get('a'), counters().get('a'), counters().get('x'), wire.db.collection('counters').get('b')],
    late(),
  ]);
  expect(asked()).toEqual([['a', 'x', 'b', 'c']]);
  expect([first, second, missing, plain, many]).toMatchObject([
    ...[{ count: 0 }, { count: 0 }, null, { data: { count: 1 } }],
    [{ count: 2 }, { count: 1 }],
  ]);
  expect(first).not.toBe(second);
  expect(wire.db.usage().reads).toBe(4);
});

test('a lone get is sent without a turn of the event loop', async () => {
  const getting = counters().get('a');
  await new Promise(process.nextTick).then(() => new Promise(process.nextTick));
  expect(asked()).toEqual([['a']]);
  await getting;
});

test('a very large burst is split', async () => {
  await Promise.all(Array.from({ length: 1200 }, (_, i) => counters().get(`n${i}`)));
  expect(asked().map((ids) => ids.length)).toEqual([500, 500, 200]);
});

test("end users' gets, those of transactions, and other read times and masks stay apart", async () => {
  const view = counters().as(testToken('ann'));
  const { updateTime } = (await counters().create({ id: 'd' })).$meta!;
  await Promise.all([
    ...[view.get('a'), view.get('b'), counters().get('c'), counters().exists('d')],
    ...['a', 'b'].map((id) => wire.db.transactional(() => counters().get(id))),
    ...['a', 'b'].map((id) => counters().get(id, { readTime: updateTime })),
  ]);
  expect(asked().map(String).sort()).toEqual(['a', 'a', 'a,b', 'b', 'b', 'c', 'd']);
});

test("one caller's fault is its own", async () => {
  await wire.db.collection('counters').set('bad', { count: 'many' });
  const tooDeep = wire.db.collection(`${'a/b/'.repeat(120)}c`);
  const outcomes = await Promise.allSettled([
    ...[counters().get('bad'), counters().getOrFail('x'), counters().get('a', { timeoutMs: -1 })],
    ...[counters().get('a', { signal: AbortSignal.abort() }), tooDeep.get('x'), counters().get('b')],
  ]);
  expect(outcomes.map((outcome) => (outcome.status === 'rejected' ? outcome.reason : outcome.value))).toEqual([
    ...[
      expect.any(DecodeError),
      expect.any(NotFoundError),
      expect.objectContaining({ message: expect.stringMatching(/timeoutMs/) }),
    ],
    ...['CANCELLED', 'INVALID_ARGUMENT'].map((status) => expect.objectContaining({ status })),
    expect.objectContaining({ count: 1 }),
  ]);
});

test('a failed request gives each caller an error of its own, with its own line', async () => {
  wire.server.failNext({ status: 'PERMISSION_DENIED' });
  const readFirst = async () => void (await counters().get('a'));
  const readSecond = async () => void (await counters().get('b'));
  const errors = await Promise.all([readFirst(), readSecond()].map(failure));
  expect(
    errors.map((error) => [error instanceof FirestoreError, error.status, error.stack.match(/read[FS]\w+/)[0]]),
  ).toEqual([
    [true, 'PERMISSION_DENIED', 'readFirst'],
    [true, 'PERMISSION_DENIED', 'readSecond'],
  ]);
  expect(errors[1].stack).not.toContain('readFirst');
});

describe('while the server does not answer', () => {
  let down: boolean;
  let proxy: Awaited<ReturnType<typeof startFaultProxy>>;
  const connect = () => wire.connect({ emulatorHost: proxy.host, retry: { maxAttempts: 1000 } }).repository(Counter);
  beforeEach(async () => {
    down = true;
    proxy = await startFaultProxy(wire.server.host, () => (down ? '503' : 'none'));
  });
  afterEach(() => proxy.stop());

  test('a signal or a deadline ends its own get only', async () => {
    const [repository, controller] = [connect(), new AbortController()];
    const ended = [repository.get('a', { signal: controller.signal }), repository.get('b', { timeoutMs: 20 })].map(
      failure,
    );
    const patient = repository.get('c');
    await ended[1];
    controller.abort();
    expect((await Promise.all(ended)).map(({ status }) => status)).toEqual(['CANCELLED', 'DEADLINE_EXCEEDED']);
    down = false;
    expect(await patient).toMatchObject({ count: 2 });
  });

  test('the request ends when its last caller has left', async () => {
    const db = wire.connect({ emulatorHost: proxy.host, retry: { maxAttempts: 1000 }, timeoutMs: 600_000 });
    const signal = AbortSignal.timeout(20);
    await Promise.all(['a', 'b'].map((id) => failure(db.repository(Counter).get(id, { signal }))));
    await expect(db.close()).resolves.toBeUndefined();
  });
});

test('each caller has an event of its own', async () => {
  const events: CallEvent[] = [];
  wire.db.onCall((event) => events.push(event));
  wire.server.failNext({ status: 'UNAVAILABLE' });
  await Promise.all([counters().get('a'), counters().getMany(['b', 'c'])]);
  expect(events.sort((a, b) => a.reads - b.reads)).toMatchObject([
    { operation: 'get', reads: 1, attempts: 2 },
    { operation: 'getMany', reads: 2, attempts: 2 },
  ]);
});
