import { NAME_FIELD } from '../../values/field-path';
import type { Aggregation, StructuredQuery } from '../../values/wire';
import type { IndexField } from './definitions';
import { IndexCatalog } from './index-catalog';
import { indexNeeds, type IndexNeed } from './index-need';

/** The indexes that would serve a query, as a query explanation lists them. */
export function indexesUsed(query: StructuredQuery, aggregations: readonly Aggregation[]): object[] {
  const indexes = indexNeeds(query, aggregations).flatMap(indexesFor);
  // A query over collections of any id has no needs, and goes by name.
  if (indexes.length === 0) indexes.push([{ fieldPath: NAME_FIELD, order: 'ASCENDING' }]);
  const scope = query.from[0]?.allDescendants ? 'Collection group' : 'Collection';
  const distinct = new Set(indexes.map((fields) => `(${fields.map(describeField).join(', ')})`));
  return [...distinct].map((properties) => ({ query_scope: scope, properties }));
}

/** Equalities that need no composite index are served by one single-field index each. */
function indexesFor(need: IndexNeed): IndexField[][] {
  const { pinned, suffix } = need;
  const isMerged = pinned.length > 1 && !new IndexCatalog().missingFor(need);
  return isMerged ? pinned.map((field) => [field, ...suffix]) : [[...pinned, ...suffix]];
}

function describeField({ fieldPath, order, vectorConfig }: IndexField): string {
  if (vectorConfig) return `${fieldPath} VECTOR<${vectorConfig.dimension}>`;
  return `${fieldPath} ${order?.replace('ENDING', '') ?? 'ARRAY_CONTAINS'}`;
}
