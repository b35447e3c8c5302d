import { AuthError, FirestoreError, QueryError } from '../../lib/errors';
import { PollWatcher } from '../../lib/listen/poll-watcher';
import { DATABASE, doc, idOf, nameOf, QUERY, time } from './support/documents';

beforeEach(() => void jest.useFakeTimers());
afterEach(() => void jest.useRealTimers());

/** Polls a backend that gives these answers in turn. One that is an error follows a document, as a broken read does. */
function poll(answers, options = {}, target: any = QUERY) {
  const read = jest.fn(async (_database, _request, sink, _call) => {
    const answer = await answers.shift();
    for (const document of answer instanceof Error ? [doc('partial', 0)] : answer) sink(document, '');
    if (answer instanceof Error) throw answer;
    return { readTime: time(read.mock.calls.length) };
  });
  const backend: any = 'document' in target ? { batchGet: read } : { runQuery: read };
  const events: unknown[] = [];
  const stop = new PollWatcher(backend, options).watch(DATABASE, target, {
    next: ({ changes }) => events.push(changes.map((c) => `${c.type} ${idOf(c.document)} ${c.oldIndex}>${c.newIndex}`)),
    error: (error) => events.push(error),
  });
  return { read, events, stop };
}

test('reads at once and then every two minutes, and publishes only what differs', async () => {
  const first = [doc('a', 1), doc('b', 2), doc('c', 3)];
  const { read, events } = poll([first, first, [doc('c', 0, 2), doc('b', 2), doc('d', 4)]]);
  await jest.advanceTimersByTimeAsync(119_999);
  expect(read).toHaveBeenCalledTimes(1);
  await jest.advanceTimersByTimeAsync(120_001);
  expect(events).toEqual([
    ['added a -1>0', 'added b -1>1', 'added c -1>2'],
    ['removed a 0>-1', 'added d -1>2', 'modified c 1>0'],
  ]);
});

test('polls one document, missing or not', async () => {
  const { read, events } = poll(
    [[], [doc('a', 1)], []],
    { intervalMs: 5, allowCostly: true },
    { document: nameOf('a') },
  );
  await jest.advanceTimersByTimeAsync(10);
  expect(read.mock.calls[0][1]).toEqual({ names: [nameOf('a')] });
  expect(events).toEqual([[], ['added a -1>0'], ['removed a 0>-1']]);
});

test('outlasts a passing failure, shows no part of that read, and ends on a permanent one', async () => {
  const denied = new FirestoreError('PERMISSION_DENIED', 'denied');
  const { events } = poll([new FirestoreError('UNAVAILABLE', 'away'), [doc('a', 1)], denied]);
  await jest.advanceTimersByTimeAsync(240_000);
  expect(events).toEqual([['added a -1>0'], denied]);
  expect(jest.getTimerCount()).toBe(0);
});

test('outlasts a failure of getToken, once it has worked', async () => {
  const { events } = poll([[], new AuthError('GET_TOKEN_FAILED', 'away'), [doc('a', 1)]]);
  await jest.advanceTimersByTimeAsync(240_000);
  expect(events).toEqual([[], ['added a -1>0']]);
});

test('does not start a poll while one runs, and stopping aborts it', async () => {
  let answer;
  const { read, events, stop } = poll([new Promise((resolve) => (answer = resolve))]);
  await jest.advanceTimersByTimeAsync(600_000);
  stop();
  answer([doc('a', 1)]);
  await jest.advanceTimersByTimeAsync(600_000);
  expect(read).toHaveBeenCalledTimes(1);
  expect(read.mock.calls[0][3].signal.aborted).toBe(true);
  expect(events).toEqual([]);
});

test.each([
  [{ intervalMs: 119_999 }, 'allowCostly: true'],
  [{ intervalMs: 5, allowCostly: 'false' }, 'allowCostly: true'],
  [{ intervalMs: 0, allowCostly: true }, 'above 0'],
  [{ intervalMs: NaN }, 'not NaN'],
  [{ intervalMs: '300000' }, 'not "300000"'],
  [{ intervalMs: 2 ** 31 }, 'at most'],
  [{ interval: 5000 }, 'interval'],
  [true, 'takes an object'],
  [null, 'takes an object'],
])('refuses %j', (options: any, message) => {
  const make = () => new PollWatcher({} as any, options);
  expect(make).toThrow(QueryError);
  expect(make).toThrow(message);
});
