import { FirestoreError } from '../../errors';
import type { ExplainMetrics, QueryTarget } from '../../values/wire';
import type { ReadCall } from '../backend';
import type { Call } from '../call';
import { isRecord, type JsonObject } from '../json';
import { StreamedRead } from './streamed-read';

/** Asks how a query is run, and keeps only the metrics. After a break it starts again. */
export class ExplainRead extends StreamedRead {
  readonly #query: QueryTarget;
  readonly #analyze: boolean;
  #metrics: ExplainMetrics | undefined;

  constructor(call: Call, options: ReadCall, query: QueryTarget, analyze: boolean) {
    super(call, options);
    this.#query = query;
    this.#analyze = analyze;
  }

  async run(): Promise<ExplainMetrics> {
    await this.read('runQuery', this.#query.parent);
    if (this.#metrics) return this.#metrics;
    throw new FirestoreError('UNIMPLEMENTED', 'The server ran the query without explaining it, as emulators may.');
  }

  protected nextRequest(): JsonObject {
    this.#metrics = undefined;
    return { structuredQuery: this.#query.structuredQuery, explainOptions: { analyze: this.#analyze } };
  }

  protected take({ explainMetrics }: JsonObject): void {
    if (isRecord(explainMetrics)) this.#metrics = explainMetrics;
  }

  protected isComplete(): boolean {
    return true;
  }
}
