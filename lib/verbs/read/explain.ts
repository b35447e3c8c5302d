import { QueryError } from '../../errors';
import { buildQuery } from '../../query/build-query';
import type { Scope } from '../../scope/scope';
import { checkOptions, optionNames } from '../../support/options';
import type { ExplainMetrics } from '../../values/wire';
import { read, readCallOf } from './fetch';
import { querySubject } from './fetch-query';
import { FIND_OPTIONS, type RawFind } from './queries';
import type { ExplainOptions, Explanation } from './read-types';

const EXPLAIN_OPTIONS = optionNames('analyze');

/** What Firestore says of a `find`. A query that can match nothing is never sent, so it uses no index and costs nothing. */
export async function explain<Item>(
  scope: Scope<Item>,
  database: string,
  query: RawFind,
  options: ExplainOptions,
): Promise<Explanation> {
  checkOptions(query, FIND_OPTIONS, 'explain');
  checkOptions(options, EXPLAIN_OPTIONS, 'explain');
  const { analyze = false, signal = query.signal, timeoutMs = query.timeoutMs } = options;
  if (typeof analyze !== 'boolean') throw new QueryError('analyze must be true or false.');
  const { target, empty } = buildQuery(scope.querySource(database), query);
  const { session } = scope;
  let metrics: ExplainMetrics = {};
  if (!empty) {
    metrics = await read(scope, querySubject(scope, database), readCallOf({ ...query, signal, timeoutMs }), (call) =>
      session.backend.explain(database, target, { analyze }, call),
    );
    // A plan alone is billed as one read.
    session.usage.reads += Number(metrics.executionStats?.readOperations ?? 1);
  }
  const indexesUsed = metrics.planSummary?.indexesUsed ?? [];
  if (!analyze) return { indexesUsed };
  const {
    resultsReturned = 0,
    readOperations = 0,
    executionDuration = '0s',
    debugStats = {},
  } = metrics.executionStats ?? {};
  return {
    indexesUsed,
    executionStats: {
      resultsReturned: Number(resultsReturned),
      readOperations: Number(readOperations),
      durationMs: Number.parseFloat(executionDuration) * 1000,
      debugStats,
    },
  };
}
