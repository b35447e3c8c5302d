// A script's migrations reach other documents through its own `db`. If a flag chose another database, they would read
// from one and write to the other. So a script's flags cannot choose the database, and only make sure of it.
import type { Firestore } from '../../repository/firestore';
import { UsageError, type FlagValues } from './command';
import { actOn, type Target } from './conduct';

export const EXPECTATION_FLAGS = { project: { type: 'string' }, database: { type: 'string' } } as const;

export const EXPECTATION_USAGE = `  --project ID        Refuse to run unless the script's client is for this project
  --database ID       The same for the database
  -h, --help          Show this text`;

/** As `actOn`, unless the flags name another database than that of `db`. */
export function actOnExpected<R>(
  db: Firestore,
  flags: FlagValues<typeof EXPECTATION_FLAGS>,
  task: (target: Target) => Promise<R>,
): Promise<R> {
  return actOn(db, (target) => {
    const [, project, , database] = target.database.split('/');
    if ((flags.project ?? project) === project && (flags.database ?? database) === database) return task(target);
    throw new UsageError(
      `The script's client is for ${target.database}, but the flags name another. Change the options of its new Firestore(), or GOOGLE_CLOUD_PROJECT.`,
    );
  });
}
