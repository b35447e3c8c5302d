import type { StoredDocument } from '../../store/document';
import { builtin, type Builtin } from '../builtins/builtin';
import type { LOOKUP_FUNCTIONS } from '../builtins/library';
import { pathOf, resourceOf } from '../values/convert';
import { fail } from '../values/failure';
import { describe } from '../values/text';
import type { Path, Value } from '../values/value';

export const MAX_LOOKUPS_PER_DOCUMENT = 10;
export const MAX_LOOKUPS_PER_REQUEST = 20;

/** A database's documents at one moment. */
export interface Documents {
  get(name: string): StoredDocument | undefined;
}

export type LookupFunctions = Record<(typeof LOOKUP_FUNCTIONS)[number], Builtin>;

/** The documents that rules read during one request, and the limits on how many. */
export class Lookups {
  readonly #counted = new Set<string>();
  readonly #resources = new Map<StoredDocument | undefined, Value>();

  /** The request's `own` documents, by full name, are free. `after` differs from `before` only in a commit. */
  constructor(
    private readonly databaseName: string,
    private readonly own: ReadonlySet<string>,
    private readonly before: Documents,
    private readonly after = before,
  ) {}

  /** `get`, `exists`, `getAfter` and `existsAfter` for one decision, which may read `limit` new documents. */
  functions(limit: number): LookupFunctions {
    const most = Math.min(this.#counted.size + limit, MAX_LOOKUPS_PER_REQUEST);
    const find = (documents: Documents, path: Path): StoredDocument | undefined => {
      const name = this.#nameOf(path);
      if (!this.own.has(name) && !this.#counted.has(name)) {
        if (this.#counted.size === most) fail(tooManyLookups(most === MAX_LOOKUPS_PER_REQUEST));
        this.#counted.add(name);
      }
      return documents.get(name);
    };
    return {
      get: builtin(['path'], (path) => this.#resourceOf(find(this.before, path))),
      exists: builtin(['path'], (path) => find(this.before, path) !== undefined),
      getAfter: builtin(['path'], (path) => this.#resourceOf(find(this.after, path))),
      existsAfter: builtin(['path'], (path) => find(this.after, path) !== undefined),
    };
  }

  #resourceOf(document: StoredDocument | undefined): Value {
    if (!this.#resources.has(document)) this.#resources.set(document, resourceOf(document));
    return this.#resources.get(document)!;
  }

  #nameOf(path: Path): string {
    const root = pathOf(`${this.databaseName}/documents`);
    if (root.segments.some((id, i) => path.segments[i] !== id)) {
      fail(`${describe(path)} is not in this database: start the path with ${describe(root)}.`);
    }
    const ids = path.segments.slice(root.segments.length);
    // An id with a slash must not lead to the document that the joined text would name.
    const bad = ids.find((id) => id === '' || id.includes('/'));
    if (bad !== undefined) fail(`${describe(bad)} cannot be an id in the path ${describe(path)}.`);
    if (ids.length === 0 || ids.length % 2 === 1) fail(`${describe(path)} is not the path of a document.`);
    return `${this.databaseName}/documents/${ids.join('/')}`;
  }
}

function tooManyLookups(isRequestLimit: boolean): string {
  return isRequestLimit
    ? `Rules can look up at most ${MAX_LOOKUPS_PER_REQUEST} documents for one request.`
    : `Rules can look up at most ${MAX_LOOKUPS_PER_DOCUMENT} documents for one document read or written.`;
}
