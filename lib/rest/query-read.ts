import { NAME_FIELD, segmentsOf, startsWithPath } from '../values/field-path';
import { effectiveOrder, positionOf } from '../values/query-order';
import type { QueryTarget, StructuredQuery, WireDocument, WireValue } from '../values/wire';
import type { DocumentSink, ReadCall } from './backend';
import type { Call } from './call';
import type { JsonObject } from './json';
import { StreamedRead } from './streamed-read';

/** Firestore indexes only this much of a value, so a longer one does not mark a place exactly. */
const INDEXED_BYTES = 1500;

/**
 * Runs a query. After a break it resumes behind the last document, or, where no cursor can point there, runs the
 * query again at the same read time and drops what was delivered.
 */
export class QueryRead extends StreamedRead {
  readonly #parent: string;
  readonly #sink: DocumentSink;
  /** Kept for a vector search only, whose equally near results may come in any order. */
  readonly #deliveredNames: Set<string> | undefined;
  #query: StructuredQuery;
  /** How many results of `#query` have been delivered, and how many the current attempt has brought. */
  #delivered = 0;
  #received = 0;
  #lastJson = '';
  #skipped = 0;

  constructor(call: Call, options: ReadCall, { parent, structuredQuery }: QueryTarget, sink: DocumentSink) {
    super(call, options);
    this.#parent = parent;
    this.#query = structuredQuery;
    this.#sink = sink;
    this.#deliveredNames = structuredQuery.findNearest && new Set();
  }

  async run(): Promise<{ readTime: string | undefined; skipped: number }> {
    await this.read('runQuery', this.#parent);
    return { readTime: this.readTime, skipped: this.#skipped };
  }

  protected nextRequest(): JsonObject | undefined {
    if (this.#delivered > 0) {
      if (this.#delivered === (this.#query.findNearest ?? this.#query).limit) return undefined;
      // Parsed anew, since the sink was free to change the document that it got.
      const last = (JSON.parse(this.#lastJson) as { document: WireDocument }).document;
      const rest = queryAfter(this.#query, last, this.#delivered);
      if (rest) [this.#query, this.#delivered] = [rest, 0];
    }
    if (this.#query.offset) this.#skipped = 0;
    this.#received = 0;
    return { structuredQuery: this.#query };
  }

  protected take(element: JsonObject, json: string): void {
    if (typeof element.skippedResults === 'number') this.#skipped += element.skippedResults;
    if (element.document === undefined) return;
    const document = this.documentIn(element.document);
    this.#received++;
    if (this.#deliveredNames) {
      if (this.#deliveredNames.has(document.name) || this.#delivered === this.#query.findNearest?.limit) return;
      this.#deliveredNames.add(document.name);
    } else if (this.#received <= this.#delivered) {
      return;
    }
    this.#delivered++;
    this.#lastJson = json;
    this.deliver(this.#sink, document, json);
  }

  protected isComplete(): boolean {
    return this.#received >= this.#delivered;
  }
}

/** The query for what follows a document, which was its `count`th result. Undefined where no cursor can say that. */
function queryAfter(query: StructuredQuery, last: WireDocument, count: number): StructuredQuery | undefined {
  if (query.findNearest) return undefined;
  const orderBy = effectiveOrder(query);
  if (!orderBy.every(({ field }) => isSelectedWhole(query, field.fieldPath))) return undefined;
  const values = positionOf(last, orderBy);
  if (!values.every(marksPlace)) return undefined;
  const limit = query.limit === undefined ? undefined : query.limit - count;
  return { ...query, orderBy, startAt: { values, before: false }, offset: undefined, limit };
}

function isSelectedWhole({ select }: StructuredQuery, fieldPath: string): boolean {
  if (!select || fieldPath === NAME_FIELD) return true;
  return select.fields.some((field) => startsWithPath(segmentsOf(fieldPath), segmentsOf(field.fieldPath)));
}

function marksPlace(value: WireValue | undefined): value is WireValue {
  return value !== undefined && Buffer.byteLength(JSON.stringify(value)) < INDEXED_BYTES;
}
