import { ModelError } from '../../errors';
import type { Firestore } from '../../repository/firestore';
import { checkedCount, checkOptions } from '../../support/options';
import { progressReporter } from '../progress';
import { Scanner } from '../scanner';
import { refuseInTransactional, sessionOf } from '../session-of';
import { checkSubject, readLedger } from './ledger';
import { checkMigrations, subjectOf, type AnyMigration } from './migration';
import { Preview, type MigrationSample } from './preview';
import { Runner, startRamp } from './runner';

/** How far this call has come with one migration. */
export interface MigrationProgress {
  name: string;
  scanned: number;
  changed: number;
  /** Another runner holds the migration. */
  waiting: boolean;
}

/** Options of `migrate`. */
export interface MigrateOptions {
  /** Calls `up` for every document, and writes nothing. */
  dryRun?: boolean;
  /** How long other runners wait for this one after its last commit. Default: 30,000. */
  leaseMs?: number;
  /** With `false`, writes go as fast as they can, rather than from 500 a second upwards. */
  throttle?: boolean;
  /** Called after each page, and while it waits for another runner. */
  onProgress?: (progress: MigrationProgress) => unknown;
  /** Stops the migration, ready to resume. */
  signal?: AbortSignal;
}

/** What one call of `migrate` did about one migration. The counts leave out earlier runs and other runners. */
export interface MigrationResult {
  name: string;
  /** `'skipped'`: it was applied before, or another runner finished it. */
  state: 'applied' | 'skipped' | 'previewed';
  scanned: number;
  changed: number;
  /** In a dry run: the first few documents that it would change. */
  samples?: MigrationSample[];
}

/** Where a migration stands in a database. */
export interface MigrationStatus {
  name: string;
  /** `'stopped'`: it has begun, and no runner holds it. */
  state: 'pending' | 'running' | 'stopped' | 'applied';
}

const OPTIONS = new Set(['dryRun', 'leaseMs', 'throttle', 'onProgress', 'signal']);
const DEFAULT_LEASE_MS = 30_000;

/**
 * Runs the migrations that have not run, in order. Each document is changed exactly once, however often the run is
 * stopped or started twice, and no other writer's edit is lost.
 *
 * @example
 * await migrate(db, [addStock, renamePages]);
 */
export async function migrate(
  db: Firestore,
  migrations: readonly AnyMigration[],
  options: MigrateOptions = {},
): Promise<MigrationResult[]> {
  const session = sessionOf(db, 'migrate');
  return session.run(async (database) => {
    checkMigrations(migrations);
    checkOptions(options, OPTIONS, 'migrate');
    refuseInTransactional(session, 'migrate');
    const { dryRun = false, leaseMs = DEFAULT_LEASE_MS, throttle, signal } = options;
    if (typeof dryRun !== 'boolean') throw new ModelError('dryRun must be true or false.');
    checkedCount('leaseMs', leaseMs, 1);
    const report = progressReporter(session, options.onProgress);
    const scanner = new Scanner(session, database, signal);
    const ledger = await readLedger(
      scanner,
      migrations.map(({ name }) => name),
    );
    const preview = dryRun ? new Preview(scanner) : undefined;
    const ramp = throttle === false ? undefined : startRamp();

    async function run(migration: AnyMigration): Promise<MigrationResult> {
      const { name } = migration;
      const entry = ledger.get(name);
      if (entry?.state === 'applied') return { name, state: 'skipped', scanned: 0, changed: 0 };
      checkSubject(name, subjectOf(migration), entry);
      const onProgress = (counts: { scanned: number; changed: number }): void =>
        report({ name, waiting: false, ...counts });
      if (preview) return { name, state: 'previewed', ...(await preview.run(migration, entry, onProgress)) };
      const { finished, ...counts } = await new Runner(scanner, migration, { leaseMs, ramp, onProgress }).run();
      return { name, state: finished ? 'applied' : 'skipped', ...counts };
    }

    const results: MigrationResult[] = [];
    for (const migration of migrations) results.push(await run(migration));
    return results;
  });
}

/** Where each migration stands. It writes nothing. */
export async function migrationStatus(db: Firestore, migrations: readonly AnyMigration[]): Promise<MigrationStatus[]> {
  const session = sessionOf(db, 'migrationStatus');
  return session.run(async (database) => {
    checkMigrations(migrations);
    const names = migrations.map(({ name }) => name);
    const ledger = await readLedger(new Scanner(session, database), names);
    return names.map((name): MigrationStatus => {
      const entry = ledger.get(name);
      if (!entry) return { name, state: 'pending' };
      return { name, state: entry.state === 'running' && entry.leaseLeftMs === 0 ? 'stopped' : entry.state };
    });
  });
}
