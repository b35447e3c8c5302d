import type { Aggregation, StructuredQuery } from '../../values/wire';
import { indexesUsed } from '../indexes/indexes-used';
import { readBoolean, readMessage } from '../request/proto-json';

const ENTRIES_PER_READ = 1000;

/** The `explainMetrics` of one query. The counts are those of an index that holds just the matches. */
export class Explanation {
  /** Whether the query is to run, and not only to be planned. */
  readonly analyzes: boolean;
  readonly #planSummary: object;
  readonly #startedAt = performance.now();

  constructor(options: unknown, query: StructuredQuery, aggregations: readonly Aggregation[]) {
    const { analyze = false } = readMessage(options, 'explain_options', ['analyze']);
    this.analyzes = readBoolean(analyze, 'explain_options.analyze');
    this.#planSummary = { indexesUsed: indexesUsed(query, aggregations) };
  }

  ofPlan(): object {
    return { planSummary: this.#planSummary };
  }

  /** Documents that an offset skips are billed like those returned. */
  ofQuery(returned: number, skipped: number): object {
    return this.#ofRun({ returned, documents: returned, entries: returned + skipped, reads: returned + skipped });
  }

  ofAggregation(entries: number): object {
    return this.#ofRun({ returned: 1, documents: 0, entries, reads: Math.ceil(entries / ENTRIES_PER_READ) });
  }

  #ofRun({
    returned,
    documents,
    entries,
    reads,
  }: Record<'returned' | 'documents' | 'entries' | 'reads', number>): object {
    const seconds = Math.max(1e-6, (performance.now() - this.#startedAt) / 1000);
    const executionStats = {
      resultsReturned: returned === 0 ? undefined : String(returned),
      executionDuration: `${seconds.toFixed(6)}s`,
      readOperations: String(Math.max(1, reads)),
      debugStats: { documents_scanned: String(documents), index_entries_scanned: String(entries) },
    };
    return { planSummary: this.#planSummary, executionStats };
  }
}
