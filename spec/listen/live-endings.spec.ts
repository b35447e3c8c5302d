import { getEventListeners } from 'node:events';
import { inspect } from 'node:util';
import { from } from 'rxjs';
import { QUERY } from './support/documents';
import { fakeHost, idsOf, listen, record, steps } from './support/fake-host';
import { settle } from './support/until';

describe('rxjs', () => {
  test('the last unsubscription stops the listener at once', async () => {
    const { host, live } = listen();
    const next = jest.fn();
    const subscriptions = [from(live).subscribe(next), from(live).subscribe(next)];
    host.write({ a: 1 });
    await settle();
    expect(next).toHaveBeenCalledTimes(2);
    subscriptions[0].unsubscribe();
    expect(host.watches[0].stopped).toBe(false);
    subscriptions[1].unsubscribe();
    expect(host.watches[0].stopped).toBe(true);
  });

  test.each([undefined, new Error('denied')])('the end of the listener, with %s, reaches the observer', (failure) => {
    const { host, live } = listen();
    const observer = { error: jest.fn(), complete: jest.fn() };
    from(live).subscribe(observer);
    [...host.ends][0](failure);
    expect([observer.error.mock.calls, observer.complete.mock.calls]).toEqual(failure ? [[[failure]], []] : [[], [[]]]);
  });
});

describe('the end', () => {
  const failure = new Error('denied');

  test('a failure follows the snapshots before it to every consumer, and is reported once', async () => {
    const { host, live } = listen();
    const seen = record(live);
    const iterator = live[Symbol.asyncIterator]();
    host.write({ a: 1 });
    host.write({ b: 1 });
    host.watches[0].observer.error(failure);
    await settle();

    expect([seen.ids(), seen.errors]).toEqual([['a', 'a,b'], [failure]]);
    expect(idsOf((await iterator.next()).value)).toBe('a,b');
    await expect(iterator.next()).rejects.toBe(failure);
    expect((await iterator.next()).done).toBe(true);
    expect(host.failed.mock.calls).toEqual([[failure, true]]);
    expect(host.ends.size).toBe(0);
  });

  test('a failure that nobody takes is reported as such, and a late consumer gets it and no stale state', async () => {
    const { host, live, decode } = listen();
    live.subscribe(() => {});
    host.write({ a: 1 });
    await settle();
    decode.mockRejectedValue(failure);
    host.write({ a: 2 });
    await settle();
    expect(host.failed.mock.calls).toEqual([[failure, false]]);
    expect(host.watches[0].stopped).toBe(true);

    const late = record(live);
    await expect(live[Symbol.asyncIterator]().next()).rejects.toBe(failure);
    expect(late).toMatchObject({ snapshots: [], errors: [failure] });
  });

  test('a plan that throws is thrown, and one that rejects reaches the handler', async () => {
    const host = fakeHost();
    expect(() =>
      listen(host, () => {
        throw failure;
      }),
    ).toThrow(failure);
    expect(host.ends.size).toBe(0);
    const seen = record(listen(host, () => Promise.reject(failure)).live);
    await settle();
    expect(seen.errors).toEqual([failure]);
  });

  test('a stop before the plan is ready starts no watch', async () => {
    const { host, live } = listen(fakeHost(), async (planOf) => planOf(QUERY));
    live.stop();
    await settle();
    expect([host.watches, host.ends.size]).toEqual([[], 0]);
  });

  test('a signal stops the listener without an error, or keeps it from starting', async () => {
    const controller = new AbortController();
    const { host, live } = listen(fakeHost(controller.signal));
    const pending = live[Symbol.asyncIterator]().next();
    controller.abort();
    expect((await pending).done).toBe(true);
    expect((await listen(host).live[Symbol.asyncIterator]().next()).done).toBe(true);
    expect(host.watches).toMatchObject([{ stopped: true }]);
    expect(getEventListeners(controller.signal, 'abort')).toEqual([]);
    expect(host.failed).not.toHaveBeenCalled();
  });
});

describe('setQuery', () => {
  test('drops what the old query had under way, and replaces its models', async () => {
    const { host, live } = listen();
    const seen = record(live);
    host.write({ a: 1, b: 2 });
    await settle();
    host.write({ stale: 0 });
    live.setQuery(async (planOf) => planOf({ ...QUERY, reversed: true }));
    const late = record(live);
    host.watches[0].observer.error(new Error('of the old query'));
    await settle();
    host.write({ b: 2, c: 3 });
    await settle();

    expect(host.watches.map(({ stopped }) => stopped)).toEqual([true, false]);
    expect(seen.snapshots.slice(1).map(steps)).toEqual([
      ['removed a 0>-1', 'removed b 0>-1', 'added c -1>0', 'added b -1>1'],
    ]);
    expect(late.ids()).toEqual(['c,b']);
    expect(seen.errors).toEqual([]);
  });

  test('gives a snapshot even when both queries are empty, and the last call wins', async () => {
    const { host, live } = listen();
    const seen = record(live);
    host.write({});
    await settle();
    live.setQuery(async (planOf) => planOf(QUERY));
    live.setQuery(null);
    await settle();
    expect(seen.ids()).toEqual(['', '']);
    expect(host.watches).toMatchObject([{ stopped: true }]);
  });

  test('that throws leaves the old query running; after a stop it is refused', async () => {
    const { host, live } = listen();
    const seen = record(live);
    expect(() =>
      live.setQuery(() => {
        throw new Error('bad path');
      }),
    ).toThrow('bad path');
    host.write({ a: 1 });
    await settle();
    expect(seen.ids()).toEqual(['a']);
    live.stop();
    expect(() => live.setQuery(QUERY)).toThrow('Call listen() again');
  });
});

test('a listener shows nothing of its host', () => {
  const { live } = listen();
  expect([inspect(live, { showHidden: true, depth: null }), JSON.stringify(live)]).toEqual(['LiveQuery {}', '{}']);
});
