import { basename } from 'node:path';
import type { Firestore } from '../../repository/firestore';
import type { AnyMigration } from '../migrate/migration';
import { sessionOf } from '../session-of';
import { auditCommand, type Models } from './audit-command';
import { dispatch } from './dispatch';
import { migrateCommand, statusCommand } from './migrate-commands';

/** What a script hands to `runCommand`. */
export interface CommandSetup {
  db: Firestore;
  /** What `audit` checks: a list of model classes, or a module that exports them. */
  models?: Models;
  /** What `migrate` runs, in order. */
  migrations?: readonly AnyMigration[];
  /** The command line. Default: the process's. */
  args?: readonly string[];
}

/**
 * Makes a script the command line for `audit`, `migrate` and `status`. It sets the process's exit code, and gives it:
 * 0, 1 for a failure or a finding, 2 for a wrong command line.
 *
 * @example
 * void runCommand({ db: new Firestore(), models: [Book], migrations });
 */
export async function runCommand(setup: CommandSetup): Promise<number> {
  sessionOf(setup?.db, 'runCommand');
  const { db, models = [], migrations = [], args = process.argv.slice(2) } = setup;
  const name = basename(process.argv[1] ?? 'script');
  const usage = `Usage: ${name} audit [MODEL…]  Report the stored documents that do not fit their models
       ${name} migrate         Run the migrations that have not run
       ${name} status          Show where each migration stands

"${name} COMMAND --help" shows a command's options.`;
  const commands = {
    audit: () => auditCommand(name, db, models),
    migrate: () => migrateCommand(name, db, migrations),
    status: () => statusCommand(name, db, migrations),
  };
  return (process.exitCode = await dispatch({ name, usage, commands }, [...args]));
}
