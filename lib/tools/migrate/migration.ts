import type { Batch } from '../../commit/unit-of-work';
import { ModelError } from '../../errors';
import { PathTemplate } from '../../model/path-template';
import type { DocumentData } from '../../scope/plain-mapping';
import { idProblem } from '../../values/resource-path';
import { LEDGER_COLLECTION } from './ledger';

/** What `up` is told about its document. */
export interface MigrationContext {
  id: string;
  /** Such as `books/dune`. */
  path: string;
  /** What is written through `.in(batch)` commits together with this document's edit. */
  batch: Batch;
}

/** A change to every document of a collection, or of a collection group. `Data` is what `up` takes them to hold. */
export type Migration<Data = DocumentData> = {
  /** The name under which the database remembers that it has run. */
  readonly name: string;
  /** Edits one document's stored data in place. It is called again if another writer comes between. */
  up(data: Data, context: MigrationContext): unknown;
} & (
  | {
      /** A collection's path. A parameter, as in `authors/{authorId}/books`, stands for every id. */
      readonly collection: string;
      readonly group?: undefined;
    }
  | {
      /** The id of every collection that is meant, at any depth. */
      readonly group: string;
      readonly collection?: undefined;
    }
);

/** A migration of any data. */
export type AnyMigration = Migration<never>;

/**
 * Declares a migration, and throws `ModelError` if it is faulty.
 *
 * @example
 * const addStock = defineMigration({ name: 'add-stock', collection: 'books', up: (data) => void (data.stock ??= 0) });
 */
export function defineMigration<Data = DocumentData>(migration: Migration<Data>): Migration<Data> {
  checkMigration(migration);
  return migration;
}

/** Refuses a list that holds a faulty migration, or two of one name. */
export function checkMigrations(migrations: readonly AnyMigration[]): void {
  if (!Array.isArray(migrations)) throw new ModelError('The migrations must be an array, in the order they run in.');
  const names = new Set<string>();
  for (const migration of migrations as AnyMigration[]) {
    checkMigration(migration);
    if (names.has(migration.name)) {
      throw new ModelError(
        `Two migrations are named "${migration.name}", so only one of them would run. Rename the newer one.`,
      );
    }
    names.add(migration.name);
  }
}

/** What a migration walks, as its ledger entry records it. */
export function subjectOf({ collection, group }: AnyMigration): string {
  return group === undefined ? `collection ${collection}` : `group ${group}`;
}

function checkMigration(migration: AnyMigration): void {
  if (typeof migration !== 'object' || migration === null) {
    throw new ModelError('A migration is an object: { name, collection or group, up }.');
  }
  const { name, collection, group, up, ...others } = migration;
  const nameProblem = idProblem(name);
  if (nameProblem) throw new ModelError(`A migration's name is the id of its ledger entry, and ${nameProblem}.`);
  const fault = (problem: string): ModelError =>
    new ModelError(`The migration "${name}": ${problem.replace(/\.$/, '')}.`);
  const [stray] = Object.keys(others);
  if (stray !== undefined) throw fault(`unknown option \`${stray}\`. It takes name, collection or group, and up`);
  if (typeof up !== 'function') throw fault('`up` must be a function');
  if ((collection === undefined) === (group === undefined)) throw fault('give either `collection` or `group`');
  const groupProblem = group === undefined ? undefined : idProblem(group);
  if (groupProblem) throw fault(`\`group\` is a collection's id, and ${groupProblem}`);
  const template = new PathTemplate(collection ?? group, fault);
  if (template.match(LEDGER_COLLECTION))
    throw fault(`it would walk ${LEDGER_COLLECTION}, where migrations are recorded`);
}
