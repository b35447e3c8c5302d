export { audit, type AuditOptions, type AuditReport } from './audit/audit';
export type { Finding } from './audit/findings';
export { runCommand, type CommandSetup } from './command/run-command';
export { inferModels, type InferOptions, type InferResult } from './infer/infer-models';
export {
  migrate,
  migrationStatus,
  type MigrateOptions,
  type MigrationResult,
  type MigrationStatus,
} from './migrate/migrate';
export { defineMigration, type Migration, type MigrationContext } from './migrate/migration';
export { exportData, type ExportOptions } from './transfer/export-data';
export { importData, type ImportOptions, type ImportResult } from './transfer/import-data';
