import { BulkWriteError, Firestore, type FirestoreOptions } from 'kindling-odm';
import { startLocalFirestore, testToken } from 'kindling-odm/local';
import { Ramp } from '../../lib/commit/ramp';
import { afterTest, failureOf } from '../rest/scripted-server';
import { type Fault, startFaultProxy } from '../support/fault-proxy';

/** `KINDLING_OUTAGE_SECONDS=30` gives the long test its full length, and prints its rates. */
const OUTAGE_SECONDS = Number(process.env.KINDLING_OUTAGE_SECONDS ?? 3);
const QUICK_RETRIES = { retry: { initialDelayMs: 1, maxDelayMs: 2 } };
const documents = (count: number) => Array.from({ length: count }, (_, n) => ({ data: { n } }));

afterEach(() => jest.restoreAllMocks());

/** A client that takes the proxy for the real Firestore, and a view of what is stored. */
async function setUp(choose: Parameters<typeof startFaultProxy>[1], options: FirestoreOptions = {}) {
  const server = await startLocalFirestore();
  const proxy = await startFaultProxy(server.host, choose);
  const credentials = { getToken: () => 'owner' };
  const db = new Firestore({
    projectId: 'p',
    emulatorHost: '',
    endpoint: `http://${proxy.host}`,
    credentials,
    ...options,
  });
  const direct = new Firestore({ projectId: 'p', emulatorHost: server.host });
  afterTest(() =>
    Promise.all([db.close(), direct.close()])
      .then(proxy.stop)
      .then(() => server.stop()),
  );
  return { db, rows: db.collection<{ n: number }>('rows'), stored: direct.collection<{ n: number }>('rows'), proxy };
}

/** Gives the function that moves the clock on. */
function movableClock() {
  const now = Date.now;
  let aheadMs = 0;
  jest.spyOn(Date, 'now').mockImplementation(() => now() + aheadMs);
  return (seconds: number) => void (aheadMs += seconds * 1000);
}

test(
  'a saveMany of 20,000 stores each document once through 429 and 503, and sends less meanwhile',
  async () => {
    const times: number[] = [];
    let start = Infinity;
    const { rows, stored } = await setUp(() => {
      // Late, so that the pace that a rate limit leaves has little more to carry.
      if (times.push(Date.now()) === 72) start = Date.now();
      const isOut = Date.now() >= start && Date.now() < start + OUTAGE_SECONDS * 1000;
      return !isOut ? 'none' : times.length % 2 ? '429' : '503';
    });
    expect(await rows.saveMany(documents(20_000), { throttle: false })).toEqual({ succeeded: 20_000, failed: 0 });
    const numbers = (await stored.find()).map(({ data }) => data.n);
    expect([numbers.length, new Set(numbers).size]).toEqual([20_000, 20_000]);

    const thirds = [0, 1, 2].map(
      (third) => times.filter((time) => Math.floor((3 * (time - start)) / (OUTAGE_SECONDS * 1000)) === third).length,
    );
    // The most that four requests in flight can send while their pauses double. A slow machine only sends fewer.
    expect(thirds[0] + thirds[1] + thirds[2]).toBeLessThanOrEqual(4 * (6 + OUTAGE_SECONDS / 4));
    if (process.env.KINDLING_OUTAGE_SECONDS) {
      const during = thirds.map((count) => (3 * count) / OUTAGE_SECONDS);
      console.info('Requests a second:', { before: 71_000 / (start - times[0]), during });
    }
  },
  (OUTAGE_SECONDS + 90) * 1000,
);

