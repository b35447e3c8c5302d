import { getEventListeners } from 'node:events';
import { AuthError } from '../../lib/errors';
import {
  ALL_BOOKS,
  collector,
  connect,
  DATABASE,
  everythingShown,
  failureOf,
  fixedToken,
  json,
  nameOf,
  refuse,
  reset,
  ROOT,
  row,
  silence,
  text,
  until,
} from './scripted-server';

const read = (backend, call = {}, sink = () => {}) => backend.runQuery(DATABASE, ALL_BOOKS, sink, call);
const pause = (ms) => new Promise<void>((resolve) => setTimeout(resolve, ms));

const CALLS = {
  batchGet: (backend, call) => backend.batchGet(DATABASE, { names: [nameOf('a')] }, () => {}, call),
  runQuery: read,
  aggregate: (backend, call) => backend.aggregate(DATABASE, ALL_BOOKS, [], call),
  commit: (backend, call) => backend.commit(DATABASE, [{ delete: nameOf('a') }], call),
  batchWrite: async (backend, call) => {
    throw (await backend.batchWrite(DATABASE, [{ delete: nameOf('a') }], call))[0];
  },
  rollback: (backend, call) => backend.rollback(DATABASE, 'dA==', call),
  listCollectionIds: (backend, call) => backend.listCollectionIds(DATABASE, ROOT, call),
};

afterEach(() => jest.restoreAllMocks());

describe.each(Object.entries(CALLS))('%s', (_, start) => {
  it('ends at its deadline', async () => {
    const { backend } = await connect([silence], { timeoutMs: 30 });
    expect(await failureOf(start(backend, {}))).toMatchObject({ status: 'DEADLINE_EXCEEDED' });
  });

  it('ends with its signal, and frees the socket', async () => {
    const { backend, requests } = await connect([silence]);
    const controller = new AbortController();
    const failure = failureOf(start(backend, { signal: controller.signal }));
    await until(() => requests.length === 1);
    controller.abort();
    expect(await failure).toMatchObject({ status: 'CANCELLED' });
    await requests[0].socketClosed;
  });

  it('sends nothing under a signal that has fired', async () => {
    const { backend, connections } = await connect([silence]);
    const failure = await failureOf(start(backend, { signal: AbortSignal.abort('why') }));
    expect(failure).toMatchObject({ name: 'FirestoreError', status: 'CANCELLED', cause: 'why' });
    expect(connections()).toBe(0);
  });
});

describe('the deadline', () => {
  it('covers the back-off, and names the last failure', async () => {
    const { backend } = await connect([refuse(503, 'UNAVAILABLE', 'Down.')], { retry: { initialDelayMs: 10_000 } });
    const failure = await failureOf(read(backend, { timeoutMs: 300 }));
    expect(failure).toMatchObject({ status: 'DEADLINE_EXCEEDED', cause: { message: 'Down.' } });
  });

  it('covers the wait for a token', async () => {
    const { backend } = await connect([silence], { tokens: { ...fixedToken(''), token: () => new Promise(() => {}) } });
    expect(await failureOf(read(backend, { timeoutMs: 10 }))).toMatchObject({ status: 'DEADLINE_EXCEEDED' });
  });

  it('when rolling, stands still while the sink waits, and runs again after', async () => {
    const { backend } = await connect([(response) => response.write(`[${JSON.stringify(row('a'))}`)]);
    let waited = false;
    const sink = () => pause(600).then(() => void (waited = true));
    const failure = await failureOf(read(backend, { timeoutMs: 300, rollingDeadline: true }, sink));
    expect([waited, failure.status]).toEqual([true, 'DEADLINE_EXCEEDED']);
  });

  it.each([0, -1, NaN, '5'])('cannot be %p', async (timeoutMs) => {
    const { backend } = await connect([json([])]);
    await expect(read(backend, { timeoutMs })).rejects.toThrow(/timeoutMs must be a number/);
  });

  it('can be lifted', async () => {
    const { backend } = await connect([(...request) => pause(20).then(() => json([row('a')])(...request))]);
    await expect(read(backend, { timeoutMs: Infinity })).resolves.toMatchObject({ skipped: 0 });
  });
});

describe('a signal', () => {
  it('has one listener for any number of calls, and none after', async () => {
    const { backend } = await connect([json([])]);
    const { signal } = new AbortController();
    const calls = Array.from({ length: 30 }, () => read(backend, { signal }));
    expect(getEventListeners(signal, 'abort')).toHaveLength(1);
    await Promise.all(calls);
    expect(getEventListeners(signal, 'abort')).toHaveLength(0);
  });

  it('stops the documents that have already arrived', async () => {
    const { backend } = await connect([json([row('a'), row('b')])]);
    const controller = new AbortController();
    const sink = jest.fn(() => controller.abort());
    expect(await failureOf(read(backend, { signal: controller.signal }, sink))).toMatchObject({ status: 'CANCELLED' });
    expect(sink).toHaveBeenCalledTimes(1);
  });
});

