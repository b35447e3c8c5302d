import {
  AfterSave,
  AlreadyExistsError,
  Collection,
  ConflictError,
  EncodeError,
  ModelError,
  NotFoundError,
  QueryError,
  Repository,
  increment,
} from 'kindling-odm';
import { EventEmitter } from 'node:events';
import { testLocally, useDatabase } from '../support/database';
import { Book, Counter } from '../support/models';

const context = useDatabase();
const counters = () => context.repository(Counter);
const countOf = async (id = 'a') => (await counters().getOrFail(id)).count;
const verbs = () => context.requests.map(({ verb }) => verb);

test.each<[string, () => Promise<unknown>]>([
  [
    'transaction',
    () =>
      context.db.transaction(async (tx) => {
        const counter = await counters().in(tx).getOrFail('a');
        await counters()
          .in(tx)
          .save(counter.$assign({ count: counter.count + 1 }));
      }),
  ],
  ['modify', () => counters().modify('a', (counter) => counter.count++)],
  ['increment', () => counters().update('a', { count: increment(1) })],
])('twenty concurrent writers lose no count, by %s', async (_name, add) => {
  await counters().create({ id: 'a' });
  await Promise.all(Array.from({ length: 20 }, add));
  expect(await countOf()).toBe(20);
});

describe('a transaction', () => {
  test('begins on its first read, which later reads wait for', async () => {
    const result = await context.db.transaction(async (tx) => {
      const within = counters().in(tx);
      await Promise.all([within.get('a'), within.find(), within.count()]);
      expect(await within.set('a', { count: 1 })).toEqual({});
      return 'done';
    });
    const [first, ...rest] = context.requests.map(({ body }) => body);
    expect([result, first.newTransaction, rest.length]).toEqual(['done', { readWrite: {} }, 3]);
    expect(new Set(rest.map(({ transaction }) => transaction))).toEqual(new Set([expect.any(String)]));
  });

  test('that throws is rolled back, once, and leaves its models as they were', async () => {
    const loaded = await counters().create({ id: 'a' });
    const fresh = new Counter();
    loaded.$transforms.set('count', increment(1));
    const error = new ConflictError('ABORTED', 'of the callback itself');
    const callback = jest.fn(async (tx) => {
      await counters().in(tx).get('x');
      await counters().in(tx).save(loaded);
      expect((await counters().in(tx).save(fresh)).id).toEqual(expect.any(String));
      throw error;
    });
    await expect(context.db.transaction(callback)).rejects.toBe(error);
    expect([callback.mock.calls.length, verbs().at(-1), fresh.id, await counters().count()]).toEqual([
      1,
      'rollback',
      undefined,
      1,
    ]);
    expect((await counters().save(loaded)).count).toBe(1);
  });

  testLocally(
    'that expires runs again, though its rollback fails too, and applies a queued transform once',
    async () => {
      const counter = await counters().create({ id: 'a' });
      counter.$transforms.set('count', increment(1));
      const heard = jest.fn();
      context.db.onError(heard);
      context.server.failNext({ status: 'ABORTED', method: 'commit' });
      context.server.failNext({ status: 'PERMISSION_DENIED', method: 'rollback' });
      const callback = jest.fn(async (tx) => {
        await counters().in(tx).get('other');
        await counters().in(tx).save(counter);
      });
      await context.db.transaction(callback);
      expect([callback.mock.calls.length, counter.count, await countOf(), heard.mock.calls]).toEqual([2, 1, 1, []]);
      expect(
        context.requests.findLast(({ body }) => body.newTransaction)?.body.newTransaction.readWrite.retryTransaction,
      ).toEqual(expect.any(String));
    },
  );

  testLocally('gives up after maxAttempts', async () => {
    context.server.failNext({ status: 'ABORTED', method: 'commit', times: 2 });
    const callback = jest.fn((tx) => counters().in(tx).get('a'));
    await expect(context.db.transaction(callback, { maxAttempts: 2 })).rejects.toThrow(ConflictError);
    expect(callback).toHaveBeenCalledTimes(2);
  });

  test('that is read-only sees one moment, and refuses writes', async () => {
    await counters().create({ id: 'a' });
    await context.db.transaction(
      async (tx) => {
        await counters().in(tx).get('a');
        await counters().update('a', { count: 5 });
        expect((await counters().in(tx).getOrFail('a')).count).toBe(0);
        await expect(counters().in(tx).delete('a')).rejects.toThrow(/read-only/);
      },
      { readOnly: true },
    );
  });

  test('refuses a read that would miss its own write, and use after its end', async () => {
    const kept = await context.db.transaction(async (tx) => {
      const within = counters().in(tx);
      await within.set('a', { count: 1 });
      await expect(within.get('a')).rejects.toThrow(QueryError);
      await expect(within.find()).rejects.toThrow(/reads before writes/);
      expect(await within.get('b')).toBeNull();
      expect(() => context.repository(Counter, 'items', context.connect()).in(tx)).toThrow(/another Firestore/);
      return { within };
    });
    await expect(kept.within.delete('a')).rejects.toThrow(/is over/);
    await expect(kept.within.stream().next()).rejects.toThrow(/is over/);
    expect(await countOf()).toBe(1);
  });
});

