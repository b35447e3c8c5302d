import { createHash } from 'node:crypto';
import { commitAll, type PendingWrite } from '../../commit/commit';
import { compareNames } from '../../values/ordering';
import { pathOfName } from '../../values/resource-path';
import { compareTimes } from '../../values/timestamp';
import type { WireDocument } from '../../values/wire';
import type { Scanner } from '../scanner';
import { collectionTarget } from '../targets';
import { entryName, LEDGER_COLLECTION } from './ledger';
import type { Stepper } from './step';

/**
 * The documents that a migration creates ahead of its own cursor. It must pass over them, or it would change them a
 * second time, and perhaps never end. Each gets a marker under the ledger entry, in the commit that creates it.
 */
export class CreatedDocuments {
  readonly #markers: string;
  #hasMarkers = false;

  constructor(
    private readonly scanner: Scanner,
    private readonly stepper: Stepper,
  ) {
    // No migration can name this group.
    this.#markers = `${entryName(scanner.database, stepper.migration.name)}/${LEDGER_COLLECTION}`;
  }

  /** The markers for those writes that may create one of the migration's documents after the one named `cursor`. */
  markersFor(pending: readonly PendingWrite[], cursor: string): PendingWrite[] {
    const names = pending.flatMap(({ write: { update, currentDocument } }) =>
      update && !currentDocument?.exists && !currentDocument?.updateTime ? [update.name] : [],
    );
    const ahead = [...new Set(names)].filter((name) => this.stepper.covers(name) && compareNames(name, cursor) > 0);
    this.#hasMarkers ||= ahead.length > 0;
    return ahead.map((name) => ({
      write: {
        update: { name: this.#markerOf(name), fields: {} },
        // A write that changes nothing would leave an earlier marker's update time.
        updateTransforms: [{ fieldPath: 'updatedAt', setToServerValue: 'REQUEST_TIME' }],
      },
    }));
  }

  /** The names of those documents that the migration has created since it `began`. */
  async among(documents: readonly WireDocument[], began: string | undefined): Promise<Set<string>> {
    const recent = began === undefined ? [] : documents.filter(({ createTime }) => compareTimes(createTime, began) > 0);
    if (recent.length === 0) return new Set();
    const markers = await this.scanner.get(recent.map(({ name }) => this.#markerOf(name)));
    this.#hasMarkers ||= markers.documents.length > 0;
    const times = new Map(markers.documents.map(({ name, updateTime }) => [name, updateTime]));
    // A document that another writer created is older or newer than its marker.
    const created = recent.filter(({ name, createTime }) => times.get(this.#markerOf(name)) === createTime);
    return new Set(created.map(({ name }) => name));
  }

  /** Deletes the markers of a migration that is applied. Any that stay do no harm. */
  async forget(): Promise<void> {
    if (!this.#hasMarkers) return;
    const { session, database } = this.scanner;
    for await (const markers of this.scanner.pages(collectionTarget(this.#markers), { pageSize: 250 })) {
      const deletes = markers.map(({ name }) => ({ write: { delete: name } }));
      if (deletes.length > 0) await commitAll(session, database, deletes, this.scanner.call());
    }
  }

  #markerOf(name: string): string {
    return `${this.#markers}/${createHash('sha256').update(pathOfName(name)).digest('hex')}`;
  }
}
