import { compareNames } from '../../values/ordering';
import { lastId, parentOf } from '../../values/resource-path';

/** The collections that a query reads. */
export class Scope {
  /** The path under which all of them lie; empty for the whole database. */
  readonly #root: string;
  readonly #prefix: string;

  /** Without `collectionId`, collections of any id count. */
  constructor(
    readonly parentPath: string,
    readonly collectionId: string | undefined,
    readonly allDescendants: boolean,
  ) {
    const isOneCollection = collectionId !== undefined && !allDescendants;
    this.#root = isOneCollection ? childPath(parentPath, collectionId) : parentPath;
    this.#prefix = childPath(this.#root, '');
  }

  /** Whether a path sorts before (-1), within (0) or after (1) the stretch that holds the scope's documents. */
  side(path: string): number {
    if (path.startsWith(this.#prefix)) return 0;
    return compareNames(path, this.#root) <= 0 ? -1 : 1;
  }

  contains(path: string): boolean {
    if (!path.startsWith(this.#prefix)) return false;
    if (this.allDescendants) return this.collectionId === undefined || collectionIdOf(path) === this.collectionId;
    if (this.collectionId === undefined) return parentOf(parentOf(path)) === this.parentPath;
    return !path.includes('/', this.#prefix.length);
  }

  /** For a path within the stretch but too deep: the document under which nothing belongs to the scope. */
  branchOf(path: string): string | undefined {
    if (this.allDescendants) return undefined;
    const ids = path.slice(this.#prefix.length).split('/', this.collectionId === undefined ? 2 : 1);
    return this.#prefix + ids.join('/');
  }
}

/** The id of the collection that holds a document. */
export function collectionIdOf(pathOrName: string): string {
  return lastId(parentOf(pathOrName));
}

export function childPath(parentPath: string, id: string): string {
  return parentPath === '' ? id : `${parentPath}/${id}`;
}
