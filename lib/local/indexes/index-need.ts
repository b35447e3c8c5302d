import { NAME_FIELD, segmentsOf } from '../../values/field-path';
import { vectorElements } from '../../values/fields';
import { comparePaths } from '../../values/ordering';
import { effectiveOrder, isInequality, type LeafFilter } from '../../values/query-order';
import type { Aggregation, StructuredQuery } from '../../values/wire';
import { aggregatedFields } from '../query/aggregate';
import { isArrayFilter } from '../query/check-query';
import { disjunctions } from '../query/filter';
import type { IndexField, QueryScope } from './definitions';

/** What one branch of a query asks of the indexes. */
export interface IndexNeed {
  collectionGroup: string;
  queryScope: QueryScope;
  /** The fields that filters pin to a value. An index may list them in any order and direction. */
  pinned: IndexField[];
  /** What an index must end with, exactly: the sort order down to the name, or down to a vector field. */
  suffix: IndexField[];
}

const byPath = (a: string, b: string): number => comparePaths(segmentsOf(a), segmentsOf(b));

/** One need for each branch of a query's ORs. */
export function indexNeeds(query: StructuredQuery, aggregations: readonly Aggregation[]): IndexNeed[] {
  const { collectionId: collectionGroup, allDescendants } = query.from[0] ?? {};
  if (collectionGroup === undefined) return [];
  const queryScope = allDescendants ? 'COLLECTION_GROUP' : 'COLLECTION';
  return disjunctions(query.where).map((conditions) => {
    const suffix = suffixOf(query, conditions, aggregations);
    const isSorted = (path: string): boolean => path === NAME_FIELD || suffix.some((f) => f.fieldPath === path);
    const contained = conditions.filter(isArrayFilter).map(({ fieldPath }) => fieldPath);
    const equal = equalFields(conditions).filter((path) => !isSorted(path));
    // With nothing to sort by but the name, single-field indexes serve in the name's direction.
    const order = suffix.length === 1 ? (suffix[0].order ?? 'ASCENDING') : 'ASCENDING';
    const pinned = [
      ...contained.map((fieldPath): IndexField => ({ fieldPath, arrayConfig: 'CONTAINS' })),
      ...equal.map((fieldPath): IndexField => ({ fieldPath, order })),
    ];
    return { collectionGroup, queryScope, pinned, suffix };
  });
}

function equalFields(conditions: readonly LeafFilter[]): string[] {
  const equalities = conditions.filter((leaf) => !isInequality(leaf.op) && !isArrayFilter(leaf));
  return [...new Set(equalities.map(({ fieldPath }) => fieldPath))].sort(byPath);
}

function suffixOf(
  query: StructuredQuery,
  conditions: LeafFilter[],
  aggregations: readonly Aggregation[],
): IndexField[] {
  const order = effectiveOrder(query).map(({ field, direction }) => ({ fieldPath: field.fieldPath, order: direction }));
  const name = order.pop()!;
  if (query.findNearest) {
    const { vectorField, queryVector } = query.findNearest;
    const vectorConfig = { dimension: vectorElements(queryVector).length, flat: {} };
    return [...order, { fieldPath: vectorField.fieldPath, vectorConfig }];
  }
  // A figure is read from the index, so its field must be there.
  const known = [...order.map(({ fieldPath }) => fieldPath), NAME_FIELD, ...equalFields(conditions)];
  const aggregated = aggregatedFields(aggregations).filter((path) => !known.includes(path));
  return [...order, ...aggregated.sort(byPath).map((fieldPath) => ({ fieldPath, order: name.order })), name];
}
