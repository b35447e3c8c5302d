const MAX_ID_BYTES = 1500;
const NUMERIC_ID = /^__id(-?\d{1,19})__$/;
const DOCUMENT_NAME = /^(projects\/[^/]+\/databases\/[^/]+)\/documents\/(.+)$/s;

/** Whether Firestore keeps a field name or id for itself: `__x__`. */
export function isReservedName(name: string): boolean {
  return name.length >= 4 && name.startsWith('__') && name.endsWith('__');
}

/** Whether text holds half of a surrogate pair, which UTF-8 cannot carry. */
export function hasLoneSurrogate(text: string): boolean {
  return !text.isWellFormed();
}

/** The number in an id that came from Datastore (`__id7__`), or undefined. */
export function numericId(id: string): bigint | undefined {
  const digits = id.charCodeAt(0) === 0x5f ? NUMERIC_ID.exec(id)?.[1] : undefined;
  return digits === undefined ? undefined : BigInt(digits);
}

/** Why a value cannot be a document or collection id, or undefined if it can. */
export function idProblem(id: unknown): string | undefined {
  if (typeof id !== 'string') return `an id must be a string, not ${id === null ? 'null' : typeof id}`;
  if (id === '') return 'an id cannot be empty';
  if (id.length * 3 > MAX_ID_BYTES && Buffer.byteLength(id) > MAX_ID_BYTES) {
    return `an id cannot be longer than ${MAX_ID_BYTES} bytes`;
  }
  if (id.includes('/')) return `the id ${JSON.stringify(id)} holds a "/", which separates the ids of a path`;
  if (id === '.' || id === '..') return `"${id}" cannot be an id`;
  if (isReservedName(id) && numericId(id) === undefined) return `ids like ${JSON.stringify(id)} are reserved`;
  return hasLoneSurrogate(id) ? `the id ${JSON.stringify(id)} holds half of a surrogate pair` : undefined;
}

/** Why text is not the path of a document (`books/a`) or a collection (`books`), or undefined if it is. */
export function pathProblem(path: unknown, kind: 'document' | 'collection'): string | undefined {
  if (typeof path !== 'string') return `a path must be a string, not ${path === null ? 'null' : typeof path}`;
  const ids = path.split('/');
  for (const id of ids) {
    const problem = idProblem(id);
    if (problem !== undefined) return problem;
  }
  if ((ids.length % 2 === 0) === (kind === 'document')) return undefined;
  return `${JSON.stringify(path)} is not a ${kind}'s path, which has an ${kind === 'document' ? 'even' : 'odd'} number of ids`;
}

/** `projects/P/databases/D`. */
export function databaseName(projectId: string, databaseId: string): string {
  return `projects/${projectId}/databases/${databaseId}`;
}

/** The full name of what is at `path`; an empty path gives the root of the database's documents. */
export function fullName(database: string, path: string): string {
  return path === '' ? `${database}/documents` : `${database}/documents/${path}`;
}

/** The parts of a full name, or undefined if it is not one. */
export function splitName(name: string): { database: string; path: string } | undefined {
  const match = DOCUMENT_NAME.exec(name);
  return match ? { database: match[1], path: match[2] } : undefined;
}

/** `books/a` of a document's full name. */
export function pathOfName(name: string): string {
  // The five ids of `projects/P/databases/D/documents` come first.
  let start = 0;
  for (let id = 0; id < 5; id++) if ((start = name.indexOf('/', start) + 1) === 0) return name;
  return name.slice(start);
}

/** The last id of a path or name. */
export function lastId(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

/** A path or name without its last id. */
export function parentOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf('/')));
}
