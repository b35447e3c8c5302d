import { compareNames } from '../../values/ordering';
import type { Aggregation, WireDocument } from '../../values/wire';
import { ApiError } from '../api-error';
import { aggregate } from '../query/aggregate';
import { findNearest } from '../query/nearest';
import type { QueryPlan } from '../query/query-plan';
import { readList, readMessage } from '../request/proto-json';
import { readDocumentName, readMask, readParent } from '../request/read-name';
import { readAggregations, readQuery } from '../request/read-query';
import type { Access } from '../rules/access';
import { toWireDocument, type StoredDocument } from '../store/document';
import type { Snapshot } from '../store/document-table';
import { accessForRead, planQuery } from './authorize';
import type { Call } from './call';
import { CONSISTENCY, readConsistently, type Reading } from './consistency';
import { Explanation } from './explanation';

export async function getDocument(call: Call): Promise<WireDocument> {
  const request = readMessage(call.parameters, '', ['mask', 'transaction', 'readTime']);
  const name = readDocumentName(call.resource, 'name');
  const mask = readMask(request.mask, 'mask');
  const { found } = await readConsistently(call, request, namesReader(accessForRead(call, request), [name]));
  if (found[0]) return toWireDocument(found[0], mask);
  throw new ApiError('NOT_FOUND', `Document "${name}" not found.`);
}

export async function batchGet(call: Call): Promise<Iterable<object>> {
  const request = readMessage(call.body, '', ['database', 'documents', 'mask', ...CONSISTENCY]);
  const asked = readList(request.documents, 'documents', (name, at) => readDocumentName(name, at, call.database.name));
  const names = [...new Set(asked)].sort(compareNames);
  const mask = readMask(request.mask, 'mask');
  const access = accessForRead(call, request);
  const { found, readTime, begun } = await readConsistently(call, request, namesReader(access, names));
  return (function* () {
    if (begun) yield { transaction: begun };
    for (const document of found) if (document) yield { found: toWireDocument(document, mask), readTime };
    for (const [i, name] of names.entries()) if (!found[i]) yield { missing: name, readTime };
  })();
}

export async function runQuery(call: Call): Promise<Iterable<object>> {
  const request = readMessage(call.body, '', ['parent', 'structuredQuery', 'explainOptions', ...CONSISTENCY]);
  const parent = readParent(call.resource, 'parent', call.database.name);
  const structuredQuery = readQuery(request.structuredQuery, 'structured_query');
  const access = accessForRead(call, request);
  const plan = planQuery(call.database, access, { parent, structuredQuery });
  const explanation = explain(request.explainOptions, plan);
  if (explanation?.analyzes === false) return explainPlan(call, access, plan, explanation);
  const { found, readTime, begun } = await readConsistently(call, request, queryReader(access, plan));
  const { documents, skipped } = found;
  // The metrics ride on the last element.
  const metrics = explanation?.ofQuery(documents.length, skipped);
  return (function* () {
    if (begun) yield { transaction: begun };
    if (documents.length === 0) yield { readTime, skippedResults: skipped || undefined, explainMetrics: metrics };
    else if (skipped > 0) yield { readTime, skippedResults: skipped };
    for (const document of documents) {
      const explainMetrics = document === documents.at(-1) ? metrics : undefined;
      yield { document: toWireDocument(document, plan.mask), readTime, explainMetrics };
    }
  })();
}

export async function runAggregationQuery(call: Call): Promise<Iterable<object>> {
  const request = readMessage(call.body, '', [
    'parent',
    'structuredAggregationQuery',
    'explainOptions',
    ...CONSISTENCY,
  ]);
  const at = 'structured_aggregation_query';
  const query = readMessage(request.structuredAggregationQuery ?? {}, at, ['structuredQuery', 'aggregations']);
  const structuredQuery = readQuery(query.structuredQuery ?? {}, `${at}.structured_query`);
  const aggregations = readAggregations(query.aggregations, `${at}.aggregations`);
  const parent = readParent(call.resource, 'parent', call.database.name);
  const access = accessForRead(call, request);
  const plan = planQuery(call.database, access, { parent, structuredQuery }, aggregations);
  const explanation = explain(request.explainOptions, plan, aggregations);
  if (explanation?.analyzes === false) return explainPlan(call, access, plan, explanation);
  const { found, readTime, begun } = await readConsistently(call, request, queryReader(access, plan));
  const result = { aggregateFields: aggregate(found.documents, aggregations) };
  const answer = {
    result,
    readTime,
    explainMetrics: explanation?.ofAggregation(found.documents.length + found.skipped),
  };
  return begun ? [{ transaction: begun }, answer] : [answer];
}

/** A query's results. It locks them and the range they came from, which a limit cuts short. */
export function readResults(
  snapshot: Snapshot,
  plan: QueryPlan,
): Reading<{ documents: StoredDocument[]; skipped: number }> {
  const matches = plan.firstMatches(snapshot);
  const { findNearest: search } = plan.query;
  const documents = search ? findNearest(matches, search) : matches.slice(plan.offset);
  const last = matches.length === plan.reach ? matches.at(-1) : undefined;
  return {
    found: { documents, skipped: Math.min(plan.offset, matches.length) },
    locks: () => ({
      // The query itself is locked too, so that repeated attempts queue up even when it finds nothing.
      names: [JSON.stringify(plan.target), ...documents.map(({ name }) => name)],
      range: (document) => plan.matches(document) && (!last || plan.compare(document, last) <= 0),
    }),
  };
}

function queryReader(access: Access, plan: QueryPlan): (snapshot: Snapshot) => ReturnType<typeof readResults> {
  return (snapshot) => {
    access.checkQuery(plan.target, snapshot);
    return readResults(snapshot, plan);
  };
}

function namesReader(
  access: Access,
  names: readonly string[],
): (snapshot: Snapshot) => Reading<(StoredDocument | undefined)[]> {
  return (snapshot) => {
    access.checkGets(names, snapshot);
    return { found: names.map((name) => snapshot.get(name)), locks: () => ({ names }) };
  };
}

/** The answer to a query that is only to be planned. */
function explainPlan({ database }: Call, access: Access, plan: QueryPlan, explanation: Explanation): object[] {
  access.checkQuery(plan.target, database.store.present);
  return [{ explainMetrics: explanation.ofPlan() }];
}

function explain(
  options: unknown,
  { query }: QueryPlan,
  aggregations: readonly Aggregation[] = [],
): Explanation | undefined {
  return options === undefined ? undefined : new Explanation(options, query, aggregations);
}
