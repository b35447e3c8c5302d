import { splitFieldPath } from '../../values/field-path';
import type { Segments } from '../../values/fields';
import { idProblem, isReservedName, numericId, splitName } from '../../values/resource-path';
import { invalid } from '../api-error';
import { MAX_INT64, MIN_INT64, readList, readMessage, readString } from './proto-json';

const MAX_NAME_BYTES = 6 * 1024;
const MAX_COLLECTION_LEVELS = 100;
const MAX_PATH_BYTES = 1499;

/** Refuses what cannot be the id of a collection or of a document ("resource"). */
export function checkId(id: string, kind: 'Collection' | 'Resource'): void {
  if (isReservedName(id)) {
    const number = kind === 'Resource' ? numericId(id) : undefined;
    // A second spelling, such as `__id07__`, would be another document in the same place of the order.
    if (number === undefined || number < MIN_INT64 || number > MAX_INT64 || id !== `__id${number}__`) {
      throw invalid(`${kind} id "${id}" is invalid because it is reserved.`);
    }
  }
  const problem = idProblem(id);
  if (problem !== undefined) throw invalid(`${kind} id "${id.slice(0, 100)}" is invalid: ${problem}.`);
}

/** Checks `projects/P/databases/D`. */
export function readDatabaseName(json: unknown): string {
  const name = readString(json ?? '', 'database');
  if (/^projects\/[^/]+\/databases\/[^/]+$/.test(name)) return name;
  throw invalid(`The request needs database=projects/P/databases/D, not "${name}".`);
}

/** Checks the full name of a document, which must lie in `database` if one is given. */
export function readDocumentName(json: unknown, at: string, database?: string): string {
  const name = readString(json ?? '', at);
  if (name.length * 3 > MAX_NAME_BYTES && Buffer.byteLength(name) > MAX_NAME_BYTES) {
    throw invalid(`The document name at '${at}' is longer than ${MAX_NAME_BYTES} bytes.`);
  }
  const parts = splitName(name);
  if (!parts) throw invalid(`Document name "${name}" is not of the form "projects/P/databases/D/documents/PATH".`);
  const ids = parts.path.split('/');
  if (ids.length % 2 !== 0) throw invalid(`Document name "${name}" lacks "/" at index ${name.length}.`);
  if (ids.length > MAX_COLLECTION_LEVELS * 2) {
    throw invalid(`Document name "${name}" is more than ${MAX_COLLECTION_LEVELS} collections deep.`);
  }
  ids.forEach((id, i) => checkId(id, i % 2 === 0 ? 'Collection' : 'Resource'));
  if (database !== undefined) checkDatabaseOf(name, database);
  return name;
}

/** Refuses a document's full name that lies outside `database`. */
export function checkDatabaseOf(name: string, database: string): void {
  if (name.startsWith(`${database}/`)) return;
  const other = splitName(name)?.database;
  throw invalid(`The request was for database '${database}' but was attempting to access database '${other}'`);
}

/** Checks the name of what collections lie under: a document, or the root of the database's documents. */
export function readParent(json: unknown, at: string, database: string): string {
  return json === `${database}/documents` ? json : readDocumentName(json, at, database);
}

export function readFieldPath(json: unknown, at: string): Segments {
  const text = readString(json ?? '', at);
  if (text.length * 3 > MAX_PATH_BYTES && Buffer.byteLength(text) > MAX_PATH_BYTES) {
    throw invalid(`property path is longer than ${MAX_PATH_BYTES + 1} bytes.`);
  }
  const path = splitFieldPath(text);
  if (path) return path;
  if (text === '') throw invalid('Invalid empty property path string.');
  throw invalid(
    `Invalid property path "${text}". Unquoted property paths must match regex ([a-zA-Z_][a-zA-Z_0-9]*), ` +
      'and quoted property paths must match regex (`(?:[^`\\\\]|(?:\\\\.))+`)',
  );
}

/** The paths of a `DocumentMask`, or undefined if there is no mask. */
export function readMask(json: unknown, at: string): Segments[] | undefined {
  if (json === undefined) return undefined;
  return readList(readMessage(json, at, ['fieldPaths']).fieldPaths, `${at}.field_paths`, readFieldPath);
}
