import { ApiError } from '../local/api-error';
import type { IndexDefinitions } from '../local/indexes/definitions';
import { ensureIndexFile, extendIndexFile, readIndexFile } from '../local/indexes/index-file';
import type { IndexNeed } from '../local/indexes/index-need';
import { IndexPolicy } from '../local/indexes/index-policy';
import { startServer } from '../local/local-firestore';
import { parseArguments, USAGE, type ServeOptions } from './arguments';

/** Runs the `kindling` command and gives its exit code: 2 for a wrong command line, 1 for any other failure. */
export async function runCommand(args: string[]): Promise<number> {
  let command: ReturnType<typeof parseArguments>;
  try {
    command = parseArguments(args);
  } catch (error) {
    console.error(`kindling: ${(error as Error).message}\n\n${USAGE}`);
    return 2;
  }
  try {
    if (command === 'help') console.log(USAGE);
    else if (command === 'version') console.log(packageVersion());
    else await serve(command);
    return 0;
  } catch (error) {
    console.error(`kindling: ${(error as Error).message}`);
    return 1;
  }
}

async function serve({ port, indexes, writeIndexes }: ServeOptions): Promise<void> {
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

function packageVersion(): string {
  return (require('kindling-odm/package.json') as { version: string }).version;
}
