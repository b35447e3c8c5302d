import { inspect } from 'node:util';
import { Collection, Field, Firestore, MissingIndexError, Model, Ref } from 'kindling-odm';
import { startLocalFirestore, type LocalFirestore } from 'kindling-odm/local';
import { follow, idsOf, Player, stepsOf } from './support/players';
import { until } from './support/until';

let server: LocalFirestore;
let db: Firestore;

beforeEach(async () => {
  server = await startLocalFirestore({ indexes: { indexes: [] } });
  db = new Firestore({ projectId: 'demo', emulatorHost: server.host, retry: { initialDelayMs: 5 } });
});
afterEach(async () => {
  jest.restoreAllMocks();
  await db.close();
  await server.stop();
});

test('a listener outlasts a restart of the server, and shows what was lost', async () => {
  const players = db.repository(Player);
  await players.set('a', { score: 1 });
  const [query, one] = [follow(players.listen()), follow(players.listenTo('a'))];
  await Promise.all([query.next(), one.next()]);

  await server.stop();
  server = await startLocalFirestore({ port: Number(server.host.split(':')[1]) });
  expect(stepsOf(await query.next())).toEqual(['removed a 0>-1']);
  expect((await one.next()).model).toBeNull();
  await players.set('b', { score: 2 });
  expect(idsOf(await query.next())).toBe('b');
});

test('passing failures reach neither a handler nor onError', async () => {
  const reported = jest.fn();
  db.onError(reported);
  server.failNext({ status: 'UNAVAILABLE', method: 'listen', times: 3 });
  expect(idsOf(await follow(db.repository(Player).listen()).next())).toBe('');
  expect(reported).not.toHaveBeenCalled();
});

@Collection('teams')
class Team extends Model {
  @Field({ ref: () => Player }) captain!: Ref<Player>;
}

test('a listener outlasts an outage of the reads that populate it, which onError sees once', async () => {
  const reported = jest.fn();
  db.onError(reported);
  const players = db.repository(Player);
  await players.set('a', { score: 1 });
  await db.repository(Team).set('x', { captain: players.ref('a') });
  server.failNext({ status: 'UNAVAILABLE', method: 'batchGet', times: 12 });
  const { models } = await follow(db.repository(Team).listen({ populate: ['captain'] })).next();
  expect(models[0].captain.value?.score).toBe(1);
  expect(reported.mock.calls).toMatchObject([[{ message: expect.stringContaining('keeps trying') }]]);
});

test('polls that fail are a warning, once, and the listener goes on', async () => {
  const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
  server.failNext({ status: 'UNAVAILABLE', method: 'runQuery', times: 12 });
  await follow(db.repository(Player).listen({}, { poll: { intervalMs: 5, allowCostly: true } })).next();
  expect(warn.mock.calls.map(([message]) => message)).toEqual([expect.stringContaining('keeps trying')]);
});

test('a missing index ends that listener alone, and onError sees it once', async () => {
  const reported = jest.fn();
  db.onError(reported);
  const players = db.repository(Player);
  const healthy = follow(players.listen());
  const error = await follow(players.listen({ where: { name: 'Ann' }, orderBy: { score: 'asc' } })).failure();
  expect(error).toBeInstanceOf(MissingIndexError);
  expect(reported.mock.calls).toEqual([[error]]);

  await healthy.next();
  await players.set('a', { score: 1 });
  expect(idsOf(await healthy.next())).toBe('a');
});

test("an end user's refusal is marked as such, and shows no token", async () => {
  server.failNext({ status: 'PERMISSION_DENIED', method: 'listen' });
  const listener = db.as('the-id-token').repository(Player).listen();
  const error = await follow(listener).failure();
  expect(error).toMatchObject({ status: 'PERMISSION_DENIED', endUser: true });
  expect(inspect([error, listener], { depth: null, showHidden: true })).not.toContain('the-id-token');
});

test('a failure, or a throw, that nobody takes becomes a process warning', async () => {
  const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const players = db.repository(Player);
  players.listen({ where: { name: 'Ann' }, orderBy: { score: 'asc' } }).subscribe(() => {});
  players.listen().subscribe(() => {
    throw new Error('from a handler');
  });
  await until(() => warn.mock.calls.length === 2);
  expect(warn.mock.calls.map(([message]) => message).sort()).toEqual([
    expect.stringContaining('requires an index'),
    'from a handler',
  ]);
});

test("closing a view stops its listeners and not the client's", async () => {
  const view = db.as('the-id-token');
  const [theirs, ours] = [follow(view.repository(Player).listen()), follow(db.repository(Player).listen())];
  await Promise.all([theirs.next(), ours.next()]);
  await view.close();
  await db.repository(Player).set('a', { score: 1 });
  await ours.next();
  expect([theirs.snapshots.length, theirs.errors]).toEqual([1, []]);
});
