import { runNode } from './run-node';

const HEAVY = {
  nest: 'dist/nest/',
  local: 'dist/local/',
  '@nestjs': 'node_modules/@nestjs/',
  'class-validator': 'node_modules/class-validator/',
  'google-auth-library': 'node_modules/google-auth-library/',
  undici: 'node_modules/undici/',
};

/** Which of the heavy parts a process has loaded once `steps` are done. */
function loadedBy(steps: string): string[] {
  const files: string[] = runNode(`
    const { Collection, Field, Firestore, Model } = require('kindling-odm');
    class Note extends Model {}
    Field({ type: () => String })(Note.prototype, 'text');
    Collection('notes')(Note);
    (async () => {
      ${steps};
      console.log(JSON.stringify(Object.keys(require.cache)));
    })();`);
  const paths = files.map((file) => file.replaceAll('\\', '/'));
  return Object.keys(HEAVY).filter((name) => paths.some((path) => path.includes(HEAVY[name])));
}

const startNest = (options: string) => `
  const { FirestoreModule } = require('kindling-odm/nest');
  const root = FirestoreModule.forRoot(${options});
  root.imports.push(FirestoreModule.forFeature([Note]));
  await (await require('@nestjs/core').NestFactory.createApplicationContext(root, { logger: false })).close()`;

test('defining a model, a client and a repository loads nothing heavy', () => {
  const steps = `
    new Firestore({ projectId: 'demo', emulatorHost: '' }).repository(Note);
    JSON.stringify(Note.from({ text: 'a' }))`;
  expect(loadedBy(steps)).toEqual([]);
});

test('saving and finding a model without rules adds only undici', () => {
  const steps = `
    const server = await require('kindling-odm/local').startLocalFirestore();
    const notes = new Firestore({ projectId: 'demo', emulatorHost: server.host }).repository(Note);
    await notes.create({ text: 'a' });
    await notes.find();
    await server.stop()`;
  expect(loadedBy(steps)).toEqual(['local', 'undici']);
});

test('the Nest entry loads the local server only for local: true', () => {
  expect(loadedBy(startNest("{ projectId: 'demo' }"))).toEqual(['nest', '@nestjs']);
  expect(loadedBy(startNest('{ local: true }'))).toEqual(['nest', 'local', '@nestjs']);
});

test('a get loads no chunk, and a chunk that comes later shares the classes of the copy that asks for it', () => {
  const [chunks, changes] = runNode(`
    const { Collection, Field, Firestore, Model } = require('kindling-odm');
    class Note extends Model {}
    Field({ type: () => String, optional: true })(Note.prototype, 'text');
    Collection('notes')(Note);
    require('kindling-odm/local').startLocalFirestore().then(async (server) => {
      const notes = new Firestore({ projectId: 'demo', emulatorHost: server.host }).repository(Note);
      await notes.get('a');
      const chunks = Object.keys(require.cache).filter((file) => file.includes('chunks'));
      // As a test runner does between tests.
      for (const file in require.cache) if (file.includes('dist')) delete require.cache[file];
      const note = await notes.create({});
      note.text = 'a';
      console.log(JSON.stringify([chunks, await notes.commit(note)]));
      await server.stop();
    });`);
  expect([chunks, changes.added]).toEqual([[], [{ path: 'text', new: 'a' }]]);
});
