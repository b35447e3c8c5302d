import type { Session } from '../client/session';
import { Outage } from '../commit/outage';
import type { BackendCall, DocumentSink, ReadCall } from '../rest/backend';
import { effectiveOrder, positionOf } from '../values/query-order';
import type { QueryTarget, WireDocument, WireValue } from '../values/wire';

const PAGE_DOCUMENTS = 1000;
/** A page ends once it holds this much JSON, so that large documents fit in a small heap. */
const PAGE_CHARACTERS = 4_000_000;
const PAGE_IS_FULL = new Error('The page is full.');

/** Some documents of a query, in its order. */
export interface Page {
  documents: WireDocument[];
  /** Whether more may follow. */
  more: boolean;
  /** A `limit` for the next page that does not ask for, and pay for, more than a page holds. */
  nextLimit: number;
  readTime: string | undefined;
}

export interface PageRequest extends Pick<ReadCall, 'readTime' | 'newTransaction' | 'onTransaction'> {
  limit?: number;
  /** The document that the page follows. */
  after?: Pick<WireDocument, 'name' | 'fields'>;
}

interface PageRange {
  limit?: number;
  after?: string;
  pageSize?: number;
}

/** Reads stored documents for one long-running tool: page by page, as one user, and through outages. */
export class Scanner {
  /** The reads so far, as Firestore bills them. */
  reads = 0;
  readonly #checkUser: () => void;

  constructor(
    readonly session: Session,
    readonly database: string,
    readonly signal?: AbortSignal,
  ) {
    this.#checkUser = session.pinUser();
  }

  /** The options for a request that is made now. */
  call(): BackendCall {
    this.#checkUser();
    return { signal: this.signal, keepsTrying: new Outage().keepsTrying() };
  }

  countReads(count: number): void {
    this.reads += count;
    this.session.client.usage.reads += count;
  }

  /** Those of the named documents that exist. */
  async get(names: string[], call = this.call()): Promise<{ documents: WireDocument[]; readTime: string | undefined }> {
    const documents: WireDocument[] = [];
    const sink = (document: WireDocument): void => void documents.push(document);
    const { readTime } = await this.session.backend.batchGet(this.database, { names }, sink, call);
    this.countReads(names.length);
    return { documents, readTime };
  }

  /** One page. The whole order is always sent, since the Enterprise edition implies none. */
  async page({ parent, structuredQuery }: QueryTarget, request: PageRequest): Promise<Page> {
    const { limit = PAGE_DOCUMENTS, after, ...consistency } = request;
    const orderBy = effectiveOrder(structuredQuery);
    const startAt = after ? { values: positionOf(after, orderBy) as WireValue[] } : undefined;
    const documents: WireDocument[] = [];
    let [characters, lastJson] = [0, '{}'];
    const sink: DocumentSink = (document, json) => {
      if (characters > PAGE_CHARACTERS) throw PAGE_IS_FULL;
      documents.push(document);
      characters += json.length;
      lastJson = json;
    };
    const query = { parent, structuredQuery: { ...structuredQuery, orderBy, startAt, limit } };
    const answer = await this.session.backend
      .runQuery(this.database, query, sink, { ...this.call(), ...consistency })
      .catch((error: unknown) => (error === PAGE_IS_FULL ? undefined : Promise.reject(error)));
    this.countReads(Math.max(1, documents.length));
    const fitting = Math.floor((documents.length * PAGE_CHARACTERS * 0.8) / (characters || 1));
    return {
      documents,
      more: answer === undefined || documents.length === limit,
      nextLimit: Math.max(1, Math.min(PAGE_DOCUMENTS, fitting)),
      readTime: (answer ?? (JSON.parse(lastJson) as { readTime?: string })).readTime,
    };
  }

  /** A query's documents, a page at a time, up to `limit` in all. `after` is a name, for a query in name order. */
  async *pages(target: QueryTarget, range: PageRange = {}): AsyncGenerator<WireDocument[]> {
    const { limit = Infinity, after, pageSize = PAGE_DOCUMENTS } = range;
    const start = after === undefined ? undefined : { name: after };
    let page: Page | undefined;
    for (let left = limit; left > 0 && page?.more !== false; left -= page.documents.length) {
      const size = Math.min(left, pageSize, page?.nextLimit ?? pageSize);
      page = await this.page(target, { limit: size, after: page?.documents.at(-1) ?? start });
      yield page.documents;
    }
  }

  /** How many documents a query finds, counted no further than `upTo`. */
  async count(target: QueryTarget, upTo?: number): Promise<number> {
    const aggregation = { alias: 'count', count: { upTo: upTo?.toString() } };
    const { figures } = await this.session.backend.aggregate(this.database, target, [aggregation], this.call());
    const count = Number(figures.count.integerValue);
    this.countReads(Math.max(1, Math.ceil(count / 1000)));
    return count;
  }
}
