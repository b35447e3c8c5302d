import { AsyncLocalStorage } from 'node:async_hooks';
import { AfterLoad, Collection, Field, Firestore, gte, Model, oneOf, Repository } from 'kindling-odm';
import { startLocalFirestore, testToken, type LocalFirestore } from 'kindling-odm/local';
import { Agent } from 'undici';
import { follow, Player } from '../listen/support/players';
import { until } from '../listen/support/until';

let server: LocalFirestore;
let db: Firestore;
let players: Repository<Player>;
const agent = new Agent();
/** The token of each write, by its document's id. */
const writers = new Map<string, string>();
const recording = agent.compose((dispatch) => (options, handler) => {
  const id = /documents\/log\/(\w+)/.exec(String(options.body))?.[1];
  if (id) writers.set(id, /Bearer ([\w.-]+)/.exec(JSON.stringify(options.headers))![1]);
  return dispatch(options, handler);
});

beforeEach(async () => {
  server = await startLocalFirestore({ indexes: { indexes: [] } });
  db = new Firestore({
    projectId: 'demo',
    emulatorHost: server.host,
    dispatcher: recording,
    retry: { initialDelayMs: 2 },
  });
  players = db.repository(Player);
  writers.clear();
});
afterEach(async () => {
  jest.restoreAllMocks();
  await db.close();
  await server.stop();
});
afterAll(() => agent.destroy());

const UNINDEXED = { where: { name: 'Ann' }, orderBy: { score: 'asc' } } as const;

describe('a listener that is started in db.transactional', () => {
  /** Runs `task` in a transaction that then rolls back. */
  const rolledBack = (task) =>
    expect(db.transactional(async () => (await task(), Promise.reject(new Error('undo'))))).rejects.toThrow('undo');
  const log = (id: string) => db.collection('log').set(id, {});
  const logged = async () => (await db.collection('log').find()).map(({ id }) => id);

  test.each([{}, { poll: { intervalMs: 5, allowCostly: true } }])(
    'has handlers that are outside it, while it runs and after it (%j)',
    async (options) => {
      const writes: Promise<unknown>[] = [];
      await rolledBack(async () => {
        players.listen({}, options).subscribe(({ models }) => writes.push(log(`saw${models.length}`)));
        await until(() => writes[0]);
        await log('joined');
      });
      await players.set('a', { score: 1 });
      await until(() => writes[1]);
      expect(await logged()).toEqual(['saw0', 'saw1']);
    },
  );

  test('has its hooks, onInvalid and error handlers outside it', async () => {
    @Collection('players')
    class Hooked extends Model {
      @Field() points!: number;
      @AfterLoad() note() {
        return log('hook');
      }
    }
    await Promise.all([players.set('a', { score: 1 }), db.collection('players').set('b', { points: 'many' })]);
    await rolledBack(() => {
      db.repository(Hooked).listen({}, { onInvalid: () => log('invalid') });
      players.listen(UNINDEXED).subscribe(
        () => {},
        () => log('error'),
      );
    });
    await until(() => writers.size === 3);
    expect([...writers.keys()].sort()).toEqual(['error', 'hook', 'invalid']);
  });

  test('and so has one that only gets a handler or a query there', async () => {
    const live = players.listen({ where: { score: 1 } });
    let write: Promise<unknown> | undefined;
    await rolledBack(() => {
      live.setQuery({ where: { score: 2 } });
      live.subscribe(() => (write = log('late')));
    });
    await until(() => write);
    expect(await logged()).toEqual(['late']);
  });
});

describe("under an end user's db.transactional", () => {
  const ann = testToken('ann');

  test("the client's own repository listens as that user", async () => {
    server.failNext({ status: 'PERMISSION_DENIED', method: 'listen' });
    const seen = await db.as(ann).transactional(() => follow(players.listen()));
    expect(await seen.failure()).toMatchObject({ endUser: true });
  });

  test('a handler acts as that user, whoever started the listener', async () => {
    const [shared, log] = [players.listen(), db.collection('log')];
    await db.as(ann).transactional(() => {
      players.listen().subscribe(() => log.set('own', {}));
      shared.subscribe(() => log.set('shared', {}));
    });
    shared.subscribe(() => log.set('server', {}));
    await until(() => writers.size === 3);
    expect(Object.fromEntries(writers)).toEqual({ own: ann, shared: ann, server: 'owner' });
  });
});

describe("a handler in a repository's own code", () => {
  // Arrow functions are tied to the original, so only the async context tells them their view.
  class Players extends Repository<Player> {
    note = (id: string) => this.at('log').set(id, { score: 0 });
    join = (live, id: string) => void live.subscribe(({ models }) => models.length > 0 && this.note(id));
    watch = (id: string) => this.join(this.listen(), id);
  }
  const [ann, bob] = [testToken('ann'), testToken('bob')];
  let own: Players;
  beforeEach(() => {
    jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
    own = new Players(db, Player);
  });
  const writersAfterChange = async (count: number) => {
    await players.set('a', { score: 1 });
    await until(() => writers.size === count);
    return Object.fromEntries(writers);
  };

  test('acts as the view that started its listener', async () => {
    own.as(ann).watch('ann');
    own.watch('server');
    own.as(bob).watch('bob');
    expect(await writersAfterChange(3)).toEqual({ ann, bob, server: 'owner' });
  });

  test('keeps its own user on a listener or a stream that another has opened', async () => {
    const shared = players.listen();
    own.as(ann).join(shared, 'ann');
    own.as(bob).join(shared, 'bob');
    own.join(shared, 'server');
    expect(await writersAfterChange(3)).toEqual({ ann, bob, server: 'owner' });
  });

  test("is not given the server's rights by being added from outside the view", async () => {
    let addHandler;
    class Feeds extends Players {
      open = () => {
        const live = this.listen();
        addHandler = () => this.join(live, 'ann');
      };
    }
    new Feeds(db, Player).as(ann).open();
    addHandler();
    expect(await writersAfterChange(1)).toEqual({ ann });
  });
});

