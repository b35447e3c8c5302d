import { AsyncLocalStorage } from 'node:async_hooks';
import fc from 'fast-check';
import { ModelError } from '../../lib/errors';
import { listenToDocument } from '../../lib/listen/live';
import { Timestamp } from '../../lib/values/timestamp';
import { DATABASE, nameOf, replay } from './support/documents';
import { fakeHost, idsOf, listen, modelOf, record, steps, type Model } from './support/fake-host';
import { settle } from './support/until';

describe('snapshots', () => {
  test('one change among 10,000 documents decodes one, and the others keep their instances', async () => {
    const { host, live, decode } = listen();
    const { snapshots } = record(live);
    host.write(Object.fromEntries(Array.from({ length: 10_000 }, (_, i) => [`d${i}`, i])));
    host.write({ d5: 20_000 });
    host.write({ d6: null });
    await settle();

    expect(decode.mock.calls.map(([documents]) => documents.length)).toEqual([10_000, 1]);
    expect(snapshots.slice(1).map(steps)).toEqual([['modified d5 5>9999'], ['removed d6 5>-1']]);
    expect(snapshots[2].models[0]).toBe(snapshots[0].models[0]);
    expect(snapshots[2].changes[0].model).toBe(snapshots[0].models[6]);
    expect(snapshots[2].readTime).toEqual(new Timestamp(3));
  });

  test('a skipped document is in errors for as long as it is invalid, and indexes count models only', async () => {
    const { host, live } = listen();
    const { snapshots } = record(live);
    [{ bad: -1, a: 1 }, { b: 2 }, { a: -3 }, { bad: 5 }, { a: null }].forEach((values: any) => host.write(values));
    await settle(10);
    expect(snapshots.map((snapshot) => [steps(snapshot), snapshot.errors.map(({ message }) => message)])).toEqual([
      [['added a -1>0'], ['bad']],
      [['added b -1>1'], ['bad']],
      [['removed a 0>-1'], ['a', 'bad']],
      [['added bad -1>1'], ['a']],
      [[], []],
    ]);
  });

  test('a query that matches nothing gives one empty snapshot, and watches nothing', async () => {
    const { host, live } = listen(fakeHost(), null);
    const seen = record(live);
    await settle();
    expect(seen.ids()).toEqual(['']);
    expect(host.watches).toEqual([]);
  });

  test('slow decoding never overlaps, and what waits for it is bounded', async () => {
    const { host, live, decode } = listen();
    const seen = record(live);
    let release;
    decode.mockImplementationOnce(
      (documents) => new Promise((resolve) => (release = () => resolve(documents.map(modelOf)))),
    );
    host.write({ a: 0 });
    await settle();
    for (let a = 1; a <= 1000; a++) host.write({ a });
    await settle();
    expect(decode).toHaveBeenCalledTimes(1);

    release();
    await settle(100);
    expect(seen.snapshots).toHaveLength(65);
    expect(seen.snapshots.at(-1).models).toEqual([{ id: 'a', a: 1000 }]);
  });

  test('a document listener decodes without a subscriber, and gives null for none', async () => {
    const host = fakeHost();
    const decode = jest.fn(async (document) => (document ? modelOf(document) : null));
    const live = listenToDocument(host, async () => ({ database: DATABASE, name: nameOf('a'), decode }));
    await settle();
    host.write({});
    await settle();
    expect(decode.mock.calls).toEqual([[undefined]]);

    const { snapshots } = record(live);
    await settle();
    host.write({ a: 1 });
    host.write({ a: null });
    await settle();
    expect(snapshots.map(({ model }) => model)).toEqual([null, { id: 'a', a: 1 }, null]);
  });
});

