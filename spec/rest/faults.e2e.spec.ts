import {
  BulkWriteError,
  Collection,
  DocumentId,
  Field,
  Firestore,
  FirestoreError,
  increment,
  Model,
  Repository,
  UnknownOutcomeError,
} from 'kindling-odm';
import { startLocalFirestore } from 'kindling-odm/local';
import { Fault, seededRandom, startFaultProxy } from '../support/fault-proxy';
import { afterTest, failureOf } from './scripted-server';

// The full run: KINDLING_FAULT_OPERATIONS=2000 npx jest faults.e2e
const OPERATIONS = Number(process.env.KINDLING_FAULT_OPERATIONS ?? 200);
const SEED = Number(process.env.KINDLING_FAULT_SEED ?? 1);
const FAULTS: Fault[] = ['dropRequest', 'dropAnswer', 'cutBody', '429', '502', '503', '502 after'];

/** Every write adds 1 under a mark of its own, so the sum under a mark is how often that write was applied. */
@Collection('tallies')
class Tally extends Model {
  @DocumentId() id!: string;
  @Field({ type: () => String }) mark!: string;
  @Field({ type: () => Number }) count = 0;
}

async function setUp(choose: Parameters<typeof startFaultProxy>[1]) {
  const server = await startLocalFirestore();
  const proxy = await startFaultProxy(server.host, choose, seededRandom(SEED + 1));
  const db = new Firestore({ projectId: 'p', emulatorHost: proxy.host, retry: { maxAttempts: 3, initialDelayMs: 1 } });
  const direct = new Firestore({ projectId: 'p', emulatorHost: server.host });
  afterTest(() =>
    Promise.all([db.close(), direct.close()])
      .then(proxy.stop)
      .then(() => server.stop()),
  );
  return { db, tallies: db.repository(Tally), stored: direct.repository(Tally), proxy };
}

type Operation = (tallies: Repository<Tally>, mark: string, db: Firestore) => Promise<unknown>;

/** These start from a document `mark` whose count is 0. */
const UPDATES: Record<string, Operation> = {
  set: (tallies, mark) => tallies.set(mark, { mark, count: 1 }),
  increment: (tallies, mark) => tallies.update(mark, { count: increment(1) }),
  modify: (tallies, mark) => tallies.modify(mark, (tally) => void tally.count++),
  batch: (tallies, mark, db) =>
    db.batch(async (batch) => void (await tallies.in(batch).update(mark, { count: increment(1) }))),
  async saveWithTransform(tallies, mark) {
    const tally = await tallies.getOrFail(mark);
    tally.$transforms.set('count', increment(1));
    await tallies.save(tally);
  },
  transaction: (tallies, mark, db) =>
    db.transaction(async (tx) => {
      const tally = await tallies.in(tx).getOrFail(mark);
      tally.count++;
      await tallies.in(tx).save(tally);
    }),
  endUserTransaction: (_, mark, db) => {
    const user = db.as('token');
    return UPDATES.transaction(user.repository(Tally), mark, user);
  },
};

const CREATES: Record<string, Operation> = {
  create: (tallies, mark) => tallies.create({ mark, count: 1 }),
  createWithId: (tallies, mark) => tallies.create({ id: mark, mark, count: 1 }),
};

const SHELF = Array.from({ length: 20 }, (_, i) => `s${String(i).padStart(2, '0')}`);
const ids = (models) => models.map((model) => model?.id);
const READS: Record<string, (shelf: Repository<Tally>) => Promise<void>> = {
  get: async (shelf) => expect((await shelf.get('s03'))?.count).toBe(3),
  getMany: async (shelf) => expect(ids(await shelf.getMany([...SHELF, 'none']))).toEqual([...SHELF, undefined]),
  count: async (shelf) => expect(await shelf.count()).toBe(20),
  find: async (shelf) =>
    expect(ids(await shelf.find({ orderBy: { count: 'desc' }, offset: 2, limit: 15 }))).toEqual(
      SHELF.slice(3, 18).reverse(),
    ),
  async stream(shelf) {
    const seen: Tally[] = [];
    for await (const tally of shelf.stream()) seen.push(tally);
    expect(ids(seen)).toEqual(SHELF);
  },
};

function verdictOf(error: unknown) {
  if (!(error instanceof FirestoreError)) throw error;
  return error instanceof UnknownOutcomeError ? 'unknown' : 'failed';
}

