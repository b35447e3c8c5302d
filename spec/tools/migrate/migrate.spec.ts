import { Collection, DocumentId, Field, increment, Model, ModelError } from 'kindling-odm';
import { defineMigration, migrate, migrationStatus, type Migration } from 'kindling-odm/tools';
import { idAt, numbered, useProject } from '../support/rig';

const rig = useProject();
const FAST = { throttle: false };

const onBooks = (up: Migration<any>['up'], name = 'm') => defineMigration<any>({ name, collection: 'books', up });
const count = onBooks((data) => void data.n++, 'count');
const storeBooks = (size: number) => rig.store(numbered('books', size, () => ({ n: 0 })));
const counters = async () => Object.values(await rig.stored('books')).map(({ n }) => n);
const stateOf = async (migration) => (await migrationStatus(rig.db, [migration]))[0].state;

describe('running', () => {
  test('those that have not run do, in the order of the array, and once', async () => {
    await storeBooks(600);
    const double = onBooks((data) => void (data.n *= 2), 'a-double');
    expect(await stateOf(count)).toBe('pending');
    expect(await migrate(rig.db, [count], FAST)).toEqual([
      { name: 'count', state: 'applied', scanned: 600, changed: 600 },
    ]);
    expect(await migrate(rig.db, [count, double, onBooks(() => {})], FAST)).toEqual([
      { name: 'count', state: 'skipped', scanned: 0, changed: 0 },
      { name: 'a-double', state: 'applied', scanned: 600, changed: 600 },
      { name: 'm', state: 'applied', scanned: 600, changed: 0 },
    ]);
    expect(await counters()).toEqual(Array(600).fill(2));
    expect(await stateOf(count)).toBe('applied');
  });

  test('an empty collection is applied', async () => {
    expect(await migrate(rig.db, [count])).toEqual([{ name: 'count', state: 'applied', scanned: 0, changed: 0 }]);
  });

  test('only what up changes is written, and the rest keeps its exact type', async () => {
    const kept = {
      whole: { doubleValue: 2 },
      big: { integerValue: '9007199254740993' },
      at: { timestampValue: '2030-01-01T00:00:00.000001Z' },
      list: { arrayValue: { values: [{ doubleValue: 1 }] } },
    };
    await rig.storeFields({ 'books/a': { ...kept, 'old.name': kept.at, gone: kept.big, n: { integerValue: '1' } } });
    const { db, sent } = await rig.proxied();
    const up = (data) => {
      Object.assign(data, { moved: data['old.name'], n: increment(2), gone: undefined });
      delete data['old.name'];
    };
    await migrate(db, [onBooks(up)]);
    expect((await rig.storedFields())['books/a']).toEqual({ ...kept, moved: kept.at, n: { integerValue: '3' } });
    expect(sent('commit').at(-1).writes[1].updateMask.fieldPaths.sort()).toEqual(['`old.name`', 'gone', 'moved']);
  });

  test.each([
    [{ group: 'books' }, ['authors/a/books/1', 'books/2', 'shops/s/books/3']],
    [{ collection: 'authors/{authorId}/books' }, ['authors/a/books/1']],
    [{ collection: 'authors/a/{any}' }, ['authors/a/books/1', 'authors/a/notes/4']],
    [{ collection: 'shops/s/books' }, ['shops/s/books/3']],
  ])('%j walks its documents, and no others', async (subject, paths) => {
    await rig.store({ 'authors/a/books/1': {}, 'books/2': {}, 'shops/s/books/3': {}, 'authors/a/notes/4': {} });
    const seen: object[] = [];
    const up = (_, { id, path }) => void seen.push({ id, path });
    await migrate(rig.db, [{ name: 'm', ...subject, up }]);
    expect(seen).toEqual(paths.map((path) => ({ path, id: path.at(-1) })));
  });

  test('every query asks for name order, which the Enterprise edition does not imply', async () => {
    await storeBooks(300);
    const { db, sent } = await rig.proxied();
    await migrate(db, [count], FAST);
    const byName = [{ field: { fieldPath: '__name__' }, direction: 'ASCENDING' }];
    const orders = sent('runQuery').map(({ structuredQuery }) => structuredQuery.orderBy);
    expect(orders).toEqual(Array(Math.max(2, orders.length)).fill(byName));
  });

  test('large documents make small pages', async () => {
    for (let i = 0; i < 14; i++) await rig.store({ [`books/${i}`]: { text: 'x'.repeat(900_000) } });
    const { db, proxy } = await rig.proxied();
    const [{ changed }] = await migrate(db, [onBooks((data) => void (data.text = 'y'.repeat(900_000)))]);
    expect(changed).toBe(14);
    expect(Math.max(...proxy.requests.map(({ body }) => body.length))).toBeLessThan(5_000_000);
  });

  test('it writes no more than 500 documents in the first second, and 500 in each that follows', async () => {
    await storeBooks(1250);
    const start = Date.now();
    const ahead: number[] = [];
    await migrate(rig.db, [count], { onProgress: ({ changed }) => ahead.push(changed - (Date.now() - start) / 2) });
    expect(ahead.length).toBeGreaterThanOrEqual(5);
    expect(Math.max(...ahead)).toBeLessThanOrEqual(505);
  });
});

