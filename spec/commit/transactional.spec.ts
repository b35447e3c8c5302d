import { setImmediate } from 'node:timers/promises';
import { AfterSave, Collection, ModelError } from 'kindling-odm';
import { testToken } from 'kindling-odm/local';
import { failure } from '../support/canned';
import { Counter } from '../support/models';
import { useWire } from '../support/wire';

const wire = useWire();
const [ann, bob] = [testToken('ann'), testToken('bob')];
const undo = new Error('undo');
const counters = () => wire.db.repository(Counter);
const log = () => wire.db.collection('log');
const stored = async () => [...(await counters().find()), ...(await log().find())].map(({ id }) => id);

/** Runs a callback in a transaction that is then rolled back. */
const rolledBack = (callback: () => Promise<unknown>) =>
  expect(wire.db.transactional(() => callback().then(() => Promise.reject(undo)))).rejects.toBe(undo);

test('repositories and collections join it, and commit together', async () => {
  const result = await wire.db.transactional(async () => {
    await counters().get('a');
    await setImmediate();
    await Promise.all([counters().create({ id: 'a' }), log().set('b', {})]);
    return 'done';
  });
  expect([result, ...wire.requests.map(({ verb, body }) => [verb, Object.keys(body).sort()])]).toEqual([
    'done',
    ['batchGet', ['documents', 'newTransaction']],
    ['commit', ['transaction', 'writes']],
  ]);
  expect(await stored()).toEqual(['a', 'b']);
});

test('a throw rolls back all of it, a nested one included', async () => {
  await rolledBack(async () => {
    await counters().create({ id: 'a' });
    await wire.db.transactional(() => log().set('b', {}));
  });
  expect(await stored()).toEqual([]);
});

test('twenty at once lose no count', async () => {
  await counters().create({ id: 'a' });
  const bump = async () => {
    const counter = await counters().getOrFail('a');
    counter.count++;
    await counters().save(counter);
  };
  await Promise.all(Array.from({ length: 20 }, () => wire.db.transactional(bump)));
  expect((await counters().getOrFail('a')).count).toBe(20);
});

test('one that makes no call sends nothing', async () => {
  expect([await wire.db.transactional(() => 1), wire.requests]).toEqual([1, []]);
});

describe('a nested one that fails', () => {
  const attempt = (nested: () => Promise<unknown>) =>
    wire.db.transactional(async () => {
      await wire.db.transactional(() => nested().then(() => Promise.reject(undo))).catch(() => undefined);
      await log().set('b', {});
    });

  test('after a write rolls the outer back, although its error is caught', async () => {
    expect(await failure(attempt(() => counters().create({ id: 'a' })))).toMatchObject({ cause: undo });
    expect(await stored()).toEqual([]);
  });

  test('without a write lets the outer go on', async () => {
    await attempt(() => counters().get('a'));
    expect(await stored()).toEqual(['b']);
  });
});

describe('it leaves out', () => {
  test('calls through in(), and a db.transaction inside it', async () => {
    await wire.db.batch((batch) =>
      rolledBack(async () => {
        await counters().in(batch).create({ id: 'a' });
        await wire.db.transaction((tx) => log().in(tx).set('b', {}));
        await log().set('c', {});
      }),
    );
    expect(await stored()).toEqual(['a', 'b']);
  });

  test("another client's calls", async () => {
    await rolledBack(() => wire.connect().collection('log').set('b', {}));
    expect(await stored()).toEqual(['b']);
  });

  test('@AfterSave hooks, which run after the commit', async () => {
    @Collection('counters')
    class Logged extends Counter {
      @AfterSave() record() {
        return log().set('b', {});
      }
    }
    await wire.db.transactional(() => wire.db.repository(Logged).create({ id: 'a' }));
    expect([wire.take(), await stored()]).toEqual([Array(2).fill('server commit'), ['a', 'b']]);
  });

  test("a listener's handler", async () => {
    await rolledBack(async () => {
      const listener = counters().listen();
      await new Promise((resolve) => listener.subscribe(() => resolve(log().set('b', {}))));
      listener.stop();
    });
    expect(await stored()).toEqual(['b']);
  });
});

describe('its identity', () => {
  test('is that of its first call', async () => {
    await wire.db.transactional(async () => {
      await counters().as(ann).get('a');
      await wire.db.as(ann).collection('log').set('b', {});
    });
    expect(wire.take()).toEqual(['ann batchGet', 'ann commit']);
  });

  test.each([
    ['the server', 'a user', undefined, ann],
    ['a user', 'the server', ann, undefined],
    ['a user', 'another user', ann, bob],
  ])('as %s cannot be joined by %s', async (_first, _second, ...tokens) => {
    const error = await failure(
      wire.db.transactional(async () => {
        for (const token of tokens) await (token ? log().as(token) : log()).create({});
      }),
    );
    expect([error, wire.requests]).toEqual([expect.any(ModelError), []]);
    expect(error.message).toMatch(/rights of its first call/);
  });

  test("on db.as() is that user's, for the client's own repositories too", async () => {
    await wire.db.as(ann).transactional(() => counters().create({}));
    expect(wire.take()).toEqual(['ann commit']);
  });

  test('on db.as() also holds for what is outside the transaction, but not for observers', async () => {
    @Collection('counters')
    class Logged extends Counter {
      @AfterSave() record() {
        return log().create({});
      }
    }
    const observed = new Promise((resolve) => {
      const stop = wire.db.onCall(
        ({ operation }) => operation === 'transactional' && (stop(), resolve(log().get('a'))),
      );
    });
    await wire.db.as(ann).transactional(async () => {
      await wire.db.batch((batch) => log().in(batch).create({}));
      await wire.db.repository(Logged).create({});
    });
    await observed;
    expect(wire.take()).toEqual([...Array(3).fill('ann commit'), 'server batchGet']);
  });
});

test.each([true, false])('a call that outlives it fails, and sends nothing (used: %p)', async (used) => {
  let release!: () => void;
  let late!: Promise<unknown>;
  await wire.db.transactional(async () => {
    if (used) await counters().create({ id: 'a' });
    late = new Promise<void>((resolve) => (release = resolve)).then(() => log().set('b', {}));
  });
  release();
  await expect(late).rejects.toThrow('This transaction is over');
  expect(await stored()).toEqual(used ? ['a'] : []);
});

test('refuses what cannot be rolled back', async () => {
  await log().set('b', {});
  const calls = [
    () => wire.db.deleteRecursive('log'),
    () => log().deleteMany({ all: true }),
    () => counters().saveMany([Counter.from({})]),
  ];
  for (const call of calls) await expect(wire.db.transactional(call)).rejects.toThrow(ModelError);
  expect(await stored()).toEqual(['b']);
});

test('a stream that is made outside and read inside is part of it, and of no later one', async () => {
  const stream = counters().stream();
  await wire.db.transactional(() => stream.next());
  expect(wire.requests[0].body).toHaveProperty('newTransaction');
  await expect(wire.db.transactional(() => stream.next())).rejects.toThrow('This transaction is over');
});

test("one that is begun as a user cannot be taken over by another user's first call", async () => {
  await expect(wire.db.as(ann).transactional(() => log().as(bob).create({}))).rejects.toThrow(ModelError);
  expect(wire.requests).toEqual([]);
});