describe('a batch', () => {
  test('is one commit, in the order of the calls, awaited or not', async () => {
    const books = context.repository(Book, 'books');
    const book = Book.from({ id: 'b', title: 'Validated, so slower' });
    await context.db.batch((batch) => {
      void books.in(batch).save(book);
      void books.in(batch).update('b', { pages: increment(2) });
      void counters().in(batch).set('a', { count: 1 });
      expect(book.$meta).toBeUndefined();
    });
    expect([verbs(), book.createdAt]).toEqual([['commit'], expect.any(Date)]);
    expect([(await books.getOrFail('b')).pages, await countOf()]).toEqual([2, 1]);
  });

  test('applies nothing if one write fails, and sends nothing if it is empty', async () => {
    await counters().create({ id: 'a' });
    const fresh = new Counter();
    const failing = context.db.batch(async (batch) => {
      await counters().in(batch).save(fresh);
      await counters().in(batch).create({ id: 'a' });
    });
    await expect(failing).rejects.toThrow(AlreadyExistsError);
    expect([fresh.id, await counters().count()]).toEqual([undefined, 1]);
    context.requests.length = 0;
    await context.db.batch(async (batch) => expect(counters().in(batch).saveMany([])).rejects.toThrow(ModelError));
    expect(context.requests).toEqual([]);
  });

  test('can save one model twice, an optimistic one too, and runs @AfterSave after the commit', async () => {
    const saved: number[] = [];
    @Collection('c', { optimistic: true })
    class Guarded extends Counter {
      @AfterSave() note() {
        saved.push(this.count);
      }
    }
    const guarded = context.repository(Guarded);
    const counter = await guarded.create({ id: 'a' });
    await context.db.batch(async (batch) => {
      counter.$transforms.set('count', increment(1));
      await guarded.in(batch).save(counter);
      await guarded.in(batch).save(counter);
      counter.$transforms.set('count', increment(10));
      await guarded.in(batch).save(counter);
      expect(saved).toEqual([0]);
    });
    expect([counter.count, await countOf(), saved, counter.$changes().updated]).toEqual([11, 11, [0, 11, 11], []]);
  });
});

describe.each(['batch', 'transaction'] as const)('a %s', (kind) => {
  const unit = (callback: (within: Repository<Counter>) => unknown) =>
    context.db[kind]((joined) => callback(counters().in(joined)));

  test('is off if a write fails that nobody waits for, but goes on after a failure that is caught', async () => {
    const careless = unit(async (within) => {
      void within.set('a', { count: 1 });
      void within.set('b', { count: 'bad' as never });
      await counters().get('later');
    });
    await expect(careless).rejects.toThrow(EncodeError);
    expect(await counters().count()).toBe(0);
    await unit(async (within) => {
      await within.set('b', { count: 'bad' as never }).catch(() => within.set('a', { count: 1 }));
      await expect(within.delete('a', { signal: AbortSignal.abort() })).rejects.toMatchObject({ status: 'CANCELLED' });
    });
    expect(await countOf()).toBe(1);
  });

  test('refuses a modify that would undo another of its writes', async () => {
    await counters().create({ id: 'a' });
    const add = (within) => within.modify('a', (counter) => counter.count++);
    await expect(unit((within) => add(within).then(() => add(within)))).rejects.toThrow(QueryError);
    await expect(unit((within) => Promise.all([add(within), add(within)]))).rejects.toThrow(QueryError);
    await expect(
      unit((within) => Promise.all([within.update('a', { count: increment(9) }), add(within)])),
    ).rejects.toThrow(QueryError);
    const reset = (within) => within.modify('a', (counter) => (counter.count = 0));
    await expect(unit((within) => add(within).then(() => reset(within)))).rejects.toThrow(QueryError);
    expect(await countOf()).toBe(0);
  });

  test('lets the second of two optimistic copies conflict', async () => {
    @Collection('c', { optimistic: true })
    class Guarded extends Counter {}
    const guarded = context.repository(Guarded);
    const copies = [await guarded.create({ id: 'a' }), await guarded.getOrFail('a')];
    const saving = context.db[kind]((joined) =>
      Promise.all(copies.map((copy, i) => guarded.in(joined).save(copy.$assign({ count: i + 1 })))),
    );
    await expect(saving).rejects.toThrow(ConflictError);
    await expect(saving).rejects.toThrow(/items\/a.* has changed since it was read/);
  });

  test('sends nothing once its deadline has passed', async () => {
    const late = context.db[kind](
      async (joined) => {
        await counters().in(joined).set('a', { count: 1 });
        await new Promise((resolve) => setTimeout(resolve, 20));
      },
      { timeoutMs: 1 },
    );
    await expect(late).rejects.toMatchObject({ name: 'FirestoreError', status: 'DEADLINE_EXCEEDED' });
    expect(context.requests).toEqual([]);
  });

  test('that is running when the client closes still commits', async () => {
    let closing;
    await unit(async (within) => {
      await within.get('a');
      closing = context.db.close();
      await within.set('a', { count: 1 });
    });
    await closing;
    expect(await context.repository(Counter, 'items', context.connect()).exists('a')).toBe(true);
  });
});