test("listeners on one stream keep the application's own async context, in handlers and in onCall", async () => {
  const requests = new AsyncLocalStorage<number>();
  const [inHandlers, inOnCall] = [[] as unknown[], [] as unknown[]];
  db.onCall(() => inOnCall.push(requests.getStore()));
  for (const n of [0, 1, 2])
    requests.run(n, () => players.listenTo(`p${n}`).subscribe(() => (inHandlers[n] = requests.getStore())));
  await until(() => Object.keys(inHandlers).length === 3);
  expect([inHandlers, inOnCall.sort()]).toEqual([
    [0, 1, 2],
    [0, 1, 2],
  ]);
});

describe('onCall', () => {
  let events: any[];
  beforeEach(async () => {
    await Promise.all(['a', 'b'].map((id) => players.set(id, { score: 77 })));
    events = [];
    db.onCall((event) => operationIsListening(event) && events.push(event));
  });
  const operationIsListening = ({ operation }) => operation.startsWith('listen');

  test.each([{}, { poll: { intervalMs: 5, allowCostly: true } }])(
    'hears of a listener once, at its first snapshot, while usage goes on counting (%j)',
    async (options) => {
      const live = players.listen({ where: { score: gte(77) } }, options);
      const seen = follow(live);
      await seen.next();
      expect(events).toEqual([
        {
          operation: 'listen',
          collection: 'players',
          query: 'where points >= ? order by points, __name__',
          durationMs: expect.any(Number),
          attempts: 1,
          reads: 2,
          writes: 0,
          deletes: 0,
        },
      ]);
      await players.set('c', { score: 78 });
      await seen.next();
      live.stop();
      expect(events).toHaveLength(1);
      expect(db.usage().reads).toBeGreaterThanOrEqual(3);
    },
  );

  test('counts the streams that it took, and names no id', async () => {
    server.failNext({ status: 'UNAVAILABLE', method: 'listen', times: 2 });
    await follow(players.at('teams/secret/players').listenTo('secret')).next();
    expect(events).toMatchObject([{ operation: 'listenTo', collection: 'teams/?/players', attempts: 3, reads: 1 }]);
    expect(JSON.stringify(events)).not.toContain('secret');
  });

  test('hears of a failure before the first snapshot: thrown, refused or in decoding', async () => {
    expect(() => players.listen({ limit: -1 })).toThrow();
    await follow(players.listen(UNINDEXED)).failure();
    await db.collection('players').set('a', { points: 'many' });
    await follow(players.listenTo('a')).failure();
    expect(events.map(({ error, query }) => [error.name, query])).toEqual([
      ['QueryError', undefined],
      ['MissingIndexError', 'where name == ? order by points, __name__'],
      ['DecodeError', undefined],
    ]);
  });

  test('does not hear of one that needs no request, or is stopped at once', async () => {
    players.listen().stop();
    await follow(players.listen({ where: { score: oneOf([]) } })).next();
    expect(events).toEqual([]);
  });

  test("leaves a listener its owner's: it refreshes that cache, and ends with that view", async () => {
    await players.get('a', { cache: true });
    const view = db.as(testToken('ann'));
    const [ours, theirs] = [follow(players.listenTo('a')), follow(view.repository(Player).listenTo('a'))];
    await Promise.all([ours.next(), theirs.next()]);
    await view.close();

    const other = new Firestore({ projectId: 'demo', emulatorHost: server.host });
    await other
      .repository(Player)
      .set('a', { score: 1 })
      .finally(() => other.close());
    await ours.next();
    const { reads } = db.usage();
    expect(await players.get('a', { cache: true })).toMatchObject({ score: 1 });
    expect([db.usage().reads, theirs.snapshots.length]).toEqual([reads, 1]);
  });
});

describe("an error leads to the caller's line", () => {
  test('of listen and listenTo, although the server answers later', async () => {
    const listensHere = () => players.listen(UNINDEXED);
    const listensToHere = () => players.listenTo('a');
    expect((await follow(listensHere()).failure()).stack).toContain('at listensHere');
    await db.collection('players').set('a', { points: 'many' });
    expect((await follow(listensToHere()).failure()).stack).toContain('at listensToHere');
  });

  test('of setQuery, whether it is thrown or refused', async () => {
    const live = players.listen();
    const switchesHere = (query) => live.setQuery(query);
    const naming = expect.objectContaining({ stack: expect.stringContaining('at switchesHere') });
    expect(() => switchesHere({ where: { score: oneOf(['many']) } })).toThrow(naming);
    switchesHere(UNINDEXED);
    expect(await follow(live).failure()).toEqual(naming);
  });

  test('of a listener that has an outage', async () => {
    const outages: Error[] = [];
    db.onError((error) => outages.push(error));
    server.failNext({ status: 'UNAVAILABLE', method: 'runQuery', times: Infinity });
    const pollsHere = () => players.listen({}, { poll: {} });
    pollsHere();
    expect((await until(() => outages[0])).stack).toContain('at pollsHere');
  });
});

test('a client for end users only refuses a listener of its own at once', async () => {
  const users = new Firestore({ projectId: 'demo', emulatorHost: server.host, endUsersOnly: true });
  expect(() => users.repository(Player).listen()).toThrow(expect.objectContaining({ code: 'END_USERS_ONLY' }));
  expect((await follow(users.as(testToken('ann')).repository(Player).listen()).next()).models).toEqual([]);
  await users.close();
});