describe('an outage of minutes', () => {
  /** Each refused request takes half a minute, until the minutes are over. */
  function outage(minutes: number, fault: Fault, verb = /./) {
    const advance = movableClock();
    let left = minutes * 2;
    return (request: { verb: string }): Fault =>
      verb.test(request.verb) && left-- > 0 ? (advance(30), fault) : 'none';
  }

  test.each<Fault>(['429', '503', 'dropRequest'])('of %s is outlasted, although the deadline is one', async (fault) => {
    const { rows, stored } = await setUp(outage(8, fault), QUICK_RETRIES);
    expect([await rows.saveMany(documents(300)), await stored.count()]).toEqual([{ succeeded: 300, failed: 0 }, 300]);
  });

  test("is outlasted by an end user's writes", async () => {
    const { db, stored } = await setUp(outage(8, '503'), QUICK_RETRIES);
    await db.as(testToken('ann')).collection('rows').saveMany(documents(12));
    expect(await stored.count()).toBe(12);
  });

  test.each([/runQuery/, /batchWrite/])('of %s is outlasted by deletes', async (verb) => {
    const { db, stored } = await setUp(outage(8, '503', verb), QUICK_RETRIES);
    await stored.saveMany(documents(10));
    expect([await db.deleteRecursive('rows'), await stored.count()]).toEqual([{ succeeded: 10, failed: 0 }, 0]);
  });

  test('is given up after ten, once for the whole call, with each write listed', async () => {
    const { rows, proxy } = await setUp(outage(Infinity, '503'), QUICK_RETRIES);
    const error = await failureOf(rows.saveMany(documents(3000), { throttle: false }));
    expect([error, error.failures.length, error.succeeded]).toEqual([expect.any(BulkWriteError), 3000, 0]);
    // Twenty requests fill the ten minutes, and each of the twelve chunks has a last try.
    expect(proxy.requests.length).toBeLessThanOrEqual(20 + 12 + 4);
  });
});

test.each<[string, FirestoreOptions, object]>([
  ['retry.maxAttempts', { retry: { maxAttempts: 2, initialDelayMs: 1 } }, {}],
  ["the call's own timeoutMs", {}, { timeoutMs: 50 }],
])('%s still ends a bulk call', async (_, options, call) => {
  const { rows } = await setUp(() => '429', options);
  expect((await failureOf(rows.saveMany(documents(3), call))).failures).toHaveLength(3);
});

test("a try that gets no answer ends at the client's deadline, and is made again", async () => {
  let tries = 0;
  const { rows, stored } = await setUp(() => (tries++ === 0 ? 'silence' : 'none'), { timeoutMs: 1000 });
  await rows.saveMany(documents(3));
  expect(await stored.count()).toBe(3);
});

test('onCall counts the requests, reads and deletes of a bulk call', async () => {
  const faults: Fault[] = ['429', '503'];
  const { db, rows } = await setUp(() => faults.pop() ?? 'none', QUICK_RETRIES);
  const events: object[] = [];
  db.onCall((event) => void events.push(event));
  await rows.saveMany(documents(5));
  await rows.deleteMany({ all: true });
  expect(events).toMatchObject([
    { operation: 'saveMany', attempts: 3, writes: 5 },
    { operation: 'deleteMany', reads: 5, deletes: 5 },
  ]);
});

describe('the pace', () => {
  /** The writes a second that a ramp allows, seen from the wait of two bookings. */
  const rateOf = (ramp: Ramp, now: number) => Math.round(-1e6 / (ramp.book(1000, now) - ramp.book(1000, now)));

  test('halves once a second under a rate limit, down to 100, and recovers while writes succeed', () => {
    const ramp = new Ramp(0);
    const slowed = [0, 10, 1000, 2000, 3000].map((now) => (ramp.slowDown(now), rateOf(ramp, now)));
    const recovered = [3500, 4000, 4100, 4500].map((now) => (ramp.speedUp(now), rateOf(ramp, now)));
    expect([slowed, recovered]).toEqual([
      [250, 250, 125, 100, 100],
      [100, 125, 125, 156],
    ]);
  });

  test('is set by a rate limit even without the throttle', () => {
    const ramp = new Ramp(0, false);
    expect(ramp.book(10_000, 0)).toBe(0);
    ramp.slowDown(0);
    expect(rateOf(ramp, 0)).toBe(500);
  });
});