testLocally("an end user's transaction does not go on retrying a failure that its reads did not cause", async () => {
  await counters().create({ id: 'a' });
  const callback = jest.fn(async (tx) => {
    await counters().in(tx).get('a');
    await counters().in(tx).update('ab', { count: 1 });
  });
  await expect(context.db.as('token').transaction(callback)).rejects.toThrow(NotFoundError);
  expect(callback).toHaveBeenCalledTimes(2);
});

describe('modify', () => {
  test('refuses a callback that returns an edited copy', async () => {
    await counters().create({ id: 'a' });
    await expect(counters().modify('a', (counter) => ({ ...counter, count: 1 }))).rejects.toThrow(/in place/);
  });

  test('runs again if another writer came between', async () => {
    await counters().create({ id: 'a' });
    const seen: number[] = [];
    const counter = await counters().modify('a', async (model) => {
      if (seen.push(model.count++) === 1) await counters().update('a', { count: 10 });
    });
    expect([seen, counter.count]).toEqual([[0, 10], 11]);
    await expect(counters().modify('missing', () => {})).rejects.toThrow(NotFoundError);
  });

  test("gives up after five attempts once they have outlasted the client's timeout", async () => {
    await counters().create({ id: 'a' });
    const now = Date.now.bind(Date);
    let skipped = 0;
    const clock = jest.spyOn(Date, 'now').mockImplementation(() => now() + skipped);
    const slow = async (model) => [
      model.count--,
      await counters().update('a', { count: increment(1) }),
      (skipped += 20_000),
    ];
    await expect(
      counters()
        .modify('a', slow)
        .finally(() => clock.mockRestore()),
    ).rejects.toThrow(ConflictError);
    expect(await countOf()).toBe(5);
  });

  test('gives up after maxAttempts', async () => {
    await counters().create({ id: 'a' });
    const always = async (model) => [model.count--, await counters().update('a', { count: increment(1) })];
    await expect(counters().modify('a', always, { maxAttempts: 3 })).rejects.toThrow(ConflictError);
    expect(await countOf()).toBe(3);
  });
});

describe('a custom repository', () => {
  class Counters extends Repository<Counter> {
    #step = 2;
    bump = (id: string) => this.#add(id);
    async #add(id: string) {
      await new Promise(setImmediate);
      return this.modify(id, (counter) => (counter.count += this.#step));
    }
    get first() {
      return this.ref('a').path;
    }
    async *ids() {
      for await (const { id } of this.stream()) yield id;
    }
  }

  test('acts within a view, through arrow functions, private members, getters and generators', async () => {
    const view = new Counters(context.db, Counter).at(context.path('items'));
    await view.create({ id: 'a' });
    const failing = context.db.transaction(async (tx) => {
      await view.in(tx).bump('a');
      throw new Error('undo');
    });
    await expect(failing).rejects.toThrow('undo');
    await context.db.transaction((tx) => view.in(tx).bump('a'));
    expect([view, view.first, (await view.ids().next()).value]).toEqual([
      expect.any(Counters),
      context.path('items/a'),
      'a',
    ]);
    expect(await countOf()).toBe(2);
  });

  test('keeps its view in callbacks that run in another async context', async () => {
    const events = new EventEmitter();
    class Lazy extends Repository<Counter> {
      tagged = () => Object.assign(this, { tag: '#general' });
      onEvent() {
        return new Promise((resolve) => events.once('go', () => resolve(this.ref('a').path)));
      }
    }
    class Private extends Lazy {
      #id = 'a';
      later() {
        return () => this.ref(this.#id).path;
      }
    }
    const paths = ['x', 'y'].map((name) => new Lazy(context.db, Counter).at(name).onEvent());
    events.emit('go');
    expect([...(await Promise.all(paths)), new Private(context.db, Counter).at('z').later()()]).toEqual([
      'x/a',
      'y/a',
      'z/a',
    ]);
  });

  test('keeps concurrent views apart, and the original out of them', async () => {
    const original = new Counters(context.db, Counter);
    const views = ['x', 'y'].map((name) => original.at(context.path(name)));
    await Promise.all(views.map((view, count) => view.create({ id: 'a', count })));
    expect(await Promise.all(views.map((view) => view.bump('a')))).toMatchObject([{ count: 2 }, { count: 3 }]);
    await views[0].modify('a', () => expect(original.first).toBe('counters/a'));
  });
});
