import { inspect } from 'node:util';
import { ServerState } from './server-state';
import { HttpServer } from './http/http-server';
import { readDefinitions, type IndexDefinitions, type IndexDefinitionsInput } from './indexes/definitions';
import { readIndexFile } from './indexes/index-file';
import { IndexPolicy } from './indexes/index-policy';
import type { FailNextOptions } from './planned-failures';

/** How to start a local Firestore. */
export interface LocalFirestoreOptions {
  /** The port on 127.0.0.1. By default, any free one. */
  port?: number;
  /**
   * A `firestore.indexes.json`, as its path or its contents. With it, a query that lacks its index fails as in
   * production. Without it, every query runs.
   */
  indexes?: string | IndexDefinitionsInput;
}

/** A running in-memory Firestore. */
export interface LocalFirestore {
  /** The address and port, such as `127.0.0.1:8080`: a value for `emulatorHost` or `FIRESTORE_EMULATOR_HOST`. */
  readonly host: string;
  /**
   * Deletes every document, aborts open transactions and drops pending `failNext` failures. Listeners stay, and
   * see the deletions. `neededIndexes()` keeps what it has gathered.
   */
  reset(): void;
  /** Closes the port and all connections. Afterwards nothing of the server keeps the process alive. */
  stop(): Promise<void>;
  /** The `firestore.indexes.json` that the queries seen so far need. */
  neededIndexes(): IndexDefinitions;
  /**
   * Makes the next call fail without being applied.
   *
   * @example
   * server.failNext({ status: 'UNAVAILABLE', method: 'commit', times: 2 });
   */
  failNext(options: FailNextOptions): void;
}

/**
 * Starts an empty in-memory Firestore on loopback, which speaks REST and WebChannel.
 *
 * @example
 * const server = await startLocalFirestore();
 * const db = new Firestore({ projectId: 'demo', emulatorHost: server.host });
 */
export async function startLocalFirestore(options: LocalFirestoreOptions = {}): Promise<LocalFirestore> {
  const { port, indexes } = checkOptions(options);
  const enforced =
    typeof indexes === 'string'
      ? readIndexFile(indexes).definitions
      : indexes && readDefinitions(indexes, () => 'The indexes option');
  return startServer(port, new IndexPolicy({ enforced }));
}

export async function startServer(port: number, indexes: IndexPolicy): Promise<LocalFirestore> {
  const state = new ServerState(indexes);
  const server = new HttpServer(state);
  return {
    host: await server.listen(port),
    reset: () => state.reset(),
    stop: async () => {
      const closed = server.close();
      state.close();
      await closed;
    },
    neededIndexes: () => indexes.needed(),
    failNext: (failure) => state.failures.add(failure),
  };
}

function checkOptions(options: LocalFirestoreOptions): LocalFirestoreOptions & { port: number } {
  if (typeof options !== 'object' || options === null) {
    throw new TypeError(`startLocalFirestore takes { port?, indexes? }, not ${inspect(options)}.`);
  }
  const { port = 0, indexes, ...others } = options;
  const [unknown] = Object.keys(others);
  if (unknown) throw new TypeError(`startLocalFirestore has no option "${unknown}". It takes port and indexes.`);
  if (!Number.isInteger(port) || port < 0 || port > 65_535) {
    throw new TypeError(`The port must be a whole number from 0 to 65535, not ${inspect(port)}.`);
  }
  if (indexes !== undefined && (!indexes || !['string', 'object'].includes(typeof indexes))) {
    throw new TypeError(`The indexes option must be an index file's path or contents, not ${inspect(indexes)}.`);
  }
  return { port, indexes };
}
