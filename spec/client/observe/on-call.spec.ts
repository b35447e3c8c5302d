import { spawnSync } from 'node:child_process';
import { inspect } from 'node:util';
import { NotFoundError, gte, oneOf, or, type CallEvent } from 'kindling-odm';
import { testToken } from 'kindling-odm/local';
import { root } from '../../package/run-node';
import { failure } from '../../support/canned';
import { Book } from '../../support/models';
import { useWire } from '../../support/wire';

const wire = useWire();
const books = () => wire.db.repository(Book).at('authors/{authorId}/books', { authorId: 'SECRET-author' });
const collection = 'authors/{authorId}/books';
const none = { reads: 0, writes: 0, deletes: 0, attempts: 1, durationMs: expect.any(Number) };

let events: CallEvent[];
beforeEach(() => {
  events = [];
  wire.db.onCall((event) => events.push(event));
});

test('each call has one event, with what it cost', async () => {
  const book = await books().create({ id: 'a', title: 'Dune', pages: 412 });
  await books().find({ where: { pages: gte(400) }, orderBy: { pages: 'desc' }, limit: 10 });
  for await (const _ of books().stream());
  await books().saveMany([Book.from({ title: 'b' }), Book.from({ title: 'c' })]);
  await books().delete(book);
  await books().deleteMany({ all: true });
  expect(events).toMatchObject([
    { ...none, collection, operation: 'create', writes: 1 },
    {
      ...none,
      collection,
      operation: 'find',
      reads: 1,
      query: 'where number_of_pages >= ? order by number_of_pages desc limit ?',
    },
    { ...none, collection, operation: 'stream', reads: 1 },
    { ...none, collection, operation: 'saveMany', writes: 2 },
    { ...none, collection, operation: 'delete', deletes: 1 },
    { collection, operation: 'deleteMany', reads: 2, deletes: 2 },
  ]);
});

test('the events add up to usage(), transactions and listeners included', async () => {
  await wire.db.batch((batch) => books().in(batch).create({ id: 'a', title: 'Dune' }));
  await wire.db.transactional(() => books().modify('a', (book) => book.pages++));
  for await (const _ of books().listen()) break;
  await books().count();
  expect(events.map(({ operation }) => operation)).toEqual(['batch', 'modify', 'transactional', 'listen', 'count']);
  const sum = (kind: string) => events.reduce((total, event) => total + event[kind], 0);
  expect({ reads: sum('reads'), writes: sum('writes'), deletes: sum('deletes') }).toEqual(wire.db.usage());
});

test('a call that stays on this side has none, unless it fails', async () => {
  await books().create({ id: 'a', title: 'Dune' });
  await books().get('a', { cache: true });
  events.length = 0;
  await books().save((await books().get('a', { cache: true }))!);
  await failure(books().create({ title: '' }));
  expect(events).toMatchObject([{ operation: 'create', error: { name: 'ValidationError' } }]);
});

test('retries and reruns count as attempts', async () => {
  wire.server.failNext({ status: 'UNAVAILABLE', times: 2 });
  await books().find();
  wire.server.failNext({ status: 'ABORTED', method: 'commit' });
  await wire.db.transaction(async (tx) => void (await books().in(tx).get('a'), await books().in(tx).delete('a')));
  expect([events[0], events.at(-1)]).toMatchObject([{ attempts: 3 }, { operation: 'transaction', attempts: 2 }]);
});

test('no value, id, key or token is in an event', async () => {
  const view = books().as(testToken('SECRET-user'));
  await view.create({ id: 'SECRET-id', title: 'SECRET-title' });
  await view.find({
    where: or({ title: oneOf(['SECRET-a']) }, { 'scores.SECRET': 1 }),
    orderBy: { title: 'asc' },
    startAfter: ['SECRET-b'],
  });
  await failure(view.getOrFail('SECRET-missing'));
  await failure(view.update('SECRET-id', { pages: 'SECRET-text' as never }));
  await wire.db.collection('authors/SECRET-author/books').findOne();
  await wire.db.deleteRecursive('authors/SECRET-author');
  await failure(wire.db.transactional(() => Promise.reject(new Error('SECRET-own'))));
  expect(events).toHaveLength(7);
  expect(inspect(events, { depth: null, showHidden: true })).not.toMatch(/SECRET|eyJ/);
  expect([events[2].error, events[2].error!.status]).toEqual([expect.any(NotFoundError), 'NOT_FOUND']);
});

test("a view's handler hears of its own calls, one that throws harms nothing, and each can unsubscribe", async () => {
  const warn = jest.spyOn(process, 'emitWarning').mockImplementation();
  const view = wire.db.as(testToken('ann'));
  const heard = jest.fn(() => Promise.reject(new Error('broken')));
  const stop = view.onCall(heard);
  await books().find();
  await view.repository(Book).find();
  stop();
  await view.repository(Book).find();
  expect([heard.mock.calls.length, events.length, warn.mock.calls.length]).toEqual([1, 3, 1]);
  warn.mockRestore();
});

test('NODE_DEBUG=kindling prints one line for each call', () => {
  const input = `
    require('kindling-odm/local').startLocalFirestore().then(async (server) => {
      const db = new (require('kindling-odm').Firestore)({ projectId: 'demo', emulatorHost: server.host });
      await db.collection('books').set('secret', { title: 'secret' });
      await db.collection('books').find({ where: { title: 'secret' } });
      await db.collection('books').getOrFail('missing').catch(() => {});
      await server.stop();
    })`;
  const { stderr } = spawnSync(process.execPath, {
    cwd: root,
    input,
    env: { NODE_DEBUG: 'kindling' },
    encoding: 'utf8',
  });
  expect(
    stderr
      .replace(/ \d+:| [\d.]+ms/g, '')
      .trim()
      .split('\n'),
  ).toEqual([
    'KINDLING set books attempts=1 reads=0 writes=1 deletes=0',
    'KINDLING find books where title == ? attempts=1 reads=1 writes=0 deletes=0',
    'KINDLING getOrFail books attempts=1 reads=1 writes=0 deletes=0 NotFoundError: NOT_FOUND',
  ]);
});
