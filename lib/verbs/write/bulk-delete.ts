import { ModelError, QueryError } from '../../errors';
import { buildQuery } from '../../query/build-query';
import { fieldFilter, join } from '../../query/filter';
import { projectionOf } from '../../query/projection';
import type { CallOptions } from '../../rest/backend';
import { NAME_FIELD } from '../../values/field-path';
import { checkOptions, optionNames } from '../../support/options';
import { effectiveOrder, positionOf } from '../../values/query-order';
import { fullName, parentOf, pathProblem } from '../../values/resource-path';
import type { QueryTarget, StructuredQuery, WireDocument, WireFilter, WireValue } from '../../values/wire';
import { runBulk, type BulkOptions, type BulkProgress } from '../../commit/bulk';
import { Outage } from '../../commit/outage';
import { fetchQuery } from '../read/fetch-query';
import type { Scope } from '../../scope/scope';
import type { Session } from '../../client/session';

const BULK_OPTIONS = optionNames('throttle', 'onProgress');
const CRITERIA = new Set(['where', 'all']);
const PAGE_SIZE = 1000;
/** Sorts before every other id on Standard edition, where numeric ids come first. */
const LEAST_NUMERIC_ID = '__id-9223372036854775808__';
/** Sorts before every other id on Enterprise edition, where ids are plain text. */
const LEAST_TEXT_ID = '\0';

export function checkBulk<Item>({ unit }: Scope<Item>, options: BulkOptions, call: string): void {
  checkOptions(options, BULK_OPTIONS, call);
  if (unit)
    throw new ModelError(
      `${call}() is not atomic, so it cannot join a ${unit.kind}. Write each document in it instead.`,
    );
}

export async function deleteMany<Item>(
  scope: Scope<Item>,
  database: string,
  criteria: { where?: unknown; all?: unknown },
  options: BulkOptions,
): Promise<BulkProgress> {
  checkBulk(scope, options, 'deleteMany');
  checkOptions(criteria, CRITERIA, 'deleteMany');
  const { target, empty, unfiltered } = buildQuery(scope.querySource(database), { where: criteria.where });
  if (criteria.all === true ? criteria.where !== undefined : unfiltered) {
    throw new QueryError(
      'deleteMany() takes { where } with at least one condition or, to delete every document, { all: true } alone.',
    );
  }
  return deleteAll(
    scope.session,
    database,
    empty ? [] : namesMatching(scope.session, database, target, options),
    options,
  );
}

/** Deletes a document or a collection, and all that lies under it, whether or not the parents between exist. */
export async function deleteRecursive(
  session: Session,
  database: string,
  path: string,
  options: BulkOptions,
): Promise<BulkProgress> {
  checkOptions(options, BULK_OPTIONS, 'deleteRecursive');
  const isDocument = typeof path === 'string' && path.split('/').length % 2 === 0;
  const problem = pathProblem(path, isDocument ? 'document' : 'collection');
  if (problem) throw new QueryError(`Cannot delete recursively: ${problem}.`);

  const root = fullName(database, path);
  const parent = isDocument ? root : fullName(database, parentOf(path));
  async function* names(): AsyncGenerator<string> {
    for (const where of isDocument ? [undefined] : rangesOfCollection(root)) {
      const target = { parent, structuredQuery: { from: [{ allDescendants: true }], where } };
      for await (const name of namesMatching(session, database, target, options)) {
        // Where ids are plain text, the last range reaches into the collection that bounds it.
        if (name.startsWith(`${root}/`)) yield name;
      }
    }
    if (isDocument) yield root;
  }
  return deleteAll(session, database, names(), options);
}

/** Ranges of names that together hold all that is under a collection. The first is empty on Standard edition. */
export function rangesOfCollection(collection: string): WireFilter[] {
  const range = (from: string, to: string): WireFilter =>
    join('AND', [
      fieldFilter(NAME_FIELD, 'GREATER_THAN_OR_EQUAL', { referenceValue: from }),
      fieldFilter(NAME_FIELD, 'LESS_THAN', { referenceValue: to }),
    ]) as WireFilter;
  return [
    range(`${collection}/${LEAST_TEXT_ID}`, `${collection}/${LEAST_NUMERIC_ID}`),
    // No collection's id sorts between this one's and the same with a zero byte after it.
    range(`${collection}/${LEAST_NUMERIC_ID}`, `${collection}\0/${LEAST_NUMERIC_ID}`),
  ];
}

function deleteAll(
  session: Session,
  database: string,
  items: Iterable<string> | AsyncIterable<string>,
  options: BulkOptions,
): Promise<BulkProgress> {
  return runBulk(session, database, { items, prepare: (name) => ({ write: { delete: name } }) }, options);
}

/** Page by page, since throttled deletes can take longer than one answer may stay open. */
async function* namesMatching(
  session: Session,
  database: string,
  { parent, structuredQuery }: QueryTarget,
  { signal, timeoutMs }: CallOptions,
): AsyncGenerator<string> {
  const orderBy = effectiveOrder(structuredQuery);
  const query: StructuredQuery = {
    ...structuredQuery,
    orderBy,
    select: projectionOf(new Map(), orderBy),
    limit: PAGE_SIZE,
  };
  for (;;) {
    const documents: WireDocument[] = [];
    const target = { parent, structuredQuery: query };
    await fetchQuery(
      { session, unit: undefined },
      { names: [] },
      database,
      target,
      (document) => void documents.push(document),
      { signal, timeoutMs, keepsTrying: new Outage().keepsTrying() },
    );
    yield* documents.map(({ name }) => name);
    if (documents.length < PAGE_SIZE) return;
    query.startAt = { values: positionOf(documents[documents.length - 1], orderBy) as WireValue[] };
  }
}
