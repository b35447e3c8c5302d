import { ApiError } from '../local/api-error';
import type { IndexDefinitions } from '../local/indexes/definitions';
import { ensureIndexFile, extendIndexFile, readIndexFile } from '../local/indexes/index-file';
import type { IndexNeed } from '../local/indexes/index-need';
import { IndexPolicy } from '../local/indexes/index-policy';
import { startServer } from '../local/local-firestore';
import { defineCommand, UsageError } from '../tools/command/command';

const DEFAULT_PORT = 8080;

/** `kindling serve`: runs the local server until Ctrl-C. */
export const serve = defineCommand({
  usage: `Usage: kindling serve [--port N] [--indexes FILE] [--write-indexes]

Runs an in-memory Firestore on 127.0.0.1 until Ctrl-C. Nothing is kept afterwards.

Options:
  --port N         The port: ${DEFAULT_PORT} by default, 0 for any free one
  --indexes FILE   Refuse queries that lack an index in this firestore.indexes.json
  --write-indexes  Add the missing indexes to FILE instead of refusing the queries
  -h, --help       Show this text`,
  flags: { port: { type: 'string' }, indexes: { type: 'string' }, 'write-indexes': { type: 'boolean' } },
  async run({ port = String(DEFAULT_PORT), indexes, 'write-indexes': writeIndexes = false }) {
    if (!/^\d{1,5}$/.test(port) || Number(port) > 65_535) {
      throw new UsageError(`--port must be a whole number from 0 to 65535, not "${port}".`);
    }
    if (indexes === '') throw new UsageError("--indexes needs a file's path.");
    if (writeIndexes && indexes === undefined)
      throw new UsageError('--write-indexes needs --indexes FILE to write to.');
    await serveUntilInterrupted(Number(port), indexes, writeIndexes);
  },
});

async function serveUntilInterrupted(port: number, indexes: string | undefined, writeIndexes: boolean): Promise<void> {
  const policy = indexes === undefined ? new IndexPolicy({}) : filePolicy(indexes, writeIndexes);
  const server = await startServer(port, policy);
  const interrupted = new Promise((resolve) => process.once('SIGINT', resolve).once('SIGTERM', resolve));
  console.log(
    `A local Firestore is running. Point clients at it with:\n\n  export FIRESTORE_EMULATOR_HOST=${server.host}\n`,
  );
  if (indexes !== undefined) {
    console.log(writeIndexes ? `Missing indexes are added to ${indexes}.` : `Queries need their index in ${indexes}.`);
  }
  console.log('Press Ctrl-C to stop.');
  await interrupted;
  await server.stop();
}

function filePolicy(path: string, writes: boolean): IndexPolicy {
  if (writes) ensureIndexFile(path);
  const enforced = readIndexFile(path).definitions;
  return new IndexPolicy({ enforced, provide: writes ? (needs) => addIndexes(path, needs) : undefined });
}

/** The file may have been broken since the start. Then the query fails, so that no need goes unrecorded. */
function addIndexes(path: string, needs: readonly IndexNeed[]): IndexDefinitions {
  try {
    const { definitions, changed } = extendIndexFile(path, needs);
    if (changed) console.log(`Added an index for ${needs[0].collectionGroup} to ${path}.`);
    return definitions;
  } catch (error) {
    const message = `The query requires an index, which could not be added. ${(error as Error).message}`;
    console.error(`kindling: ${message}`);
    throw new ApiError('FAILED_PRECONDITION', message);
  }
}
