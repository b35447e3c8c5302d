import type { FirestoreOptions } from '../client/options';
import { Firestore } from '../repository/firestore';
import { UsageError, type FlagValues } from '../tools/command/command';
import { actOn, type Target } from '../tools/command/conduct';

/** The flags of every command that acts on a database. */
export const CONNECTION_FLAGS = {
  project: { type: 'string' },
  database: { type: 'string' },
  credentials: { type: 'string' },
} as const;

type ConnectionFlags = FlagValues<typeof CONNECTION_FLAGS>;

/** The end of such a command's list of options. Descriptions start in column 23. */
export const CONNECTION_USAGE = `  --project ID        The project. Default: that of the credentials, or GOOGLE_CLOUD_PROJECT
  --database ID       The database. Default: (default)
  --credentials FILE  A key file. Default: Application Default Credentials
  -h, --help          Show this text

With FIRESTORE_EMULATOR_HOST set, the command acts on that emulator or local server.`;

/** The options of `new Firestore()` that the flags stand for. */
export function connectionOptions(flags: ConnectionFlags): FirestoreOptions {
  for (const name of ['project', 'database'] as const) {
    const id = flags[name];
    if (id !== undefined && !/^[^\s/]+$/.test(id)) {
      throw new UsageError(`--${name} needs an id without spaces or "/", not "${id}".`);
    }
  }
  if (flags.credentials === '') throw new UsageError("--credentials needs a key file's path.");
  return { projectId: flags.project, databaseId: flags.database, credentials: flags.credentials };
}

/** Runs `task` on the database that the flags name, as `actOn` does, and closes the client afterwards. */
export async function withDatabase<R>(
  flags: ConnectionFlags,
  task: (db: Firestore, target: Target) => Promise<R>,
): Promise<R> {
  const db = new Firestore(connectionOptions(flags));
  try {
    return await actOn(db, (target) => task(db, target));
  } catch (error) {
    if ((error as { code?: unknown } | undefined)?.code !== 'NO_PROJECT_ID') throw error;
    throw new Error('No project id was found: pass --project, or set GOOGLE_CLOUD_PROJECT.');
  } finally {
    await db.close();
  }
}