describe('the batch', () => {
  @Collection('totals')
  class Total extends Model {
    @DocumentId() id!: string;
    @Field({ type: () => Number }) n!: number;
  }

  test('commits with the edit, and may move the document', async () => {
    await storeBooks(300);
    const move = onBooks(async (data, { id, batch }) => {
      await rig.db.collection('archive').in(batch).create(data, { id });
      await rig.db.collection('books').in(batch).delete(id);
      await rig.db
        .collection('totals')
        .in(batch)
        .set('all', { n: increment(1) }, { merge: true });
    });
    expect(await migrate(rig.db, [move], FAST)).toMatchObject([{ scanned: 300, changed: 300 }]);
    expect(await counters()).toEqual([]);
    expect(Object.keys(await rig.stored('archive'))).toHaveLength(300);
    expect(await rig.stored('totals')).toEqual({ all: { n: 300 } });
  });

  test('a document that is read and saved through it loses neither an earlier step nor an edit of others', async () => {
    await rig.store({ ...numbered('books', 20, () => ({})), 'totals/all': { n: 0 } });
    let calls = 0;
    const sum = onBooks(async (_, { batch }) => {
      const totals = rig.db.repository(Total).in(batch);
      const total = await totals.getOrFail('all');
      if (++calls === 7) await rig.db.repository(Total).update('all', { n: increment(100) });
      total.n++;
      await totals.save(total);
    });
    await migrate(rig.db, [sum], FAST);
    expect(await rig.stored('totals')).toEqual({ all: { n: 120 } });
  });

  test('a write to a later document of the page is seen by its up', async () => {
    await rig.store({ 'books/a': { n: 0 }, 'books/b': { n: 0 } });
    const up = async (data, { id, batch }) => {
      if (id === 'a') await rig.db.collection('books').in(batch).update('b', { n: 10 });
      data.n++;
    };
    await migrate(rig.db, [onBooks(up)]);
    expect(await counters()).toEqual([1, 11]);
  });

  test('a write that the server refuses names the document that caused it', async () => {
    await storeBooks(40);
    const up = async (data, { id, batch }) => {
      data.n++;
      if (id === idAt(25)) await rig.db.collection('totals').in(batch).update('missing', { n: 1 });
    };
    await expect(migrate(rig.db, [onBooks(up)], FAST)).rejects.toThrow(/stopped at books\/d00025: .*totals\/missing/);
    expect(await counters()).toEqual([...Array(25).fill(1), ...Array(15).fill(0)]);
  });
});

describe('stopping', () => {
  test('a throw names the document, and the next run goes on at once', async () => {
    await storeBooks(600);
    const cause = new Error('No such author.');
    const faulty = onBooks((data, { id }) => {
      data.n++;
      if (id === idAt(400)) throw cause;
    }, 'count');
    await expect(migrate(rig.db, [faulty, onBooks(() => {})], FAST)).rejects.toMatchObject({
      message: expect.stringContaining('The migration "count" stopped at books/d00400: No such author.'),
      document: 'books/d00400',
      cause,
    });
    expect([await stateOf(count), await stateOf(onBooks(() => {}))]).toEqual(['stopped', 'pending']);
    const done = (await counters()).filter(Boolean).length;
    expect(await migrate(rig.db, [count], FAST)).toMatchObject([{ state: 'applied', changed: 600 - done }]);
    expect(await counters()).toEqual(Array(600).fill(1));
  });

  test('a signal ends even an up that hangs', async () => {
    await storeBooks(300);
    const controller = new AbortController();
    const hanging = onBooks((data, { id }) => {
      data.n++;
      return id === idAt(280) && new Promise(() => controller.abort());
    }, 'count');
    const stopped = migrate(rig.db, [hanging], { ...FAST, signal: controller.signal });
    await expect(stopped).rejects.toMatchObject({ status: 'CANCELLED' });
    expect(await stateOf(count)).toBe('stopped');
    await migrate(rig.db, [count], FAST);
    expect(await counters()).toEqual(Array(300).fill(1));
  });

  test.each([
    ['returns new data', (data) => ({ ...data, n: 1 }), 'Edit it in place'],
    ['stores what has no stored form', (data) => void (data.n = new Map()), /stopped at books\/d00000: .*\bn\b/],
  ])('an up that %s stops it', async (_, up, message) => {
    await storeBooks(1);
    await expect(migrate(rig.db, [onBooks(up)])).rejects.toThrow(message);
    expect(await counters()).toEqual([0]);
  });
});

