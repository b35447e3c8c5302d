import { createHash } from 'node:crypto';
import { defineMigration, migrate } from 'kindling-odm/tools';
import { idAt, numbered, useProject } from '../support/rig';

const rig = useProject();
const FAST = { throttle: false };
const SIZE = 300;

/** Gives each book a new id that sorts after all of the old ones. */
const rekey = (failsAt?: string) =>
  defineMigration<{ n: number }>({
    name: 'rekey',
    collection: 'books',
    async up({ n }, { id, batch }) {
      if (id === failsAt) throw new Error('Not now');
      const books = rig.db.collection('books').in(batch);
      await books.set(`new-${id}`, { n: n + 1 });
      await books.delete(id);
    },
  });
const rekeyed = Object.fromEntries(Array.from({ length: SIZE }, (_, i) => [`new-${idAt(i)}`, { n: 1 }]));

beforeEach(() => rig.store(numbered('books', SIZE, () => ({ n: 0 }))));

test('a migration passes over the documents that it creates, and leaves no marker', async () => {
  expect(await migrate(rig.db, [rekey()], FAST)).toMatchObject([{ state: 'applied', scanned: SIZE }]);
  expect(await rig.stored('books')).toEqual(rekeyed);
  const others = Object.keys(await rig.storedFields()).filter((path) => !path.startsWith('books/'));
  expect(others).toEqual(['kindling_migrations/rekey']);
});

test("a later run and its preview pass over them too, but not over another writer's", async () => {
  await expect(migrate(rig.db, [rekey(idAt(200))], FAST)).rejects.toThrow('Not now');
  const left = Object.keys(await rig.stored('books')).filter((id) => !id.startsWith('new-')).length;
  await rig.store({ 'books/late': { n: 0 } });
  expect(await migrate(rig.db, [rekey()], { dryRun: true })).toMatchObject([{ scanned: left + 1 }]);
  await migrate(rig.db, [rekey()], FAST);
  expect(await rig.stored('books')).toEqual({ ...rekeyed, 'new-late': { n: 1 } });
});

test('in version 1 of the ledger, a marker is named by the hash of the path', async () => {
  await expect(migrate(rig.db, [rekey(idAt(200))], FAST)).rejects.toThrow('Not now');
  const hash = createHash('sha256')
    .update(`books/new-${idAt(0)}`)
    .digest('hex');
  expect((await rig.storedFields())[`kindling_migrations/rekey/kindling_migrations/${hash}`]).toEqual({
    updatedAt: { timestampValue: expect.any(String) },
  });
});

test('a document that was there, and that it only overwrites, is still migrated', async () => {
  const up = async (data, { id, batch }) => {
    data.n++;
    if (id === idAt(0))
      await rig.db
        .collection('books')
        .in(batch)
        .set(idAt(SIZE - 1), { n: 10 });
  };
  await migrate(rig.db, [{ name: 'm', collection: 'books', up }], FAST);
  expect((await rig.stored('books'))[idAt(SIZE - 1)]).toEqual({ n: 11 });
});
