import { startLocalFirestore, type LocalFirestore } from 'kindling-odm/local';
import { startBrowserClient } from './support/browser-driver';
import { serverSdk } from './support/google-clients';

const ids = (event) => event.docs.map(({ id }) => id);

describe.each([
  ['streaming', {}],
  ['long polling', { experimentalForceLongPolling: true }],
])("Google's browser client, %s", (_mode, settings) => {
  let server: LocalFirestore;
  let db: ReturnType<typeof serverSdk>;
  let browser: Awaited<ReturnType<typeof startBrowserClient>>;

  beforeEach(async () => {
    server = await startLocalFirestore({ indexes: { indexes: [] } });
    db = serverSdk(server.host, 'demo');
    browser = await startBrowserClient(server.host, 'demo', settings);
  });

  afterEach(async () => {
    await browser.close();
    await db.terminate();
    await server.stop();
  });

  test('sees adds, edits, deletes and emoji', async () => {
    await db.doc('notes/a').set({ text: 'é€😀😀😀' });
    const notes = browser.listen({ path: 'notes' });
    expect((await notes.next()).docs).toEqual([{ id: 'a', data: { text: 'é€😀😀😀' } }]);
    await db.doc('notes/🎉').set({ text: 'new' });
    expect((await notes.next()).changes).toEqual([{ type: 'added', id: '🎉' }]);
    await db.doc('notes/a').update({ text: '👩‍👩‍👧' });
    const edited = await notes.next();
    expect(edited.changes).toEqual([{ type: 'modified', id: 'a' }]);
    expect(edited.docs![0].data).toEqual({ text: '👩‍👩‍👧' });
    await db.doc('notes/a').delete();
    expect((await notes.next()).changes).toEqual([{ type: 'removed', id: 'a' }]);
    server.reset();
    expect((await notes.next()).docs).toEqual([]);
  });

  test('keeps a limit filled, beside a listener on one document', async () => {
    for (const [id, score] of Object.entries({ a: 1, b: 2, c: 3 })) await db.doc(`scores/${id}`).set({ score });
    const top = browser.listen({ path: 'scores', orderBy: [['score', 'desc']], limit: 2 });
    const d = browser.listen({ path: 'scores/d' });
    expect(ids(await top.next())).toEqual(['c', 'b']);
    expect(ids(await d.next())).toEqual([]);
    await db.doc('scores/d').set({ score: 4 });
    expect(ids(await top.next())).toEqual(['d', 'c']);
    expect(ids(await d.next())).toEqual(['d']);
    await db.doc('scores/c').delete();
    expect(ids(await top.next())).toEqual(['d', 'b']);
    await db.doc('scores/d').update({ score: 0 });
    expect(ids(await top.next())).toEqual(['b', 'a']);
  });

  test('learns what was deleted while it was offline', async () => {
    for (const id of ['a', 'b']) await db.doc(`notes/${id}`).set({});
    const notes = browser.listen({ path: 'notes' });
    await notes.next();
    await browser.setNetwork(false);
    await db.batch().delete(db.doc('notes/a')).set(db.doc('notes/c'), {}).commit();
    await browser.setNetwork(true);
    expect(ids(await notes.next())).toEqual(['b', 'c']);
  });

  test('reconnects after a stream error, and is told of a missing index', async () => {
    await db.doc('notes/a').set({});
    server.failNext({ status: 'UNAVAILABLE', method: 'listen' });
    expect(ids(await browser.listen({ path: 'notes' }).next())).toEqual(['a']);
    const { error } = await browser.listen({ path: 'notes', where: [['a', '==', 1]], orderBy: [['b', 'asc']] }).next();
    expect(error).toEqual({ code: 'failed-precondition', message: expect.stringContaining('requires an index') });
  });
});