describe('a dry run', () => {
  test('shows differences, each migration after the earlier ones, and sends no write', async () => {
    await storeBooks(7);
    const { db, sent } = await rig.proxied();
    const rename = onBooks(async (data, { id, batch }) => {
      Object.assign(data, { total: data.n, n: undefined, visits: increment(1) });
      await db.collection('log').in(batch).set(id, {});
    });
    const [first, second] = await migrate(db, [count, rename], { dryRun: true });
    expect(first).toMatchObject({ state: 'previewed', scanned: 7, changed: 7 });
    expect(first.samples).toHaveLength(5);
    expect(second.samples![0]).toEqual({
      path: 'books/d00000',
      changes: expect.arrayContaining([
        { path: 'n', old: 1 },
        { path: 'total', new: 1 },
      ]),
      transformed: ['visits'],
      writes: ['log/d00000'],
    });
    expect(second.samples![0].changes).toHaveLength(2);
    expect([sent('commit'), sent('batchWrite')]).toEqual([[], []]);
  });

  test.each([
    ['its client', () => rig.db.collection('log').set('a', {})],
    ['another client', () => rig.connect().collection('log').set('a', {})],
    ['a transaction', () => rig.db.transaction((tx) => rig.db.collection('log').in(tx).set('a', {}))],
    ['a bulk call', () => rig.db.deleteRecursive('books')],
  ])('cannot write through %s', async (_, write) => {
    await storeBooks(1);
    await expect(migrate(rig.db, [onBooks(write)], { dryRun: true })).rejects.toThrow('A dry run cannot write');
    expect(Object.keys(await rig.storedFields())).toEqual(['books/d00000']);
  });
});

describe('mistakes', () => {
  const up = () => {};

  test.each([
    [{ name: '', collection: 'a', up }, 'an id cannot be empty'],
    [{ name: 'a/b', collection: 'a', up }, 'holds a "/"'],
    [{ name: 'm', up }, 'give either `collection` or `group`'],
    [{ name: 'm', collection: 'a', group: 'a', up }, 'give either `collection` or `group`'],
    [{ name: 'm', collection: 'a/b', up }, 'even number of ids'],
    [{ name: 'm', group: 'a/b/c', up }, "`group` is a collection's id"],
    [{ name: 'm', collection: 'a' }, '`up` must be a function'],
    [{ name: 'm', collection: 'a', up, down: up }, 'unknown option `down`'],
    [{ name: 'm', collection: 'kindling_migrations', up }, 'where migrations are recorded'],
  ])('%j is refused', (migration, message) => {
    expect(() => defineMigration(migration as never)).toThrow(ModelError);
    expect(() => defineMigration(migration as never)).toThrow(message);
  });

  test('two of one name, a misspelt option and a transaction around it are refused before anything runs', async () => {
    await storeBooks(1);
    await expect(migrate(rig.db, [count, { ...count }])).rejects.toThrow('Two migrations are named "count"');
    await expect(migrationStatus(rig.db, [count, count])).rejects.toThrow('Two migrations are named "count"');
    await expect(migrate(rig.db, [count], { dryrun: true } as never)).rejects.toThrow('no option "dryrun"');
    await expect(migrate(rig.db, [count], { dryRun: 'no' } as never)).rejects.toThrow('dryRun must be true or false');
    await expect(rig.db.transactional(() => migrate(rig.db, [count]))).rejects.toThrow('cannot join a transaction');
    expect(Object.keys(await rig.storedFields())).toEqual(['books/d00000']);
  });
});
