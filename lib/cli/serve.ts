import { readFirebaseConfig } from '../local/config/firebase-config';
import { startServer, type RunningServer } from '../local/start-server';
import { defineCommand, UsageError } from '../tools/command/command';
import { ServedFiles } from './serve-files';

const DEFAULT_PORT = 8080;
const PATH_FLAGS = ['data', 'seed', 'rules', 'indexes', 'config'] as const;

/** `kindling serve`: runs the local server until Ctrl-C. */
export const serve = defineCommand({
  usage: `Usage: kindling serve [--port N] [--data DIR] [--seed PATH] [--rules FILE]
                      [--indexes FILE] [--write-indexes] [--config firebase.json]

Runs a Firestore on 127.0.0.1 until Ctrl-C, with a page that shows its data and requests.

Options:
  --port N         The port: ${DEFAULT_PORT} by default, 0 for any free one
  --data DIR       Keep the documents in this folder. Without it, nothing is kept
  --seed PATH      Start with this export, unless the data folder already has data
  --rules FILE     Apply the security rules in this firestore.rules
  --indexes FILE   Refuse queries that lack an index in this firestore.indexes.json
  --write-indexes  Add the missing indexes to FILE instead of refusing the queries
  --config FILE    Take the rules, indexes and port from this firebase.json
  -h, --help       Show this text

Rules and index files are read again when they change.`,
  flags: {
    port: { type: 'string' },
    data: { type: 'string' },
    seed: { type: 'string' },
    rules: { type: 'string' },
    indexes: { type: 'string' },
    'write-indexes': { type: 'boolean' },
    config: { type: 'string' },
  },
  async run(flags) {
    const { data, seed, rules, indexes, 'write-indexes': writeIndexes = false } = flags;
    const chosenPort = readPort(flags.port);
    const empty = PATH_FLAGS.find((name) => flags[name] === '');
    if (empty) throw new UsageError(`--${empty} needs a ${empty === 'data' ? 'folder' : 'file'}'s path.`);
    const config = flags.config === undefined ? undefined : readFirebaseConfig(flags.config);
    // A flag holds for every database, in place of all that the config names of its kind.
    const configured = (config?.databases ?? []).map((entry) => ({
      databaseId: entry.databaseId,
      rules: rules === undefined ? entry.rules : undefined,
      indexes: indexes === undefined ? entry.indexes : undefined,
    }));
    const databases = [{ rules, indexes }, ...configured];
    if (writeIndexes && databases.every((entry) => entry.indexes === undefined)) {
      throw new UsageError('--write-indexes needs --indexes FILE to write to.');
    }

    const files = new ServedFiles(databases, writeIndexes, warn);
    const port = chosenPort ?? config?.port ?? DEFAULT_PORT;
    const server = await startServer({ port, indexes: files.indexes, rules: files.rules, data, seed, warn });
    const interrupted = new Promise((resolve) => process.once('SIGINT', resolve).once('SIGTERM', resolve));
    console.log(bannerOf(server, [...describeData(server, data, seed), ...files.describe()]));
    const stopWatching = files.watch();
    await interrupted;
    stopWatching();
    await server.stop();
  },
});

function readPort(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new UsageError(`--port must be a whole number from 0 to 65535, not "${text}".`);
}

function warn(message: string): void {
  console.error(`kindling: ${message}`);
}

function bannerOf({ host }: RunningServer, facts: readonly string[]): string {
  return [
    'A local Firestore is running. Point clients at it with:',
    `\n  export FIRESTORE_EMULATOR_HOST=${host}\n`,
    `See its data and requests at http://${host}/\n`,
    ...facts,
    'Press Ctrl-C to stop.',
  ].join('\n');
}

function describeData({ state }: RunningServer, data: string | undefined, seed: string | undefined): string[] {
  const kept = data ? `Documents are kept in ${data}.` : 'Documents are only in memory. --data DIR keeps them.';
  if (seed === undefined) return [kept];
  const count = `${state.seedSize} document${state.seedSize === 1 ? '' : 's'}`;
  if (!state.restored) return [kept, `Every database starts with ${count} from ${seed}.`];
  return [kept, `${seed} was not loaded, because ${data} already has data. Delete that folder to start over.`];
}
