import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { increment } from 'kindling-odm';
import { defineMigration, migrate, migrationStatus } from 'kindling-odm/tools';
import { seededRandom, type Fault } from '../../support/fault-proxy';
import { idAt, numbered, useProject } from '../support/rig';

const rig = useProject();
const FAST = { throttle: false };

const counting = (before?: (id: string, data) => unknown) =>
  defineMigration<any>({
    name: 'count',
    collection: 'books',
    async up(data, { id }) {
      await before?.(id, data);
      data.n++;
    },
  });
const storeBooks = (size: number) => rig.store(numbered('books', size, () => ({ n: 0 })));
const counters = async () => Object.values(await rig.stored('books')).map(({ n }) => n);
const addTen = (id: string) => rig.db.collection('books').update(id, { n: increment(10) });

describe('another writer', () => {
  test('makes it read again, with a smaller page', async () => {
    await storeBooks(100);
    const { db, sent } = await rig.proxied();
    let calls = 0;
    await migrate(db, [counting(() => ++calls === 100 && addTen(idAt(0)))], FAST);
    expect(await counters()).toEqual([11, ...Array(99).fill(1)]);
    const [first, second] = sent('runQuery').map(({ structuredQuery }) => structuredQuery.limit);
    expect(second).toBeLessThan(Math.min(first, 100));
  });

  test('who changes a document that up left alone has it looked at again', async () => {
    await storeBooks(1);
    const up = async (data) => void (data.n === 0 ? await addTen(idAt(0)) : (data.n = -1));
    await migrate(rig.db, [{ ...counting(), up }]);
    expect(await counters()).toEqual([-1]);
  });

  test('who deletes a document does not see it come back', async () => {
    await storeBooks(3);
    await migrate(rig.db, [counting(() => rig.db.collection('books').delete(idAt(1)))]);
    expect(await rig.stored('books')).toEqual({ d00000: { n: 1 }, d00002: { n: 1 } });
  });

  test('who always comes between is made to wait for a lock', async () => {
    await storeBooks(1);
    const edits: Promise<unknown>[] = [];
    const { db, sent } = await rig.proxied();
    const isLocked = () => 'newTransaction' in sent('runQuery').at(-1);
    const edit = () => {
      edits.push(addTen(idAt(0)));
      return isLocked() || edits.at(-1);
    };
    await migrate(db, [counting(edit)]);
    await Promise.all(edits);
    expect([edits.length, await counters()]).toEqual([6, [61]]);
  });
});

describe('a second runner', () => {
  test('waits for the first, and skips what that finished', async () => {
    await storeBooks(10);
    let second: ReturnType<typeof migrate> | undefined;
    const startSecond = () =>
      second ??
      new Promise((resolve) => {
        second = migrate(rig.connect(), [counting()], { onProgress: ({ waiting }) => waiting && resolve(0) });
      });
    await migrate(rig.db, [counting((id) => id === idAt(0) && startSecond())]);
    expect(await second).toEqual([{ name: 'count', state: 'skipped', scanned: 0, changed: 0 }]);
    expect(await counters()).toEqual(Array(10).fill(1));
  });

  test('takes over when the lease has run out, and the first is fenced off', async () => {
    await rig.store({ 'books/a': {} });
    const log = (stall?: () => unknown) =>
      defineMigration({
        name: 'log',
        collection: 'books',
        async up(_, { batch }) {
          await stall?.();
          await rig.db.collection('log').in(batch).create({});
        },
      });
    const overtaken = log(() => migrate(rig.db, [log()]));
    expect(await migrate(rig.db, [overtaken], { leaseMs: 50 })).toMatchObject([{ state: 'skipped', changed: 0 }]);
    expect(await rig.db.collection('log').count()).toBe(1);
  });
});

test.each<Fault>(['dropRequest', 'dropAnswer', 'cutBody', '502 after', '429'])(
  'with %s on every second commit, each document is changed and counted once',
  async (fault) => {
    await storeBooks(300);
    let commits = 0;
    const { db } = await rig.proxied(({ verb }) => (verb === 'commit' && ++commits % 2 === 1 ? fault : 'none'));
    expect(await migrate(db, [counting()], FAST)).toMatchObject([{ state: 'applied', scanned: 300, changed: 300 }]);
    expect(await counters()).toEqual(Array(300).fill(1));
  },
);

// The full size is KINDLING_MIGRATION_SIZE=10000.
const SIZE = Number(process.env.KINDLING_MIGRATION_SIZE ?? 1500);
const KILLS = 6;

test(`${SIZE} documents, with runners that are killed, two at once, a faulty network and another writer`, async () => {
  await storeBooks(SIZE);
  const random = seededRandom(SIZE);
  const pick = <T>(items: T[]) => items[Math.floor(random() * items.length)];
  const faults: Fault[] = ['dropRequest', 'dropAnswer', 'cutBody', '429', '502', '503', '502 after'];
  const { proxy } = await rig.proxied(() => (random() < 0.15 ? pick(faults) : 'none'));
  const scanned = async () => (await rig.stored('kindling_migrations')).count?.scanned ?? 0;

  const startRunner = () => {
    const child = fork(join(__dirname, '../support/counting-runner.cjs'), [rig.projectId, proxy.host]);
    return { child, exit: once(child, 'exit') };
  };
  const runners = [startRunner(), startRunner()];
  const expected = Array(SIZE).fill(1);
  const endings: unknown[] = [];
  let running = true;
  const writer = (async () => {
    for (; running; await sleep(20)) {
      // Most edits land just ahead of the cursor, where a page is being worked on.
      const index = Math.floor(random() < 0.7 ? (await scanned()) + random() * 100 : random() * SIZE) % SIZE;
      await addTen(idAt(index));
      expected[index] += 10;
    }
  })();

  try {
    for (let kill = 1; kill <= KILLS; kill++) {
      const mark = ((kill - random()) * SIZE * 0.7) / KILLS;
      while ((await scanned()) < mark && runners.every(({ child }) => child.exitCode === null)) await sleep(10);
      await sleep(random() * 30);
      // Every second time both go, so that the holder of the lease is surely among them.
      for (const index of kill % 2 === 0 ? [0, 1] : [pick([0, 1])]) {
        runners[index].child.kill('SIGKILL');
        const [code, signal] = await runners[index].exit;
        endings.push(signal ?? code);
        runners[index] = startRunner();
      }
    }
    expect((await Promise.all(runners.map(({ exit }) => exit))).map(([code]) => code)).toEqual([0, 0]);
  } finally {
    running = false;
    for (const { child } of runners) child.kill('SIGKILL');
    await writer;
  }

  // On a busy machine, the runners may be done before the last kills.
  expect(endings.join(' ')).toMatch(/^(SIGKILL ){3}(SIGKILL|0| )+$/);
  expect(await counters()).toEqual(expected);
  expect(await rig.stored('totals')).toEqual({ all: { n: SIZE } });
  expect(await migrationStatus(rig.db, [counting()])).toEqual([{ name: 'count', state: 'applied' }]);
  expect(proxy.requests.filter(({ verb, fault }) => verb === 'commit' && fault !== 'none')).not.toEqual([]);
}, 400_000);
