import { DecodeError, increment, ModelError } from 'kindling-odm';
import { useDatabase } from '../support/database';
import { follow, Player } from './support/players';

const context = useDatabase();
const clients = () => ({
  players: context.repository(Player),
  others: context.repository(Player, 'items', context.connect()),
});

describe.each([
  ['pushed', {}],
  ['polled', { poll: { intervalMs: 50, allowCostly: true } }],
])('%s', (_, options) => {
  test('listenTo(id) follows a document into and out of existence', async () => {
    const { players, others } = clients();
    const live = follow(players.listenTo('a%2Fb 😀', options));
    expect((await live.next()).model).toBeNull();
    await others.set('a%2Fb 😀', { score: 1 });
    expect((await live.next()).model).toEqual({ id: 'a%2Fb 😀', score: 1 });
    await others.delete('a%2Fb 😀');
    expect((await live.next()).model).toBeNull();
  });

  test('listenTo(model) keeps the instance current, spares its edits and fires $onChange', async () => {
    const { players, others } = clients();
    const player = await players.create({ id: 'a', score: 1, name: 'Ann' });
    const changed = jest.fn();
    player.$onChange(changed);
    const live = follow(players.listenTo(player, options));
    expect((await live.next()).model).toBe(player);
    expect(changed).not.toHaveBeenCalled();

    player.name = 'Mine';
    await others.update('a', { score: 2 });
    await live.next();
    expect(changed.mock.calls).toEqual([
      [{ added: [], updated: [{ path: 'score', old: 1, new: 2 }], removed: [] }, 'listener'],
    ]);
    await others.update('a', { name: 'Theirs' });
    await live.next();
    expect(player).toEqual({ id: 'a', score: 2, name: 'Mine' });

    await players.save(player);
    expect(context.writes().at(-1).updateMask).toEqual({ fieldPaths: ['name'] });
    await live.next();
    await others.delete('a');
    expect((await live.next()).model).toBeNull();
    expect(player.name).toBe('Mine');
  });

  test("listeners keep the cache true to other clients' writes", async () => {
    const { players, others } = clients();
    const cached = async (id) => (await players.get(id, { cache: true }))?.score;
    await others.set('a', { score: 1 });
    await others.set('gone', { score: 1 });
    expect([await cached('a'), await cached('b'), await cached('gone')]).toEqual([1, undefined, 1]);
    await others.delete('gone');
    await follow(players.listenTo('gone', options)).next();
    expect(await cached('gone')).toBeUndefined();

    const live = follow(players.listen({}, options));
    await live.next();
    for (const [id, score] of [
      ['a', 2],
      ['b', 3],
      ['a', undefined],
    ] as const) {
      await (score === undefined ? others.delete(id) : others.set(id, { score }));
      await live.next();
      expect(await cached(id)).toBe(score);
    }
  });
});

test("a model's own saves come back to it as no change, and a transform counts once", async () => {
  const { players } = clients();
  const player = await players.create({ id: 'a', score: 0 });
  const sources: string[] = [];
  player.$onChange((_changes, source) => void sources.push(source));
  const live = follow(players.listenTo(player));
  await live.next();
  for (let i = 0; i < 3; i++) {
    player.$transforms.set('score', increment(1));
    await players.save(player);
    await live.next();
  }
  expect([player.score, sources]).toEqual([3, ['commit', 'commit', 'commit']]);
});

test('listenTo(model) needs no subscriber', async () => {
  const { players, others } = clients();
  const player = await players.create({ id: 'a', score: 1 });
  players.listenTo(player);
  await Promise.all([new Promise((resolve) => player.$onChange(resolve)), others.update('a', { score: 2 })]);
  expect(player.score).toBe(2);
});

test('an invalid document ends the listener or, when skipped, reads as null and leaves a model as it was', async () => {
  const { players } = clients();
  const player = await players.create({ id: 'a', score: 1 });
  await context.raw().set('a', { points: 'many' });

  expect(await follow(players.listenTo('a')).failure()).toBeInstanceOf(DecodeError);
  expect(await follow(players.listenTo(player)).failure()).toBeInstanceOf(DecodeError);
  expect((await follow(players.listenTo('a', { onInvalid: 'skip' })).next()).model).toBeNull();
  expect((await follow(players.listenTo(player, { onInvalid: 'skip' })).next()).model).toEqual({ id: 'a', score: 1 });
});

test('a plain document can be listened to by id or by itself', async () => {
  const created = await context.raw().create({ n: 1 });
  for (const target of [created.id, created]) {
    expect((await follow(context.raw().listenTo(target)).next()).model).toMatchObject({
      id: created.id,
      data: { n: 1 },
    });
  }
});

test('a new model, or a bad id, is refused at once', () => {
  const { players } = clients();
  expect(() => players.listenTo(Player.from({ score: 1 }))).toThrow(ModelError);
  expect(() => players.listenTo('a/b')).toThrow('holds a "/"');
});
