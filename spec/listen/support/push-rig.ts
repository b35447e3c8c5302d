import { PushWatcher } from '../../../lib/listen/push-watcher';
import type { ListenTiming } from '../../../lib/listen/timing';
import type { WatchSnapshot, WatchTarget } from '../../../lib/listen/watcher';
import type { TokenSource } from '../../../lib/rest/token-source';
import { Transport } from '../../../lib/rest/transport';
import { current, DATABASE, doc, idOf, point, put, QUERY } from './documents';
import { ScriptedServer } from './scripted-server';
import { until } from './until';

export const fixedToken = (value: string): TokenSource => ({ token: () => ({ value }), invalidate: () => false });

/** A scripted server for each test, and watchers on it that are closed afterwards. */
export function usePushRig() {
  const watchers: PushWatcher[] = [];
  const rig = {
    server: undefined as unknown as ScriptedServer,

    watcher(timing: Partial<ListenTiming> = {}, tokens = fixedToken('secret-token')) {
      const transport = new Transport({ emulatorHost: rig.server.host });
      watchers.push(new PushWatcher(transport, tokens, { initialDelayMs: 2, reopenGapMs: 1, ...timing }));
      return watchers.at(-1)!;
    },

    /** A watch that has had its first snapshot: document `a`, at time 1, with resume token `t1`. */
    async established(timing?: Partial<ListenTiming>, tokens?: TokenSource) {
      const watcher = rig.watcher(timing, tokens);
      const seen = watch(watcher);
      const session = await rig.server.session(0);
      session.send(put(doc('a', 1)), current(), point(1));
      await until(() => seen.snapshots.length === 1);
      return { watcher, seen, session };
    },
  };
  beforeEach(async () => void (rig.server = await new ScriptedServer().start()));
  afterEach(async () => {
    await Promise.all(watchers.splice(0).map((watcher) => watcher.close()));
    await rig.server.stop();
  });
  return rig;
}

export function watch(watcher: PushWatcher, target: WatchTarget = QUERY, database = DATABASE) {
  const snapshots: WatchSnapshot[] = [];
  const errors: any[] = [];
  const outages: any[] = [];
  const stop = watcher.watch(database, target, {
    next: (snapshot) => snapshots.push(snapshot),
    error: (error) => errors.push(error),
    outage: (error) => outages.push(error),
  });
  return { snapshots, errors, outages, stop, ids: () => snapshots.map(({ documents }) => documents.map(idOf).join()) };
}
