import type { Aggregation, QueryTarget, WireFields } from '../../values/wire';
import type { ReadCall } from '../backend';
import type { Call } from '../call';
import { isRecord, type JsonObject } from '../json';
import { StreamedRead } from './streamed-read';

/** Runs an aggregation. After a break it starts again. */
export class AggregationRead extends StreamedRead {
  readonly #query: QueryTarget;
  readonly #aggregations: readonly Aggregation[];
  #figures: WireFields = {};

  constructor(call: Call, options: ReadCall, query: QueryTarget, aggregations: readonly Aggregation[]) {
    super(call, options);
    this.#query = query;
    this.#aggregations = aggregations;
  }

  async run(): Promise<{ figures: WireFields; readTime: string | undefined }> {
    await this.read('runAggregationQuery', this.#query.parent);
    return { figures: this.#figures, readTime: this.readTime };
  }

  protected nextRequest(): JsonObject {
    this.#figures = {};
    const { structuredQuery } = this.#query;
    return { structuredAggregationQuery: { structuredQuery, aggregations: this.#aggregations } };
  }

  protected take({ result }: JsonObject): void {
    if (isRecord(result) && isRecord(result.aggregateFields)) this.#figures = result.aggregateFields as WireFields;
  }

  protected isComplete(): boolean {
    return this.#aggregations.every(({ alias }) => isRecord(this.#figures[alias]));
  }
}
