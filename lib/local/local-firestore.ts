import { inspect } from 'node:util';
import { JsonPlace } from './config/json-place';
import { readDefinitions, type IndexDefinitions, type IndexDefinitionsInput } from './indexes/definitions';
import { readIndexFile } from './indexes/index-file';
import { IndexPolicy } from './indexes/index-policy';
import type { FailNextOptions } from './planned-failures';
import { compileRules, readRulesOption } from './rules/load';
import type { RuleSet } from './rules/rule-set';
import { RuleSets } from './rules/rule-sets';
import { startServer } from './start-server';

const OPTIONS = ['port', 'indexes', 'rules', 'data', 'seed'];

/** How to start a local Firestore. */
export interface LocalFirestoreOptions {
  /** The port on 127.0.0.1. By default, any free one. */
  port?: number;
  /**
   * A `firestore.indexes.json`, as its path or its contents. With it, a query that lacks its index fails as in
   * production. Without it, every query runs.
   */
  indexes?: string | IndexDefinitionsInput;
  /** Security rules, as the path of a `firestore.rules` or as its text. Without them, everything is allowed. */
  rules?: string | { source: string };
  /** A folder that keeps the documents across restarts. It is made if need be. Without it, they are only in memory. */
  data?: string;
  /**
   * The documents that every database starts with, unless `data` already has some: the path of a file from
   * `kindling export` or of a folder that Google's tools exported, or such a file's lines.
   */
  seed?: string | Iterable<string> | AsyncIterable<string>;
}

/** A running local Firestore. */
export interface LocalFirestore {
  /** The address and port, such as `127.0.0.1:8080`: a value for `emulatorHost` or `FIRESTORE_EMULATOR_HOST`. */
  readonly host: string;
  /**
   * Deletes every document, in the data folder too, and loads the seed again. It also aborts open transactions and
   * drops pending `failNext` failures. Listeners stay, and see the changes. The rules stay, and `neededIndexes()`
   * keeps what it has gathered.
   */
  reset(): void;
  /** Replaces the security rules of every database. If they do not compile, it throws and the old ones stay. */
  setRules(source: string): void;
  /** Closes the port and all connections, and frees the data folder. Nothing is left to keep the process alive. */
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
 * Starts a Firestore on loopback, which speaks REST, WebChannel and gRPC. A browser at its address shows its data.
 *
 * @example
 * const server = await startLocalFirestore();
 * const db = new Firestore({ projectId: 'demo', emulatorHost: server.host });
 */
export async function startLocalFirestore(options: LocalFirestoreOptions = {}): Promise<LocalFirestore> {
  checkOptions(options);
  const { port = 0, data, seed } = options;
  const indexes = new IndexPolicy({ enforced: readIndexesOption(options.indexes) });
  const rules = new RuleSets();
  const setRules = (ruleSet: RuleSet): void => {
    rules.set(ruleSet);
    ruleSet.warnings.forEach(warn);
  };
  if (options.rules !== undefined) setRules(readRulesOption(options.rules));
  const { host, state, stop } = await startServer({ port, indexes, rules, data, seed, warn });
  return {
    host,
    stop,
    reset: () => state.reset(),
    setRules: (source) => setRules(compileRules(source)),
    neededIndexes: () => indexes.needed(),
    failNext: (failure) => state.failures.add(failure),
  };
}

function warn(message: string): void {
  process.emitWarning(message);
}

function readIndexesOption(indexes: LocalFirestoreOptions['indexes']): IndexDefinitions | undefined {
  if (typeof indexes === 'string') return readIndexFile(indexes).definitions;
  return indexes && readDefinitions(new JsonPlace(indexes, () => 'The indexes option'));
}

function checkOptions(options: LocalFirestoreOptions): void {
  if (typeof options !== 'object' || options === null) {
    throw new TypeError(`startLocalFirestore takes { port?, indexes? } or other options, not ${inspect(options)}.`);
  }
  const unknown = Object.keys(options).find((name) => !OPTIONS.includes(name));
  if (unknown) throw new TypeError(`startLocalFirestore has no option "${unknown}". It takes ${OPTIONS.join(', ')}.`);
  const { port = 0, indexes, data, seed } = options;
  if (!Number.isInteger(port) || port < 0 || port > 65_535) {
    throw new TypeError(`The port must be a whole number from 0 to 65535, not ${inspect(port)}.`);
  }
  if (indexes !== undefined && (!indexes || !['string', 'object'].includes(typeof indexes))) {
    throw new TypeError(`The indexes option must be an index file's path or contents, not ${inspect(indexes)}.`);
  }
  if (data !== undefined && (!data || typeof data !== 'string')) {
    throw new TypeError(`The data option must be a folder's path, not ${inspect(data)}.`);
  }
  if (seed !== undefined && (!seed || !['string', 'object'].includes(typeof seed))) {
    throw new TypeError(`The seed option must be an export's path or its lines, not ${inspect(seed)}.`);
  }
}
