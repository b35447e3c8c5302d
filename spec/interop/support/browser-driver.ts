import { fork } from 'node:child_process';
import { EventEmitter, on, once } from 'node:events';
import { join } from 'node:path';

export interface BrowserQuery {
  /** A collection's or a document's path. */
  path: string;
  where?: [field: string, op: string, value: unknown][];
  orderBy?: [field: string, direction: 'asc' | 'desc'][];
  limit?: number;
}

export interface BrowserEvent {
  docs?: { id: string; data: any }[];
  changes?: { type: string; id: string }[];
  error?: { code: string; message: string };
}

/** Google's browser client in a child process, pointed at `host`. `settings` go to `initializeFirestore`. */
export async function startBrowserClient(host: string, projectId: string, settings: object = {}) {
  const child = fork(join(__dirname, 'browser-client.cjs'), [host, projectId, JSON.stringify(settings)], {
    execArgv: [],
  });
  const exited = once(child, 'exit');
  await Promise.race([
    once(child, 'message'),
    exited.then(() => Promise.reject(new Error('The client did not start.'))),
  ]);
  const events = new EventEmitter();
  child.on('message', ({ id, ...event }: any) => events.emit(String(id), event));
  let listeners = 0;
  return {
    listen(query: BrowserQuery) {
      const id = ++listeners;
      const queue = on(events, String(id));
      child.send({ listen: id, ...query });
      return {
        /** The next snapshot that the server has confirmed, or the error. */
        next: async (): Promise<BrowserEvent> => (await queue.next()).value[0],
        stop: () => void child.send({ unlisten: id }),
      };
    },
    async setNetwork(enabled: boolean) {
      child.send({ network: enabled });
      await once(events, 'network');
    },
    async close() {
      if (child.connected) child.send({ close: true });
      await exited;
    },
  };
}
