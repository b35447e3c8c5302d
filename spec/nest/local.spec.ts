import { Firestore } from 'kindling-odm';
import type { LocalFirestoreOptions } from 'kindling-odm/local';
import { FirestoreModule } from 'kindling-odm/nest';
import { useFolder } from '../local/support/folder';
import { useApps } from './support/app';

const inFolder = useFolder();
const startApp = useApps();
const seed = [JSON.stringify({ path: 'notes/first', fields: { text: { stringValue: 'Seeded' } } })];

async function start(local: LocalFirestoreOptions) {
  const { app, close } = await startApp({ imports: [FirestoreModule.forRoot({ local })] });
  const notes = app.get(Firestore).collection('notes');
  return { notes, close, textOf: async (id: string) => (await notes.get(id))?.data.text };
}

test('local: { seed } shows its documents', async () => {
  expect(await (await start({ seed })).textOf('first')).toBe('Seeded');
});

test('local: { data } survives app.close(), and the seed does not undo an edit', async () => {
  const first = await start({ data: inFolder('data'), seed });
  await first.notes.set('first', { text: 'Edited' });
  await first.notes.set('second', { text: 'Added' });
  await first.close();

  const second = await start({ data: inFolder('data'), seed });
  expect([await second.textOf('first'), await second.textOf('second')]).toEqual(['Edited', 'Added']);
});

test('a second application cannot start on the same folder', async () => {
  await start({ data: inFolder('data') });
  await expect(start({ data: inFolder('data') })).rejects.toThrow('it is in use by another server');
});
