// A query as rules see it, before any of its documents is read.
import { NAME_FIELD } from '../../../values/field-path';
import { splitName } from '../../../values/resource-path';
import type { QueryTarget } from '../../../values/wire';
import { ANY_ID, ANY_PARENTS, type PathPart } from '../evaluation/matching';
import { pathOf } from '../values/convert';
import { mapOf, Unknown, type Value, type ValueMap } from '../values/value';
import { dataOf, type Branch } from './branches';

/** The path that stands for every document that the query could return. */
export function queryPath({ parent, structuredQuery }: QueryTarget): PathPart[] {
  const { collectionId, allDescendants } = structuredQuery.from[0] ?? {};
  const parents: PathPart[] = allDescendants ? [ANY_PARENTS] : [];
  return [...pathOf(parent).segments, ...parents, collectionId ?? ANY_ID, ANY_ID];
}

/** `request.path`: the collection, if there is just one. */
export function collectionPath({ parent, structuredQuery }: QueryTarget): Value {
  const { collectionId, allDescendants } = structuredQuery.from[0] ?? {};
  return collectionId === undefined || allDescendants ? new Unknown('path') : pathOf(`${parent}/${collectionId}`);
}

/** `resource`: what the branch's filters tell of every document that passes them. */
export function branchResource(branch: Branch): ValueMap {
  return mapOf({ data: dataOf(branch), id: new Unknown('id'), __name__: new Unknown('path') });
}

/** `request.query`. */
export function queryValue({ parent, structuredQuery }: QueryTarget): ValueMap {
  const { from, limit, offset = 0, orderBy = [], select } = structuredQuery;
  const { collectionId = null, allDescendants = false } = from[0] ?? {};
  // Google's web SDK spells out the implied order by name, and rules must judge its queries like everyone's.
  const orders = orderBy.filter(({ field }) => field.fieldPath !== NAME_FIELD);
  return mapOf({
    limit: limit === undefined ? null : BigInt(limit),
    offset: BigInt(offset),
    orderBy: new Map(orders.map(({ field, direction }) => [field.fieldPath, direction.replace('ENDING', '')])),
    kind: collectionId,
    [allDescendants ? 'ancestor' : 'parent']: splitName(parent)?.path ? pathOf(parent) : null,
    allDescendants,
    distinct: false,
    selectOnlyKeys: select?.fields.length === 1 && select.fields[0].fieldPath === NAME_FIELD,
    groupBy: new Map(),
  });
}
