import { inspect } from 'node:util';
import type { Firestore } from '../../repository/firestore';
import { Timestamp } from '../../values/timestamp';
import { migrate, migrationStatus, type MigrationProgress, type MigrationResult } from '../migrate/migrate';
import type { AnyMigration } from '../migrate/migration';
import type { MigrationSample } from '../migrate/preview';
import { defineCommand, type Command } from './command';
import { confirm, interruptible, mustAsk } from './conduct';
import { actOnExpected, EXPECTATION_FLAGS, EXPECTATION_USAGE } from './expected-database';
import { counted, note, report, showProgress } from './terminal';

/** `migrate` of a user's script. */
export function migrateCommand(script: string, db: Firestore, migrations: readonly AnyMigration[]): Command {
  return defineCommand({
    usage: `Usage: ${script} migrate [--dry-run] [--yes] [--json]

Runs the migrations that have not run, in order. Ctrl-C stops it, and the next run goes on from there.

Options:
  --dry-run           Show what would change, and write nothing
  -y, --yes           Do not ask first
  --json              Print the results as JSON
${EXPECTATION_USAGE}`,
    flags: {
      ...EXPECTATION_FLAGS,
      'dry-run': { type: 'boolean' },
      yes: { type: 'boolean', short: 'y' },
      json: { type: 'boolean' },
    },
    run: (flags) =>
      actOnExpected(db, flags, async (target) => {
        const dryRun = flags['dry-run'];
        if (!dryRun && mustAsk(target, flags.yes)) {
          const due = (await migrationStatus(db, migrations)).filter(({ state }) => state !== 'applied');
          if (due.length > 0) await confirm(target, flags.yes, `Run ${due.map(({ name }) => name).join(', ')}`);
        }
        const results = await interruptible(
          (signal) => migrate(db, migrations, { dryRun, signal, onProgress: progressPrinter() }),
          dryRun ? 'Nothing was written.' : 'Run it again to go on from where it stopped.',
        );
        report(flags.json, results, results.flatMap(resultLines).join('\n') || 'There are no migrations.');
      }),
  });
}

/** `status` of a user's script. */
export function statusCommand(script: string, db: Firestore, migrations: readonly AnyMigration[]): Command {
  return defineCommand({
    usage: `Usage: ${script} status [--json]

Shows whether each migration is pending, running, stopped or applied.

Options:
  --json              Print the states as JSON
${EXPECTATION_USAGE}`,
    flags: { ...EXPECTATION_FLAGS, json: { type: 'boolean' } },
    run: (flags) =>
      actOnExpected(db, flags, async () => {
        const states = await migrationStatus(db, migrations);
        const lines = states.map(({ name, state }) => `${state.padEnd(8)} ${name}`);
        report(flags.json, states, lines.join('\n') || 'There are no migrations.');
      }),
  });
}

function progressPrinter(): (progress: MigrationProgress) => void {
  let waitingFor: string | undefined;
  return ({ name, scanned, changed, waiting }) => {
    if (waiting && waitingFor !== name)
      note(`${name}: waiting for another runner to finish, or for its lease to run out.`);
    if (!waiting) showProgress(() => `${name}: ${counted(scanned, 'document')} read, ${changed} changed`);
    waitingFor = waiting ? name : undefined;
  };
}

function resultLines({ name, state, scanned, changed, samples = [] }: MigrationResult): string[] {
  if (state === 'skipped') return [`${name}: already applied.`];
  const verb = state === 'applied' ? 'applied, and changed' : 'would change';
  return [
    `${name}: ${verb} ${changed.toLocaleString('en-US')} of ${counted(scanned, 'document')}.`,
    ...samples.flatMap(sampleLines),
  ];
}

function sampleLines({ path, changes, transformed, writes }: MigrationSample): string[] {
  return [
    `  ${path}`,
    ...changes.map((change) => `    ${change.path}: ${show(change.old)} -> ${show(change.new)}`),
    ...transformed.map((field) => `    ${field}: set by the server`),
    ...writes.map((other) => `    also writes ${other}`),
  ];
}

function show(value: unknown): string {
  if (value === undefined) return '(absent)';
  if (value instanceof Timestamp) return value.toString();
  return inspect(value, { breakLength: Infinity, maxStringLength: 80, maxArrayLength: 10 });
}
