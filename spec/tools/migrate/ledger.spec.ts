import { defineMigration, migrate, migrationStatus } from 'kindling-odm/tools';
import { useProject } from '../support/rig';

const rig = useProject();
const count = defineMigration<{ n: number }>({ name: 'count', collection: 'books', up: (data) => void data.n++ });

/** Format version 1. Databases hold such entries, so every later release has to read them. */
const STOPPED = {
  version: { integerValue: '1' },
  state: { stringValue: 'stopped' },
  subject: { stringValue: 'collection books' },
  cursor: { stringValue: 'books/a' },
  scanned: { integerValue: '1' },
  changed: { integerValue: '1' },
  runner: { stringValue: 'b9a1f1f0-6c0e-4a53-9d53-0f6f1c1d2e3f' },
  leaseMs: { integerValue: '30000' },
  updatedAt: { timestampValue: '2030-01-01T00:00:00Z' },
};

const storeEntry = (changes = {}) => rig.storeFields({ 'kindling_migrations/count': { ...STOPPED, ...changes } });

beforeEach(() => rig.store({ 'books/a': { n: 1 }, 'books/b': { n: 0 } }));

test('an entry of version 1 is gone on from, and written in the same form', async () => {
  await storeEntry();
  expect(await migrate(rig.db, [count], { dryRun: true })).toMatchObject([{ samples: [{ path: 'books/b' }] }]);
  expect(await migrate(rig.db, [count])).toEqual([{ name: 'count', state: 'applied', scanned: 1, changed: 1 }]);
  expect(await rig.stored('books')).toEqual({ a: { n: 1 }, b: { n: 1 } });
  expect((await rig.storedFields())['kindling_migrations/count']).toEqual({
    ...STOPPED,
    state: { stringValue: 'applied' },
    cursor: { stringValue: 'books/b' },
    scanned: { integerValue: '2' },
    changed: { integerValue: '2' },
    runner: { stringValue: expect.stringMatching(/^[\da-f-]{36}$/) },
    updatedAt: { timestampValue: expect.any(String) },
  });
});

test.each([
  ['3600000', 'running'],
  ['0', 'stopped'],
])('a running entry with a lease of %s ms is %s', async (integerValue, state) => {
  await storeEntry({ state: { stringValue: 'running' }, leaseMs: { integerValue } });
  expect(await migrationStatus(rig.db, [count])).toEqual([{ name: 'count', state }]);
});

test.each([
  [{ version: { integerValue: '2' } }, 'kindling_migrations/count was written by a newer release'],
  [{ cursor: undefined }, 'its "cursor" is missing or wrong'],
  [{ state: { stringValue: 'done' } }, 'its "state" is missing or wrong'],
  [{ subject: { stringValue: 'group books' } }, 'began on the group books, but now names the collection books'],
])('an entry with %j is refused, not guessed at', async (changes, message) => {
  await storeEntry(changes);
  await expect(migrate(rig.db, [count])).rejects.toThrow(message);
  expect(await rig.stored('books')).toEqual({ a: { n: 1 }, b: { n: 0 } });
});

test('a runner whose entry is deleted stops, rather than start over', async () => {
  const up = async () => void (await rig.db.collection('kindling_migrations').delete('count'));
  await expect(migrate(rig.db, [{ ...count, up }])).rejects.toThrow('ledger entry was deleted');
});
