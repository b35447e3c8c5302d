import { formatFieldPath } from '../../values/field-path';
import { isVectorValue, type Segments } from '../../values/fields';
import { compareText } from '../../values/ordering';
import type { Aggregation, StructuredQuery, WireFields } from '../../values/wire';
import { invalid } from '../api-error';
import type { StoredDocument } from '../store/document';
import { collectionIdOf } from '../store/scope';
import type { IndexDefinitions } from './definitions';
import { IndexCatalog } from './index-catalog';
import { indexNeeds, type IndexNeed } from './index-need';
import { missingIndexError } from './missing-index-error';

const MAX_INDEX_ENTRIES = 40_000;
/** A field or element takes a byte or more and makes a few entries at most, so a smaller document is safe. */
const UNCOUNTED_BYTES = 10_000;

export interface IndexPolicyOptions {
  /** The indexes that exist. Without them, every query runs. */
  enforced?: IndexDefinitions;
  /** Called in place of refusing a query. It gives the indexes that exist from then on. */
  provide?: (needs: readonly IndexNeed[]) => IndexDefinitions;
}

/** Notes which indexes queries need and, if asked to, refuses those that lack one. */
export class IndexPolicy {
  readonly #needs = new Map<string, IndexNeed>();
  readonly #automatic = new IndexCatalog();
  /** By database id. The entry without one holds for the other databases. */
  readonly #settings = new Map<string | undefined, IndexPolicyOptions & { catalog: IndexCatalog }>();

  constructor(options: IndexPolicyOptions) {
    this.configure(options);
  }

  /** Replaces the indexes of the databases with an id, in every project, or of all that have none of their own. */
  configure(options: IndexPolicyOptions, databaseId?: string): void {
    this.#settings.set(databaseId, { ...options, catalog: new IndexCatalog(options.enforced) });
  }

  checkQuery(database: string, query: StructuredQuery, aggregations: readonly Aggregation[]): void {
    const needs = indexNeeds(query, aggregations);
    for (const need of needs) if (this.#automatic.missingFor(need)) this.#needs.set(JSON.stringify(need), need);
    const settings = this.#settingsOf(database);
    const { enforced, provide, catalog } = settings;
    const missing = enforced && needs.map((need) => catalog.missingFor(need)).find(Boolean);
    if (!missing) return;
    if (!provide) throw missingIndexError(database, missing);
    settings.catalog = new IndexCatalog(provide(needs));
  }

  /** Refuses a document that would make more single-field index entries than production allows. */
  checkEntries({ name, path, fields, size }: StoredDocument): void {
    if (size < UNCOUNTED_BYTES) return;
    if (countEntries(this.#settingsOf(name).catalog, collectionIdOf(path), fields, []) <= MAX_INDEX_ENTRIES) return;
    throw invalid(`too many index entries for entity /${path}`);
  }

  /** The same queries give the same file, in whatever order they came. */
  needed(): IndexDefinitions {
    const catalog = new IndexCatalog();
    catalog.cover([...this.#needs].sort(([a], [b]) => compareText(a, b)).map(([, need]) => need));
    return catalog.definitions;
  }

  /** `name` is that of a database, or of anything in it. */
  #settingsOf(name: string): IndexPolicyOptions & { catalog: IndexCatalog } {
    return this.#settings.get(name.split('/', 4)[3]) ?? this.#settings.get(undefined)!;
  }
}

function countEntries(
  catalog: IndexCatalog,
  collectionId: string,
  fields: WireFields | undefined,
  parent: Segments,
): number {
  let count = 0;
  for (const [key, value] of Object.entries(fields ?? {})) {
    const path = [...parent, key];
    if (value.mapValue && !isVectorValue(value))
      count += countEntries(catalog, collectionId, value.mapValue.fields, path);
    const elements = new Set(value.arrayValue?.values?.map((element) => JSON.stringify(element))).size;
    for (const { order } of catalog.singleFieldIndexes(collectionId, formatFieldPath(path))) {
      // Production refuses 20,000 distinct elements, so each counts twice.
      count += order ? 1 : elements * 2;
    }
  }
  return count;
}