it(
  `applies each acknowledged write once, over ${OPERATIONS} operations through a faulty proxy`,
  async () => {
    const [pick, strike] = [seededRandom(SEED), seededRandom(SEED + 2)];
    const choose = () => (strike() < 0.35 ? FAULTS[Math.floor(strike() * FAULTS.length)] : 'none');
    const { db, tallies, stored, proxy } = await setUp(choose);
    await stored.at('shelf').saveMany(SHELF.map((id, count) => Tally.from({ id, mark: id, count })));

    const kinds = [...Object.keys({ ...UPDATES, ...CREATES, ...READS }), 'saveMany', 'delete'];
    const verdicts = new Map<string, string>();
    const judge = async (mark, writing: Promise<unknown>) =>
      verdicts.set(mark, await writing.then(() => 'applied', verdictOf));

    for (let n = 0; n < OPERATIONS; n++) {
      const kind = kinds[Math.floor(pick() * kinds.length)];
      const mark = `${kind}-${n}`;
      if (kind in READS) {
        await READS[kind](tallies.at('shelf')).catch((error) => expect(verdictOf(error)).toBe('failed'));
      } else if (kind === 'saveMany') {
        const marks = [0, 1, 2].map((i) => `${mark}-${i}`);
        const error = await tallies
          .saveMany(marks.map((one) => Tally.from({ mark: one, count: 1 })))
          .catch((caught) => caught);
        if (error instanceof Error) expect(error).toBeInstanceOf(BulkWriteError);
        marks.forEach((one) => verdicts.set(one, 'applied'));
        for (const failure of error?.failures ?? []) verdicts.set(marks[failure.index], verdictOf(failure.error));
      } else if (kind === 'delete') {
        // Two documents that cancel out, until one goes.
        await Promise.all([stored.set(mark, { mark, count: -1 }), stored.create({ mark, count: 1 })]);
        await judge(mark, tallies.delete(mark, { mustExist: true }));
      } else {
        if (kind in UPDATES) await stored.set(mark, { mark, count: 0 });
        await judge(mark, (UPDATES[kind] ?? CREATES[kind])(tallies, mark, db));
      }
    }

    const applications = new Map<string, number>();
    for (const { mark, count } of await stored.find()) applications.set(mark, (applications.get(mark) ?? 0) + count);
    const allowed = { applied: [1], failed: [0], unknown: [0, 1] };
    const outcomes = [...verdicts].map(([mark, verdict]) => ({ mark, verdict, times: applications.get(mark) ?? 0 }));
    expect(outcomes.filter(({ verdict, times }) => !allowed[verdict].includes(times))).toEqual([]);

    expect(new Set(proxy.requests.map(({ fault }) => fault))).toEqual(new Set([...FAULTS, 'none']));
    expect(outcomes.filter(({ verdict }) => verdict === 'applied').length).toBeGreaterThan(outcomes.length / 2);
    expect(outcomes.some(({ verdict }) => verdict === 'unknown')).toBe(true);
  },
  30_000 + OPERATIONS * 300,
);

describe('when the first commit lands and its answer is lost', () => {
  function losingFirstCommit() {
    let commits = 0;
    return setUp(({ verb }) => (verb === 'commit' && ++commits === 1 ? 'dropAnswer' : 'none'));
  }

  it.each(['increment', 'modify', 'saveWithTransform', 'transaction', 'endUserTransaction'])(
    '%s counts once, and says that it does not know',
    async (kind) => {
      const { db, tallies, stored } = await losingFirstCommit();
      await stored.set('a', { mark: 'a', count: 0 });
      expect(await failureOf(UPDATES[kind](tallies, 'a', db))).toBeInstanceOf(UnknownOutcomeError);
      expect((await stored.getOrFail('a')).count).toBe(1);
    },
  );

  it("a transaction's callback does not run again", async () => {
    const { db, tallies } = await losingFirstCommit();
    const callback = jest.fn(async (tx) => {
      await tallies.in(tx).get('a');
      await tallies.in(tx).set('a', { mark: 'a', count: 1 });
    });
    expect(await failureOf(db.transaction(callback))).toBeInstanceOf(UnknownOutcomeError);
    expect(callback).toHaveBeenCalledTimes(1);
  });

  it('a create with a generated id is settled', async () => {
    const { tallies, stored } = await losingFirstCommit();
    const tally = await tallies.create({ mark: 'a' });
    expect(ids(await stored.find())).toEqual([tally.id]);
  });
});
