import { randomUUID } from 'node:crypto';
import { getEventListeners } from 'node:events';
import {
  AfterLoad,
  Collection,
  DecodeError,
  DocumentId,
  Field,
  gte,
  Model,
  oneOf,
  QueryError,
  Ref,
  Timestamp,
} from 'kindling-odm';
import { from, firstValueFrom } from 'rxjs';
import { useDatabase } from '../support/database';
import { follow, idsOf, Player, stepsOf } from './support/players';

const context = useDatabase();

async function seeded(scores: Record<string, number> = { a: 1, b: 2, c: 3 }) {
  const players = context.repository(Player);
  await Promise.all(Object.entries(scores).map(([id, score]) => players.set(id, { score })));
  return players;
}

test('a query follows additions, edits and deletions, in its order', async () => {
  const players = await seeded();
  const live = follow(players.listen({ where: { score: gte(2) }, orderBy: { score: 'desc' } }));
  const first = await live.next();
  expect(stepsOf(first)).toEqual(['added c -1>0', 'added b -1>1']);
  expect(first.models[0]).toBeInstanceOf(Player);

  const { updateTime } = await players.update('a', { score: 9, name: 'é€😀😀😀' });
  const second = await live.next();
  expect(stepsOf(second)).toEqual(['added a -1>0']);
  expect(second.models[0].name).toBe('é€😀😀😀');
  expect(second.models[1]).toBe(first.models[0]);
  expect(second.readTime.toMillis()).toBeGreaterThanOrEqual(updateTime.toMillis());

  await players.update('b', { score: 10 });
  expect(stepsOf(await live.next())).toEqual(['modified b 2>0']);
  await players.update('a', { score: 0 });
  expect(stepsOf(await live.next())).toEqual(['removed a 1>-1']);
  await players.delete('b');
  expect(stepsOf(await live.next())).toEqual(['removed b 0>-1']);
});

test('the writes of one commit arrive together', async () => {
  const players = await seeded();
  const live = follow(players.listen());
  await live.next();
  await context.db.batch(async (batch) => {
    await players.in(batch).update('a', { score: 5 });
    await players.in(batch).delete('b');
    await players.in(batch).set('d', { score: 4 });
  });
  expect(stepsOf(await live.next())).toEqual(['removed b 1>-1', 'added d -1>2', 'modified a 0>0']);
});

test.each([
  [{ limit: 2 }, ['a,b', 'a,b2', 'b2,c']],
  [{ limitToLast: 2 }, ['b,c', 'b2,c']],
])('the window of %j stays full', async (window, expected) => {
  const players = await seeded();
  const live = follow(players.listen({ orderBy: { score: 'asc' }, ...window }));
  const seen = [idsOf(await live.next())];
  await context.db.batch(async (batch) => {
    await players.in(batch).delete('b');
    await players.in(batch).set('b2', { score: 2 });
  });
  seen.push(idsOf(await live.next()));
  await players.delete('a');
  if ('limit' in window) seen.push(idsOf(await live.next()));
  expect(seen).toEqual(expected);
});

test("a snapshot's models can be edited and saved", async () => {
  const players = await seeded({ a: 1 });
  const live = follow(players.listen());
  const [player] = (await live.next()).models;
  player.name = 'Ann';
  await players.save(player);
  expect(context.writes().at(-1).updateMask).toEqual({ fieldPaths: ['name'] });
  expect((await live.next()).models).toEqual([player]);
});

test('only a changed document is loaded again, with its references', async () => {
  const loaded: string[] = [];
  @Collection('teams')
  class Team extends Model {
    @DocumentId() id!: string;
    @Field({ ref: () => Player }) captain!: Ref<Player>;
    @AfterLoad() count() {
      loaded.push(this.id);
    }
  }
  const players = await seeded();
  const teams = context.repository(Team, 'teams');
  for (const id of ['x', 'y']) await teams.set(id, { captain: players.ref('a') });
  const live = follow(teams.listen({ populate: ['captain'] }));
  await live.next();
  await teams.update('y', { captain: players.ref('c') });

  expect((await live.next()).models.map(({ captain }) => captain.value?.score)).toEqual([1, 3]);
  expect(loaded).toEqual(['x', 'y', 'y']);
});

test('a collection group spans parents', async () => {
  const id = `scores-${randomUUID()}`;
  @Collection(`games/{game}/${id}`)
  class Score extends Player {}
  const under = (game) => context.repository(Score, `games/${game}/${id}`);
  await under('go').set('a', { score: 1 });
  const live = follow(context.db.collectionGroup(Score).listen());
  await live.next();
  await under('chess').set('a', { score: 2 });
  const { models } = await live.next();
  expect(models.map((model) => model.$meta!.path)).toEqual(
    ['chess', 'go'].map((game) => context.path(`games/${game}/${id}/a`)),
  );
});

test('a plain collection gives plain documents', async () => {
  const live = follow(context.raw().listen());
  expect((await live.next()).models).toEqual([]);
  await context.raw().set('50% #1?', { at: new Timestamp(1, 450_000) });
  expect((await live.next()).models).toMatchObject([{ id: '50% #1?', data: { at: new Timestamp(1, 450_000) } }]);
});

