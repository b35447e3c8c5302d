import { setTimeout as sleep } from 'node:timers/promises';
import { Firestore, gte } from 'kindling-odm';
import { startLocalFirestore } from 'kindling-odm/local';
import { DEFAULT_TIMING } from '../../lib/listen/timing';
import { seededRandom } from '../support/fault-proxy';
import { replay } from './support/documents';
import { startFaultyProxy } from './support/faulty-proxy';
import { follow, Player } from './support/players';
import { until } from './support/until';

type Row = { id: string; score: number; name?: string };

const SEEDS = Number(process.env.LISTEN_SEEDS ?? 3);
const COMMITS = 150;
const byScore = (a: Row, b: Row) => a.score - b.score || a.id.localeCompare(b.id);
const text = (rows: Row[]) => rows.map(({ id, score, name }) => `${id}=${score}@${name}`).join();

/** Each query, and what it should give, worked out without the library. */
const VIEWS: [query: any, expected: (rows: Row[]) => Row[]][] = [
  [{}, (rows) => rows.sort((a, b) => a.id.localeCompare(b.id))],
  [{ where: { score: gte(5) } }, (rows) => rows.filter(({ score }) => score >= 5).sort(byScore)],
  [{ orderBy: { score: 'desc' }, limit: 3 }, (rows) => rows.sort(byScore).reverse().slice(0, 3)],
  [{ orderBy: { score: 'asc' }, limitToLast: 2 }, (rows) => rows.sort(byScore).slice(-2)],
  [{ where: { id: 'p0' } }, (rows) => rows.filter(({ id }) => id === 'p0')],
];

const PROTOCOLS = ['webchannel', 'grpc'] as const;

// So that gRPC notices swallowed traffic in a fraction of a second. For WebChannel, the proxy sees to that.
beforeAll(() => void jest.replaceProperty(DEFAULT_TIMING, 'pingMs', 300));
afterAll(() => jest.restoreAllMocks());

test.each(PROTOCOLS.flatMap((protocol) => Array.from({ length: SEEDS }, (_, i) => [protocol, i + 1] as const)))(
  'through a faulty network every snapshot is a state that the database had, in order (%s, seed %i)',
  async (listenOver, seed) => {
    const server = await startLocalFirestore();
    const proxy = await startFaultyProxy(server.host, seed);
    const writer = new Firestore({ projectId: 'demo', emulatorHost: server.host });
    const reader = new Firestore({
      projectId: 'demo',
      emulatorHost: proxy.host,
      listenOver,
      timeoutMs: 300,
      retry: { initialDelayMs: 2 },
    });
    try {
      const players = writer.repository(Player);
      const listeners = VIEWS.map(([query]) => follow(reader.repository(Player).listen(query)));
      await Promise.all(listeners.map((live) => live.next()));

      const random = seededRandom(seed * 7919);
      const pick = (count: number) => Math.floor(random() * count);
      const rows = new Map<string, Row>();
      const history: Row[][] = [[]];
      // Goes on until every kind of fault has struck, since how the traffic is chunked is not ours to seed.
      const isOwed = ([kind, count]) => count === 0 && (kind !== 'spoiled' || listenOver === 'webchannel');
      while (history.length <= COMMITS || Object.entries(proxy.faults).some(isOwed)) {
        await writer.batch(async (batch) => {
          for (let writes = 1 + pick(3); writes > 0; writes--) {
            const row = { id: `p${pick(8)}`, score: pick(10), name: `😀${history.length}` };
            if (random() < 0.3) await players.in(batch).delete((rows.delete(row.id), row.id));
            else await players.in(batch).set((rows.set(row.id, row), row.id), { score: row.score, name: row.name });
          }
        });
        history.push([...rows.values()]);
        await sleep(pick(20));
      }

      for (const [index, [query, expected]] of VIEWS.entries()) {
        const { snapshots, errors } = listeners[index];
        const found = text(await players.find(query));
        await until(() => errors.length > 0 || text(snapshots.at(-1)!.models) === found);
        expect(errors).toEqual([]);

        const states = history.map((state) => text(expected([...state])));
        let [reached, readTime, list] = [0, 0, [] as Player[]];
        for (const snapshot of snapshots) {
          expect(states.slice(reached)).toContain(text(snapshot.models));
          reached = states.indexOf(text(snapshot.models), reached);
          expect(snapshot.readTime.toMillis()).toBeGreaterThanOrEqual(readTime);
          readTime = snapshot.readTime.toMillis();
          list = replay(
            list,
            snapshot.changes,
            ({ model }) => model,
            ({ id }) => id,
          );
          expect(list).toEqual(snapshot.models);
        }
        expect(found).toBe(states.at(-1));
      }
    } finally {
      await Promise.all([reader.close(), writer.close()]);
      await Promise.all([proxy.stop(), server.stop()]);
    }
  },
  60_000,
);