describe('handlers', () => {
  test('a late one gets the current state as additions, and one that leaves stops nothing', async () => {
    const { host, live } = listen();
    const early = record(live);
    host.write({ a: 1, b: 2 });
    host.write({ a: 3 });
    await settle();
    early.off();
    const late = record(live);
    expect(late.snapshots).toEqual([]);
    await settle();
    host.write({ b: null });
    await settle();
    expect(late.snapshots.map(steps)).toEqual([['added b -1>0', 'added a -1>1'], ['removed b 0>-1']]);
    expect(early.snapshots).toHaveLength(2);
  });

  test('one that throws, rejects or empties its arrays harms no other, and is called again', async () => {
    const { host, live } = listen();
    live.subscribe(({ models, changes }) => {
      models.length = changes.length = 0;
      throw 'thrown';
    });
    live.subscribe(() => Promise.reject('rejected'));
    const seen = record(live);
    host.write({ a: 1 });
    host.write({ b: 2 });
    await settle();
    expect(seen.snapshots.map(steps)).toEqual([['added a -1>0'], ['added b -1>1']]);
    expect(host.thrown.mock.calls.join(' ')).toBe('thrown rejected thrown rejected');
  });

  test('none is called after one has stopped the listener', async () => {
    const { host, live } = listen();
    live.subscribe(() => live.stop());
    const seen = record(live);
    host.write({ a: 1 });
    await settle();
    expect(seen.snapshots).toEqual([]);
  });

  test('run in the async context that they were added in, and decoding in that of the listener', async () => {
    const context = new AsyncLocalStorage<string>();
    const stores: unknown[] = [];
    const { host, live, decode } = context.run('listener', () => listen());
    decode.mockImplementation(async () => (stores.push(context.getStore()), []));
    context.run('handler', () => live.subscribe(() => stores.push(context.getStore())));
    context.run('socket', () => host.write({ a: 1 }));
    await settle();
    expect(stores).toEqual(['listener', 'handler']);
  });

  test('must be functions', () => {
    expect(() => listen().live.subscribe({ next() {} } as any)).toThrow(ModelError);
  });
});

describe('for await', () => {
  test('a loop that keeps up gets every snapshot of a burst, and ends on stop', async () => {
    const { host, live } = listen();
    for (const id of 'abc') host.write({ [id]: 1 });
    void settle(10).then(() => live.stop());
    const seen: string[] = [];
    for await (const snapshot of live) seen.push(idsOf(snapshot));
    expect(seen).toEqual(['a', 'a,b', 'a,b,c']);
  });

  test('a slow one gets merged snapshots whose changes lead from what it saw to what is', async () => {
    const write = fc.dictionary(fc.constantFrom(...'abcdef'), fc.option(fc.integer({ min: -3, max: 4 })));
    await fc.assert(
      fc.asyncProperty(fc.array(fc.array(write, { maxLength: 4 }), { maxLength: 6 }), async (bursts) => {
        const { host, live } = listen();
        const prompt = record(live);
        const iterator = live[Symbol.asyncIterator]();
        let list: Model[] = [];
        for (const [tick, burst] of bursts.entries()) {
          for (const values of [...burst, { tick }]) host.write(values);
          await settle(6);
          const { models, changes, errors } = (await iterator.next()).value;
          list = replay(
            list,
            changes,
            ({ model }) => model,
            ({ id }) => id,
          );
          expect(list).toEqual(models);
          expect({ models, errors }).toEqual({
            models: prompt.snapshots.at(-1).models,
            errors: prompt.snapshots.at(-1).errors,
          });
        }
      }),
      { seed: 5, numRuns: 150 },
    );
  });

  test('changes that cancel out while it is busy give it nothing', async () => {
    const { host, live } = listen();
    const iterator = live[Symbol.asyncIterator]();
    host.write({});
    await iterator.next();
    host.write({ a: 1 });
    host.write({ a: null });
    await settle();
    const next = iterator.next();
    host.write({ b: 1 });
    expect(steps((await next).value)).toEqual(['added b -1>0']);
  });

  test('leaving stops the listener only if no other consumer is left', async () => {
    const { host, live } = listen();
    const other = record(live);
    host.write({ a: 1 });
    const leave = async () => {
      for await (const snapshot of live) return idsOf(snapshot);
    };
    expect(await leave()).toBe('a');
    expect(host.watches[0].stopped).toBe(false);
    other.off();
    await leave();
    expect(host.watches[0].stopped).toBe(true);
  });

  test('return() does not wait for a snapshot', async () => {
    const { host, live } = listen();
    const iterator = live[Symbol.asyncIterator]();
    const pending = [iterator.next(), iterator.next()];
    await iterator.return!();
    expect((await Promise.all(pending)).map(({ done }) => done)).toEqual([true, true]);
    expect(host.watches[0].stopped).toBe(true);
  });
});
