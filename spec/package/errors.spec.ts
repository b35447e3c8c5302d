import { buildSync } from 'esbuild';
import { root, runNode } from './run-node';

test('errors keep their names in a minified bundle', () => {
  const contents = `
    const kindling = require('kindling-odm');
    const classes = Object.keys(kindling).filter((name) => name.endsWith('Error'));
    const db = new kindling.Firestore({ projectId: 'demo', emulatorHost: '127.0.0.1:1' });
    db.collection('a').get('/').catch(({ name, stack }) => {
      console.log(JSON.stringify({ classes, names: classes.map((key) => kindling[key].name), name, stack }));
    });`;
  const bundle = buildSync({
    stdin: { contents, resolveDir: root },
    bundle: true,
    minify: true,
    platform: 'node',
    write: false,
  });
  const { classes, names, name, stack } = runNode(bundle.outputFiles[0].text);
  expect([classes.length, names, name, stack]).toEqual([
    14,
    classes,
    'QueryError',
    expect.stringMatching(/^QueryError: /),
  ]);
});

// Each fails, in the encoder, on the server or in a socket's callback.
const CALLS = {
  get: "books.get('bad')",
  getOrFail: "books.getOrFail('missing')",
  getMany: "books.getMany(['bad'])",
  find: 'books.find()',
  page: 'books.page({ size: 5 })',
  count: '(deny(), books.count())',
  exists: "(deny(), books.exists('a'))",
  create: "books.create({ id: 'bad', pages: 1 })",
  encode: "books.create({ pages: 'many' })",
  rule: 'books.create({ pages: -1 })',
  set: "(deny(), books.set('a', { pages: 1 }))",
  update: "books.update('missing', { pages: 1 })",
  remove: "books.delete('missing', { mustExist: true })",
  modify: "books.modify('missing', () => {})",
  saveMany: "books.saveMany([Book.from({ id: 'bad', pages: 1 })])",
  stream: 'books.stream().next()',
  listIds: '(deny(), books.listIds().next())',
  listen: 'books.listen()[Symbol.asyncIterator]().next()',
  batch: "db.batch((batch) => books.in(batch).update('missing', { pages: 1 }))",
  transaction: "db.transaction((tx) => books.in(tx).get('bad'))",
  transactional: "db.transactional(() => books.update('missing', { pages: 1 }))",
  deadline: '(server.failNext({ status: "UNAVAILABLE" }), books.count({ timeoutMs: 1 }))',
  hydrate: "books.hydrate('{')",
};

test.each(['await', 'return'])("the caller's line is in every stack, at Node's default depth, after %s", (keyword) => {
  const callers = Object.entries(CALLS).map(([name, call]) => `async function ${name}Caller() { ${keyword} ${call}; }`);
  const lacking = runNode(`
    const { Collection, DocumentId, Field, Firestore, Model } = require('kindling-odm');
    class Book extends Model {}
    DocumentId()(Book.prototype, 'id');
    Field({ type: () => Number })(Book.prototype, 'pages');
    require('class-validator').Min(0)(Book.prototype, 'pages');
    Collection('books')(Book);
    require('kindling-odm/local').startLocalFirestore().then(async (server) => {
      const db = new Firestore({ projectId: 'demo', emulatorHost: server.host });
      const books = db.repository(Book);
      const deny = () => server.failNext({ status: 'PERMISSION_DENIED' });
      await db.collection('books').set('bad', { pages: 'many' });
      const lacking = [];
      for (const caller of [${callers}]) {
        const error = await caller().catch((error) => error);
        if (!error?.stack.includes(caller.name)) lacking.push(caller.name);
      }
      console.log(JSON.stringify(lacking));
      await db.close();
      await server.stop();
    });`);
  expect(lacking).toEqual([]);
});

test('calls that come by the thousand seldom capture a stack, and one that then fails still names who awaits it', () => {
  const [captures, stack] = runNode(`
    require('kindling-odm/local').startLocalFirestore().then(async (server) => {
      const books = new (require('kindling-odm').Firestore)({ projectId: 'demo', emulatorHost: server.host }).collection('books');
      const [capture, now] = [Error.captureStackTrace, Date.now()];
      let captures = 0;
      Date.now = () => now;
      Error.captureStackTrace = (...args) => (captures++, capture(...args));
      const gets = Array.from({ length: 1000 }, () => books.get('a'));
      const counted = captures;
      const { stack } = await (async function awaitingCaller() { await books.getOrFail('a'); })().catch((error) => error);
      await Promise.all(gets);
      console.log(JSON.stringify([counted, stack]));
      await server.stop();
    });`);
  expect([captures < 100, stack]).toEqual([true, expect.stringContaining('awaitingCaller')]);
});
