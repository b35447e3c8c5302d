import { NAME_FIELD, segmentsOf, startsWithPath } from '../../values/field-path';
import { hasTotalOrder, positionOf, withTotalOrder } from '../../values/query-order';
import type { QueryTarget, StructuredQuery, WireDocument, WireFilter, WireValue } from '../../values/wire';
import type { DocumentSink, ReadCall } from '../backend';
import type { Call } from '../call';
import type { JsonObject } from '../json';
import { StreamedRead } from './streamed-read';

/** Firestore indexes only this much of a value, so a longer one does not mark a place exactly. */
const INDEXED_BYTES = 1500;

/**
 * Runs a query, and after a break goes on at the same read time.
 *
 * Only an order that ends in the name is sure to repeat itself, since Enterprise edition implies none. A query with
 * such an order resumes behind its last result, or, where no cursor can point there, runs again and counts off what
 * it has passed. Any other query runs again, and drops by name what was delivered.
 */
export class QueryRead extends StreamedRead {
  readonly #parent: string;
  readonly #sink: DocumentSink;
  readonly #limit: number | undefined;
  #query: StructuredQuery;
  #ordered: boolean;
  #delivered = 0;
  #skipped = 0;

  /** How many results of an ordered `#query` have been passed, and how many the current attempt has brought. */
  #passed = 0;
  #received = 0;
  #lastJson = '';

  /** What was delivered in no sure order. The set is only made after a break, which is rare. */
  readonly #unorderedNames: string[] = [];
  #namesToDrop: Set<string> | undefined;
  /** Without a sure order, an offset may skip other documents each time, so only a whole answer is delivered. */
  readonly #heldBack: [WireDocument, string][] | undefined;

  constructor(call: Call, options: ReadCall, { parent, structuredQuery }: QueryTarget, sink: DocumentSink) {
    super(call, options);
    this.#parent = parent;
    this.#query = structuredQuery;
    this.#sink = sink;
    this.#limit = (structuredQuery.findNearest ?? structuredQuery).limit;
    this.#ordered = hasTotalOrder(structuredQuery);
    this.#heldBack = !this.#ordered && structuredQuery.offset ? [] : undefined;
  }

  async run(): Promise<{ readTime: string | undefined; skipped: number }> {
    await this.read('runQuery', this.#parent);
    if (this.#heldBack) await this.deliverAll(this.#sink, this.#heldBack);
    return { readTime: this.readTime, skipped: this.#skipped };
  }

  protected nextRequest(): JsonObject | undefined {
    if (this.#delivered > 0) {
      if (this.#delivered === this.#limit) return undefined;
      if (this.#ordered) this.#moveBehindLast();
      else this.#startOver();
    }
    if (this.#query.offset) this.#skipped = 0;
    this.#heldBack?.splice(0);
    this.#received = 0;
    return { structuredQuery: this.#query };
  }

  protected take(element: JsonObject, json: string): void {
    if (typeof element.skippedResults === 'number') this.#skipped += element.skippedResults;
    if (element.document === undefined) return;
    const document = this.documentIn(element.document);
    if (this.#heldBack) {
      this.keepState();
      return void this.#heldBack.push([document, json]);
    }
    if (this.#ordered) {
      if (++this.#received <= this.#passed) return;
      this.#passed++;
      this.#lastJson = json;
    }
    if (this.#namesToDrop && (this.#namesToDrop.has(document.name) || this.#delivered === this.#limit)) return;
    if (!this.#ordered) this.#unorderedNames.push(document.name);
    this.#delivered++;
    this.deliver(this.#sink, document, json);
  }

  protected isComplete(): boolean {
    return this.#received >= this.#passed;
  }

  #moveBehindLast(): void {
    if (this.#passed === 0) return;
    // Parsed anew, since the sink was free to change the document that it got.
    const last = (JSON.parse(this.#lastJson) as { document: WireDocument }).document;
    const rest = queryAfter(this.#query, last, this.#passed);
    if (rest) [this.#query, this.#passed] = [rest, 0];
  }

  /** Asks for the whole order this time where it can, so that a further break need not start over again. */
  #startOver(): void {
    this.#namesToDrop = new Set(this.#unorderedNames);
    // An ordered field leaves out the documents that lack it, which another branch of an `or` may match.
    if (this.#query.findNearest || hasAlternatives(this.#query.where)) return;
    this.#query = withTotalOrder(this.#query);
    this.#ordered = true;
  }
}

function hasAlternatives(filter: WireFilter | undefined): boolean {
  const composite = filter?.compositeFilter;
  return composite !== undefined && (composite.op === 'OR' || composite.filters.some(hasAlternatives));
}

/** The query for what follows a document, which was its `count`th result. Undefined where no cursor can say that. */
function queryAfter(query: StructuredQuery, last: WireDocument, count: number): StructuredQuery | undefined {
  const orderBy = query.orderBy ?? [];
  if (!orderBy.every(({ field }) => isSelectedWhole(query, field.fieldPath))) return undefined;
  const values = positionOf(last, orderBy);
  if (!values.every(marksPlace)) return undefined;
  const limit = query.limit === undefined ? undefined : query.limit - count;
  return { ...query, startAt: { values, before: false }, offset: undefined, limit };
}

function isSelectedWhole({ select }: StructuredQuery, fieldPath: string): boolean {
  if (!select || fieldPath === NAME_FIELD) return true;
  return select.fields.some((field) => startsWithPath(segmentsOf(fieldPath), segmentsOf(field.fieldPath)));
}

function marksPlace(value: WireValue | undefined): value is WireValue {
  return value !== undefined && Buffer.byteLength(JSON.stringify(value)) < INDEXED_BYTES;
}
