import { Auth, Firestore } from 'kindling-odm';
import { startLocalFirestore } from 'kindling-odm/local';
import { Agent } from 'undici';
import { serveAuth } from '../../auth/fixtures';
import { runScript } from '../../support/run-script';
import { afterTest, ALL_BOOKS, connect, DATABASE, json, row } from '../scripted-server';

afterEach(() => jest.useRealTimers());

it("works on after Jest's timers are faked", async () => {
  const server = await startLocalFirestore();
  const auth = new Auth({ apiKey: 'key', emulatorHost: (await serveAuth()).host });
  const db = new Firestore({ projectId: 'demo', emulatorHost: server.host });
  const notes = db.collection<{ n: number }>('notes');
  await notes.set('a', { n: 1 });

  jest.useFakeTimers();
  await notes.update('a', { n: 2 });
  await db.transaction(async (tx) => notes.in(tx).set('b', (await notes.in(tx).getOrFail('a')).data));
  await notes.saveMany([{ id: 'c', data: { n: 2 } }]);
  const burst = await Promise.all([notes.get('a'), notes.get('b'), notes.get('c')]);
  expect(burst.map((note) => note?.data.n)).toEqual([2, 2, 2]);
  const heard: number[] = [];
  for await (const { models } of notes.listen()) {
    if (heard.push(models.length) === 2) break;
    await notes.delete('c');
  }
  expect([heard, (await auth.signIn('ann@x.test', 'pw')).uid]).toEqual([[3, 2], 'ann']);

  jest.useRealTimers();
  expect(await notes.count()).toBe(2);
  jest.useFakeTimers();
  await db.close();
  await server.stop();
});

it("sends requests under Jest's legacy fakes", async () => {
  const { backend, requests } = await connect([json([row('a')])]);
  const read = () => backend.runQuery(DATABASE, ALL_BOOKS, () => {}, {});
  await read();
  jest.useFakeTimers({ legacyFakeTimers: true });
  await read().then(read);
  jest.useRealTimers();
  expect(requests).toHaveLength(3);
});

it("lets a user's dispatcher work with the setting that the docs give", async () => {
  const dispatcher = new Agent();
  const { backend, requests } = await connect([json([row('a')])], { dispatcher });
  const read = () => backend.runQuery(DATABASE, ALL_BOOKS, () => {}, {});
  await read();
  jest.useFakeTimers({ doNotFake: ['setImmediate', 'nextTick', 'queueMicrotask'] });
  await read().then(read);
  jest.useRealTimers();
  await dispatcher.destroy();
  expect(requests).toHaveLength(3);
});

// Vitest and Sinon replace the timers of Node's own realm, which Node's fetch uses too.
it("works on after the process's own timers are faked", async () => {
  const server = await startLocalFirestore();
  afterTest(() => server.stop());
  const script = `
    const db = new (require('./index').Firestore)({ projectId: 'demo', emulatorHost: '${server.host}' });
    const notes = db.collection('notes');
    (async () => {
      await notes.set('a', {});
      require('@sinonjs/fake-timers').install({ toNotFake: ['nextTick', 'queueMicrotask'] });
      for (const id of ['b', 'c', 'd']) await notes.set(id, {});
      console.log(await notes.count());
      await db.close();
    })();`;
  expect(await runScript(script)).toBe(4);
});