describe('an invalid document', () => {
  test('ends the listener by default, and no other', async () => {
    const players = await seeded();
    const [strict, plain] = [follow(players.listen()), follow(context.raw().listen())];
    await Promise.all([strict.next(), plain.next()]);
    await context.raw().set('bad', { points: 'many' });
    expect(await strict.failure()).toMatchObject({
      name: 'DecodeError',
      document: context.path('items/bad'),
      path: 'score',
    });
    await plain.next();
    await players.delete('a');
    expect(idsOf(await plain.next())).toBe('b,bad,c');
  });

  test.each(['skip', 'a function'])('is left out under %s until it is mended, and reported once', async (way) => {
    const [reported, told] = [jest.fn(), jest.fn()];
    context.db.onError(reported);
    const players = await seeded({ a: 1, c: 3 });
    await context.raw().set('b', { points: 'many' });
    const live = follow(players.listen({}, { onInvalid: way === 'skip' ? way : told }));
    const first = await live.next();
    expect([stepsOf(first), first.errors]).toEqual([['added a -1>0', 'added c -1>1'], [expect.any(DecodeError)]]);

    await players.update('c', { score: 4 });
    expect((await live.next()).errors).toEqual(first.errors);
    await players.update('b', { score: 2 });
    const mended = await live.next();
    expect([stepsOf(mended), mended.errors]).toEqual([['added b -1>1'], []]);
    expect(reported.mock.calls).toEqual([first.errors]);
    expect(told.mock.calls).toEqual(way === 'skip' ? [] : [first.errors]);
  });
});

test('setQuery listens anew, and a bad one changes nothing', async () => {
  const players = await seeded();
  const listener = players.listen({ where: { score: 1 } });
  const live = follow(listener);
  await live.next();
  listener.setQuery({ where: { score: oneOf([]) } });
  expect(stepsOf(await live.next())).toEqual(['removed a 0>-1']);
  listener.setQuery({ where: { score: gte(3) } });
  expect(idsOf(await live.next())).toBe('c');

  expect(() => listener.setQuery({ where: { scor: 1 } } as any)).toThrow(QueryError);
  await players.update('b', { score: 4 });
  expect(idsOf(await live.next())).toBe('c,b');
});

test.each([
  [{ offset: 1 }, {}, 'offset'],
  [{ select: ['score'] }, {}, 'select'],
  [{}, { pol: {} }, 'pol'],
  [{}, { poll: { intervalMs: 1000 } }, 'allowCostly'],
  [{}, { onInvalid: 'ignore' }, 'onInvalid'],
])('listen(%j, %j) is refused at once', (query: any, options: any, word) => {
  const listen = () => context.repository(Player).listen(query, options);
  expect(listen).toThrow(QueryError);
  expect(listen).toThrow(word);
});

test('leaving a loop, or an observable, stops the listener', async () => {
  const players = await seeded();
  const [looped, observed] = [players.listen(), players.listen()];
  for await (const { models } of looped) {
    if (models.length === 2) break;
    await players.delete('a');
  }
  expect(idsOf(await firstValueFrom(from(observed)))).toMatch(/b,c$/);
  for (const listener of [looped, observed]) expect(() => listener.setQuery({})).toThrow('has stopped');
});

test('one signal stops any number of listeners, and must be a signal', async () => {
  const players = await seeded();
  const controller = new AbortController();
  const loops = Array.from({ length: 20 }, () =>
    players.listen({}, { signal: controller.signal })[Symbol.asyncIterator](),
  );
  await Promise.all(loops.map((loop) => loop.next()));
  // Node warns of a leak beyond ten.
  expect(getEventListeners(controller.signal, 'abort')).toHaveLength(1);
  controller.abort();
  for (const loop of loops) expect((await loop.next()).done).toBe(true);
  expect(() => players.listen({}, { signal: controller as any })).toThrow('must be an AbortSignal');
});

test('close() ends loops without an error, and refuses new listeners', async () => {
  const players = await seeded();
  const seen: string[] = [];
  for await (const snapshot of players.listen()) {
    seen.push(idsOf(snapshot));
    await context.db.close();
  }
  expect(seen).toEqual(['a,b,c']);
  expect(() => players.listen()).toThrow('has been closed');
});

test('polling gives the same snapshots, and counts every read', async () => {
  const players = await seeded();
  const poll = { intervalMs: 50, allowCostly: true };
  const live = follow(players.listen({ orderBy: { score: 'asc' }, limitToLast: 2 }, { poll }));
  const first = await live.next();
  await players.update('a', { score: 4 });
  const second = await live.next();

  expect([first, second].map(stepsOf)).toEqual([
    ['added b -1>0', 'added c -1>1'],
    ['removed b 0>-1', 'added a -1>1'],
  ]);
  expect(second.models[0]).toBe(first.models[1]);
  expect(context.requests.filter(({ verb }) => verb === 'runQuery').length).toBeGreaterThanOrEqual(2);
  expect(context.db.usage().reads).toBeGreaterThanOrEqual(4);
});

test('usage() counts the documents that a listener is sent, and one for none', async () => {
  const players = await seeded();
  const live = follow(players.listen());
  await Promise.all([live.next(), follow(players.listen({ where: { score: 0 } })).next()]);
  await players.update('a', { score: 5 });
  await live.next();
  expect(context.db.usage().reads).toBe(3 + 1 + 1);
});
