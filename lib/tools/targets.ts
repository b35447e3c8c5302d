// The queries with which the tools reach all of a collection, or all that lies under a path.
import { QueryError } from '../errors';
import { buildQuery } from '../query/build-query';
import { Scope } from '../scope/scope';
import { fullName, lastId, parentOf } from '../values/resource-path';
import type { QueryTarget, WireFilter } from '../values/wire';
import { rangesOfCollection } from '../verbs/write/bulk-delete';

/** A query that may find more than is wanted, with the test for what is. */
export interface Coverage {
  target: QueryTarget;
  /** Absent where all that the query finds is wanted. */
  includes?: (name: string) => boolean;
  /** The query can match nothing, and must not be sent. */
  empty: boolean;
}

/** The documents of a repository or plain collection. A path parameter that is not bound stands for every id. */
export function coverageOf(scope: Scope<unknown>, database: string, where?: unknown): Coverage {
  const { template } = scope;
  const unbound = template.params.filter((param) => scope.boundParam(param) === undefined);
  if (scope.group || unbound.length === 0) {
    return buildQuery(scope.querySource(database), { where });
  }
  // No id is empty, so an empty one marks each parameter that is not bound.
  const ids = template.fill((param) => scope.boundParam(param) ?? '').split('/');
  const parent = fullName(database, ids.slice(0, ids.indexOf('') & ~1).join('/'));
  const includes = (name: string): boolean => scope.contains(database, name);
  if (ids.at(-1) !== '') {
    const { target, empty } = buildQuery(new Scope({ ...scope, group: true }).querySource(database), { where });
    return { target: { ...target, parent }, includes, empty };
  }
  if (where === undefined) return { target: descendantsOf(parent), includes, empty: false };
  throw new QueryError(
    `To use \`where\` on "${template.text}", bind its last parameter: Firestore needs the collection's id.`,
  );
}

/** The documents of the collection with this full name. */
export function collectionTarget(collection: string): QueryTarget {
  return { parent: parentOf(collection), structuredQuery: { from: [{ collectionId: lastId(collection) }] } };
}

/** The documents at any depth under a document or the root, whether or not the parents between exist. */
export function descendantsOf(parent: string, where?: WireFilter): QueryTarget {
  return { parent, structuredQuery: { from: [{ allDescendants: true }], where } };
}

/** Queries that together find a collection's documents and all under them, and perhaps a few others after those. */
export function treeOfCollection(collection: string): QueryTarget[] {
  return rangesOfCollection(collection).map((where) => descendantsOf(parentOf(collection), where));
}
