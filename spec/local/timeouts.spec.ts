// The server's long waits, on a clock that the test winds on.
import { queryTarget, RawChannel } from './support/channel';
import { ok, refusal, useServer } from './support/rest';
import { set } from './support/wire';

const rest = useServer();

beforeEach(() => jest.useFakeTimers({ doNotFake: ['nextTick'] }));
afterEach(() => jest.useRealTimers());

test('an idle back channel gets a noop and a fresh token after 30 seconds, and ends after 60', async () => {
  const channel = await RawChannel.open(rest.server.host, queryTarget(2));
  const first = (await channel.responses()).at(-1).targetChange;
  await jest.advanceTimersByTimeAsync(30_000);
  const [[{ targetChange }], noop] = [await channel.next(), await channel.next()];
  expect(Object.keys(targetChange)).toEqual(['resumeToken', 'readTime']);
  expect(targetChange.resumeToken).not.toBe(first.resumeToken);
  expect(noop).toEqual(['noop']);
  await jest.advanceTimersByTimeAsync(30_000);
  while (await channel.next());
  expect((await channel.attach()).status).toBe(200);
});

test('a channel that nobody attends to is forgotten', async () => {
  const channel = await RawChannel.open(rest.server.host, queryTarget(2));
  await jest.advanceTimersByTimeAsync(60_000);
  expect((await channel.attach()).status).toBe(400);
});

test.each([
  ['after 60 idle seconds', 0, 60_000],
  ['after 270 seconds, however busy', 5, 20_000],
])('a transaction expires %s, and can be retried', async (_case, reads, rested) => {
  const { transaction } = ok(await rest.call('beginTransaction'));
  for (let i = 0; i < reads; i++) {
    jest.advanceTimersByTime(50_000);
    ok(await rest.batchGet(['c/a'], { transaction }));
  }
  jest.advanceTimersByTime(rested);
  expect(refusal(await rest.call('commit', { transaction, writes: [set('c/a')] }))).toBe(
    '409 ABORTED: The referenced transaction has expired or is no longer valid.',
  );
  ok(await rest.call('beginTransaction', { options: { readWrite: { retryTransaction: transaction } } }));
});
