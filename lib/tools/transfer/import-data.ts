import type { Session } from '../../client/session';
import { abortable } from '../../client/waiting';
import { needsEnterprise } from '../../codec/enterprise';
import { runBulk } from '../../commit/bulk';
import { commitAll, type PendingWrite } from '../../commit/commit';
import { EncodeError, FirestoreError } from '../../errors';
import { ExportFormatError } from '../../export-files/format-error';
import type { PlacedDocument } from '../../export-files/read-lines';
import type { Firestore } from '../../repository/firestore';
import { checkOptions } from '../../support/options';
import { fullName } from '../../values/resource-path';
import { progressReporter } from '../progress';
import { refuseInTransactional, sessionOf } from '../session-of';
import { rereadable, startReading } from './rereadable';

/** Lines of an export, the path of a file of them, or the path of a folder that Google's tools exported. */
export type ImportSource = string | Iterable<string> | AsyncIterable<string> | AsyncIterable<Uint8Array>;

/** Options of `importData`. */
export interface ImportOptions {
  /** Whether to begin at 500 writes a second. Default: true, but false with an emulator. */
  throttle?: boolean;
  /** Called while the source is checked, and then after each request. */
  onProgress?: (progress: { checked: number; written: number }) => unknown;
  signal?: AbortSignal;
}

/** What `importData` wrote. */
export interface ImportResult {
  documents: number;
}

const OPTIONS = new Set(['throttle', 'onProgress', 'signal']);
const PROGRESS_EVERY = 1000;

/**
 * Writes the documents of an export, each replacing the one at its path. All of the source is checked first, so a bad
 * line or record is an `EncodeError` before anything is written.
 *
 * @example
 * await importData(staging, exportData(production, 'books'));
 */
export async function importData(
  db: Firestore,
  source: ImportSource,
  options: ImportOptions = {},
): Promise<ImportResult> {
  return importAfter(() => undefined, db, source, options);
}

/** The same, with a step between the check and the first write. It gets the number of documents. */
export function importAfter(
  confirm: (documents: number) => unknown,
  db: Firestore,
  source: ImportSource,
  options: ImportOptions,
): Promise<ImportResult> {
  const session = sessionOf(db, 'importData');
  const started = startReading(source);
  const importing = session.run(async (database) => {
    checkOptions(options, OPTIONS, 'importData');
    refuseInTransactional(session, 'importData');
    const { signal, throttle = !session.client.transport.emulated } = options;
    const report = progressReporter(session, options.onProgress);
    const checkUser = session.pinUser();
    const input = await rereadable(started.source, database);
    try {
      const { count, enterpriseOnly } = await check(input.first(), signal, (checked) =>
        report({ checked, written: 0 }),
      );
      await confirm(count);
      checkUser();
      if (enterpriseOnly) await tryOut(session, database, enterpriseOnly, signal);
      const { succeeded } = await runBulk(
        session,
        database,
        { items: input.again(), prepare: (document) => writeOf(database, document) },
        { signal, throttle, onProgress: ({ succeeded: written }) => report({ checked: count, written }) },
      );
      return { documents: succeeded };
    } finally {
      await input.close();
    }
  });
  return importing.finally(started.stop);
}

/** Reads all of the source. `enterpriseOnly` is the first document that the Standard edition cannot store. */
async function check(
  documents: AsyncIterable<PlacedDocument>,
  signal: AbortSignal | undefined,
  onCount: (count: number) => void,
): Promise<{ count: number; enterpriseOnly: PlacedDocument | undefined }> {
  let count = 0;
  let enterpriseOnly: PlacedDocument | undefined;
  try {
    for await (const document of signal ? abortable(documents, signal) : documents) {
      if (!enterpriseOnly && Object.values(document.fields).some(needsEnterprise)) enterpriseOnly = document;
      if (++count % PROGRESS_EVERY === 0) onCount(count);
    }
  } catch (error) {
    throw error instanceof ExportFormatError ? new EncodeError(`${error.message}. Nothing was imported.`) : error;
  }
  return { count, enterpriseOnly };
}

/** Only the server knows its edition. Writing such a document first lets it refuse before anything is stored. */
async function tryOut(
  session: Session,
  database: string,
  document: PlacedDocument,
  signal?: AbortSignal,
): Promise<void> {
  try {
    await commitAll(session, database, [writeOf(database, document)], { signal });
  } catch (cause) {
    if (!(cause instanceof FirestoreError) || cause.status !== 'INVALID_ARGUMENT') throw cause;
    throw new EncodeError(
      `${document.place}: only the Enterprise edition stores nested arrays and BSON values (${cause.message}). Nothing was imported.`,
      { document: document.path, cause },
    );
  }
}

function writeOf(database: string, { path, fields }: PlacedDocument): PendingWrite {
  return { write: { update: { name: fullName(database, path), fields } } };
}
