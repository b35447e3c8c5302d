import { throwIfAborted } from '../../client/waiting';
import { differences } from '../../codec/difference';
import { plainCodec } from '../../codec/open-codec';
import { formatPlace } from '../../codec/place';
import { Reader } from '../../codec/reader';
import type { Change } from '../../model/tracking';
import { asDryRun } from '../../rest/dry-run';
import { nameOfWrite } from '../../values/fields';
import { compareNames } from '../../values/ordering';
import { fullName, pathOfName } from '../../values/resource-path';
import type { WireDocument, WireValue } from '../../values/wire';
import type { Scanner } from '../scanner';
import { CreatedDocuments } from './created-documents';
import type { StoredEntry } from './ledger';
import type { AnyMigration } from './migration';
import { changesDocument, discard, Stepper, type Step } from './step';
import { stoppedAt } from './stop-error';

const MAX_SAMPLES = 5;

/** What a migration would do to one document. */
export interface MigrationSample {
  /** The document's path. */
  path: string;
  /** By stored field path. An added field has no `old`, and a removed one no `new`. */
  changes: Change[];
  /** The fields that a transform, such as `increment`, would set. */
  transformed: string[];
  /** The paths of the documents that it would write through its batch. */
  writes: string[];
}

interface Counts {
  scanned: number;
  changed: number;
}

/** A dry run of migrations. Each sees a document as the earlier ones would have edited it. */
export class Preview {
  readonly #earlier: { stepper: Stepper; after: string | undefined }[] = [];

  constructor(private readonly scanner: Scanner) {}

  /** A migration that has begun has an `entry`, and goes on from its cursor. */
  async run(
    migration: AnyMigration,
    entry: StoredEntry | undefined,
    onProgress: (counts: Counts) => void,
  ): Promise<Counts & { samples: MigrationSample[] }> {
    const stepper = new Stepper(this.scanner, migration);
    const createdDocuments = new CreatedDocuments(this.scanner, stepper);
    const after = entry?.cursor && fullName(this.scanner.database, entry.cursor);
    const counts = { scanned: 0, changed: 0 };
    const samples: MigrationSample[] = [];
    for await (const documents of this.scanner.pages(stepper.target, { after })) {
      const created = await createdDocuments.among(documents, entry?.createTime);
      for (const document of documents.filter(({ name }) => stepper.covers(name) && !created.has(name))) {
        const step = await this.#step(stepper, await this.#afterEarlier(document));
        counts.scanned++;
        if (changesDocument(step)) counts.changed++;
        if (samples.length < MAX_SAMPLES && (step.edit || step.writes.length > 0)) samples.push(sampleOf(step));
      }
      onProgress(counts);
    }
    this.#earlier.push({ stepper, after });
    return { ...counts, samples };
  }

  async #afterEarlier(document: WireDocument): Promise<WireDocument> {
    for (const { stepper, after } of this.#earlier) {
      if (!stepper.covers(document.name) || (after && compareNames(document.name, after) <= 0)) continue;
      document = edited(await this.#step(stepper, document));
    }
    return document;
  }

  async #step(stepper: Stepper, document: WireDocument): Promise<Step> {
    try {
      const step = await asDryRun(() => stepper.step(document));
      discard(step);
      return step;
    } catch (error) {
      throwIfAborted(this.scanner.signal);
      throw stoppedAt(stepper.migration.name, document.name, error);
    }
  }
}

/** The document as the step's edit would leave it, but for what only the server can work out. */
function edited({ document, edit }: Step): WireDocument {
  edit?.applied?.({ updateTime: document.updateTime });
  return edit?.document ?? document;
}

function sampleOf(step: Step): MigrationSample {
  const valueOf = (wire: WireValue): unknown => plainCodec.decode(wire, new Reader());
  const changes = differences(plainCodec.members, step.document.fields ?? {}, edited(step).fields).map(
    ({ path, before, after }): Change => ({
      path: formatPlace(path),
      ...(before && { old: valueOf(before) }),
      ...(after && { new: valueOf(after) }),
    }),
  );
  return {
    path: pathOfName(step.document.name),
    changes,
    transformed: step.edit?.write.updateTransforms?.map(({ fieldPath }) => fieldPath) ?? [],
    writes: step.writes.map(({ write }) => pathOfName(nameOfWrite(write))),
  };
}