describe('back-off', () => {
  /** The waits that a read asks for, which are cut short here. */
  async function waits(answers, retry) {
    const { backend } = await connect(answers, { retry, timeoutMs: Infinity });
    const asked: number[] = [];
    const realTimeout = setTimeout;
    jest.spyOn(Math, 'random').mockReturnValue(0.5);
    jest.spyOn(globalThis, 'setTimeout').mockImplementation(((run, ms, ...rest) => {
      const isBackOff = /backOff/.test(new Error().stack!);
      if (isBackOff) asked.push(ms);
      return realTimeout(run, isBackOff ? 0 : ms, ...rest);
    }) as any);
    await read(backend).catch(() => undefined);
    return asked;
  }

  it('doubles up to its cap, with jitter', async () => {
    expect(await waits([reset], { initialDelayMs: 100, maxDelayMs: 400 })).toEqual([75, 150, 300, 300]);
  });

  it('waits as long as Retry-After asks, in seconds or until a date', async () => {
    const busy = (when) => refuse(429, 'RESOURCE_EXHAUSTED', 'Busy.', { 'retry-after': when });
    const inAnHour = new Date(Date.now() + 3_600_000).toUTCString();
    const asked = await waits([busy('7'), busy(inAnHour), busy('soon'), json([])], { initialDelayMs: 0 });
    expect([asked[0], Math.round(asked[1] / 60_000), asked[2]]).toEqual([7000, 60, 0]);
  });

  it('fails at once when Retry-After lies past the deadline', async () => {
    const { backend, requests } = await connect([text('', 503, { 'retry-after': '3600' })]);
    expect(await failureOf(read(backend))).toMatchObject({ status: 'UNAVAILABLE' });
    expect(requests).toHaveLength(1);
  });

  it('is off with retry: false', async () => {
    expect(await waits([reset], false)).toEqual([]);
  });
});

describe('tokens', () => {
  const counting = (more = (_n: number) => ({})) => {
    let n = 1;
    return { token: async () => ({ value: `t${n}`, ...more(n) }), invalidate: () => ++n > 0 };
  };

  it('are renewed after a 401 for one more try, even with retry: false', async () => {
    const { backend, requests } = await connect([refuse(401, 'UNAUTHENTICATED')], { tokens: counting(), retry: false });
    expect(await failureOf(read(backend))).toMatchObject({ status: 'UNAUTHENTICATED' });
    expect(requests.map(({ headers }) => headers.authorization)).toEqual(['Bearer t1', 'Bearer t2']);
  });

  it('that cannot be renewed are not tried again', async () => {
    const { backend, requests } = await connect([refuse(401, 'UNAUTHENTICATED')]);
    await failureOf(read(backend));
    expect(requests).toHaveLength(1);
  });

  it('of another user are never used for a retry', async () => {
    const tokens = counting((n) => ({ subject: `user${n}` }));
    const { backend, requests } = await connect([refuse(401, 'UNAUTHENTICATED')], { tokens });
    expect(await failureOf(read(backend))).toMatchObject({ code: 'USER_CHANGED' });
    expect(requests).toHaveLength(1);
  });

  it('are asked for again after an outage, but not after a refusal', async () => {
    const token = jest
      .fn()
      .mockRejectedValueOnce(new AuthError('UNAVAILABLE', 'Down.'))
      .mockResolvedValueOnce({ value: 't' })
      .mockRejectedValue(new AuthError('CREDENTIALS_REFUSED', 'No.'));
    const { backend } = await connect([json([row('a')])], { tokens: { ...fixedToken(''), token } });
    const { ids, sink } = collector();
    await read(backend, {}, sink as any);
    expect(ids).toEqual(['a']);
    expect(await failureOf(read(backend))).toMatchObject({ code: 'CREDENTIALS_REFUSED' });
    expect(token).toHaveBeenCalledTimes(3);
  });

  it.each([
    ['an error', refuse(401, 'UNAUTHENTICATED', 'Bad token ya29.SECRET')],
    ['a late error', json([{ error: { status: 'INTERNAL', message: 'ya29.SECRET' } }])],
    ['an error page', text('<html>Bearer ya29.SECRET</html>', 400)],
    ['broken JSON', text('[{ya29.SECRET}]')],
    ['broken HTTP', (response) => response.socket.end('HTTP/1.1 ?? ya29.SECRET\r\n\r\n')],
  ])('do not show when the server repeats them in %s', async (_, answer) => {
    const { backend, transport } = await connect([answer], { tokens: fixedToken('ya29.SECRET') });
    const failures = [await failureOf(read(backend)), await failureOf(CALLS.commit(backend, {}))];
    expect(everythingShown([failures, backend, transport])).not.toContain('SECRET');
  });
});
