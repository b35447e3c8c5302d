import { EncodeError, FirestoreError, QueryError } from '../../errors';
import { ExportFormatError } from '../../export-files/format-error';
import { formatLine } from '../../export-files/line';
import type { Firestore } from '../../repository/firestore';
import { checkOptions } from '../../support/options';
import { NAME_FIELD } from '../../values/field-path';
import { fullName, parentOf, pathOfName, pathProblem } from '../../values/resource-path';
import type { QueryTarget, WireDocument } from '../../values/wire';
import { Scanner, type Page, type PageRequest } from '../scanner';
import { sessionOf } from '../session-of';
import { collectionTarget, descendantsOf, treeOfCollection } from '../targets';

/** Options of `exportData`. */
export interface ExportOptions {
  signal?: AbortSignal;
}

const OPTIONS = new Set(['signal']);
/** How servers refuse a read time: as too old, or as something that they, or this caller, cannot use. */
const READ_TIME_REFUSALS = ['FAILED_PRECONDITION', 'INVALID_ARGUMENT', 'UNIMPLEMENTED', 'PERMISSION_DENIED'];

/**
 * The documents of a database, or of a collection or document with all that is under it, as lines of JSON without
 * line breaks. They show the database at one moment, where the server allows.
 *
 * @example
 * for await (const line of exportData(db, 'books')) console.log(line);
 */
export async function* exportData(
  db: Firestore,
  path?: string,
  options: ExportOptions = {},
): AsyncGenerator<string, void, undefined> {
  const session = sessionOf(db, 'exportData');
  const database = await session.run((name) => name);
  try {
    checkOptions(options, OPTIONS, 'exportData');
    const targets = targetsOf(database, path);
    const root = fullName(database, path ?? '');
    const snapshot = new Snapshot(new Scanner(session, database, options.signal));
    for (const target of targets) {
      for (let page: Page | undefined; page?.more !== false;) {
        page = await snapshot.page(target, { limit: page?.nextLimit, after: page?.documents.at(-1) });
        for (const document of page.documents) {
          if (document.name === root || document.name.startsWith(`${root}/`)) yield lineOf(document);
        }
      }
    }
  } catch (error) {
    session.report(error);
    throw error;
  }
}

/** Why a path names nothing that can be exported, or undefined. */
export function exportPathProblem(path: string): string | undefined {
  return pathProblem(path, isDocumentPath(path) ? 'document' : 'collection');
}

function isDocumentPath(path: string): boolean {
  return String(path).split('/').length % 2 === 0;
}

function targetsOf(database: string, path: string | undefined): QueryTarget[] {
  if (path === undefined) return [descendantsOf(fullName(database, ''))];
  const problem = exportPathProblem(path);
  if (problem) throw new QueryError(`Cannot export: ${problem}.`);
  const name = fullName(database, path);
  if (!isDocumentPath(path)) return treeOfCollection(name);
  const itself = collectionTarget(parentOf(name));
  itself.structuredQuery.where = {
    fieldFilter: { field: { fieldPath: NAME_FIELD }, op: 'EQUAL', value: { referenceValue: name } },
  };
  return [itself, descendantsOf(name)];
}

function lineOf(document: WireDocument): string {
  try {
    return formatLine(document);
  } catch (error) {
    if (!(error instanceof ExportFormatError)) throw error;
    const path = pathOfName(document.name);
    throw new EncodeError(`Cannot export ${path}: ${error.message}.`, { document: path });
  }
}

/** Reads every page at the time of the first. If the server stops allowing that, it warns, and reads the present. */
class Snapshot {
  #readTime: string | undefined;
  #refused = false;

  constructor(private readonly scanner: Scanner) {}

  async page(target: QueryTarget, request: PageRequest): Promise<Page> {
    const readTime = this.#refused ? undefined : this.#readTime;
    try {
      const page = await this.scanner.page(target, { ...request, readTime });
      this.#readTime ??= page.readTime;
      return page;
    } catch (error) {
      if (!readTime || !(error instanceof FirestoreError) || !READ_TIME_REFUSALS.includes(error.status)) throw error;
      const page = await this.scanner.page(target, request);
      this.#refused = true;
      process.emitWarning(
        `This export is not of one moment. The server refused to go on reading as of ${readTime}, so the remaining documents are read as they are now. (${error.message})`,
        { code: 'KINDLING_EXPORT_NOT_CONSISTENT' },
      );
      return page;
    }
  }
}
