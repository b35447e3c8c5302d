import type { FirestoreError } from '../errors';
import type { Aggregation, CommitResponse, QueryTarget, WireFields, WireWriteResult, Write } from '../values/wire';
import { AggregationRead } from './aggregation-read';
import type { Backend, CallOptions, DocumentSink, ReadCall } from './backend';
import { BatchGetRead } from './batch-get-read';
import { Call } from './call';
import type { JsonObject } from './json';
import { ObjectReader } from './object-reader';
import { QueryRead } from './query-read';
import { Route } from './route';
import { unreadableAnswer } from './status-error';
import type { TokenSource } from './token-source';
import type { Transport } from './transport';
import { batchWrite, commit } from './writes';

const COLLECTION_PAGE_SIZE = 300;

// By transport, so that the backends of one client, one for each end user, share the work.
const routes = new WeakMap<Transport, Route>();

/** Firestore's REST API, as one identity. */
export class RestBackend implements Backend {
  readonly #transport: Transport;
  readonly #tokens: TokenSource;

  constructor(transport: Transport, tokens: TokenSource) {
    this.#transport = transport;
    this.#tokens = tokens;
  }

  batchGet(
    database: string,
    request: { names: readonly string[]; mask?: readonly string[] },
    sink: DocumentSink,
    options: ReadCall,
  ): Promise<{ readTime: string | undefined }> {
    return this.#call(database, options, (call) => new BatchGetRead(call, options, request, sink).run());
  }

  runQuery(
    database: string,
    query: QueryTarget,
    sink: DocumentSink,
    options: ReadCall,
  ): Promise<{ readTime: string | undefined; skipped: number }> {
    return this.#call(database, options, (call) => new QueryRead(call, options, query, sink).run());
  }

  aggregate(
    database: string,
    query: QueryTarget,
    aggregations: readonly Aggregation[],
    options: ReadCall,
  ): Promise<{ figures: WireFields; readTime: string | undefined }> {
    return this.#call(database, options, (call) => new AggregationRead(call, options, query, aggregations).run());
  }

  commit(
    database: string,
    writes: readonly Write[],
    options: CallOptions & { transaction?: string },
  ): Promise<CommitResponse> {
    return this.#call(database, options, (call) => commit(call, writes, options.transaction));
  }

  batchWrite(
    database: string,
    writes: readonly Write[],
    options: CallOptions,
  ): Promise<(WireWriteResult | FirestoreError)[]> {
    return this.#call(database, options, (call) => batchWrite(call, writes));
  }

  rollback(database: string, transaction: string, options: CallOptions): Promise<void> {
    return this.#call(database, { ...options, transaction }, async (call) => {
      await repeatable(call, 'rollback', undefined, { transaction }, () => true);
    });
  }

  listCollectionIds(database: string, parent: string, options: CallOptions): Promise<string[]> {
    return this.#call(database, options, async (call) => {
      const ids: string[] = [];
      let pageToken: string | undefined;
      do {
        const request = { pageSize: COLLECTION_PAGE_SIZE, pageToken };
        const page = await repeatable<CollectionPage>(call, 'listCollectionIds', parent, request, isCollectionPage);
        if (pageToken && page.nextPageToken === pageToken) throw unreadableAnswer('its pages do not advance');
        for (const id of page.collectionIds ?? []) ids.push(id);
        pageToken = page.nextPageToken;
        call.progress();
      } while (pageToken);
      return ids;
    });
  }

  async #call<T>(database: string, options: ReadCall, work: (call: Call) => Promise<T>): Promise<T> {
    let route = routes.get(this.#transport);
    if (route?.database !== database) routes.set(this.#transport, (route = new Route(database)));
    const call = new Call(this.#transport, this.#tokens, route, options);
    try {
      return await work(call);
    } finally {
      call.finish();
    }
  }
}

interface CollectionPage {
  collectionIds?: string[];
  nextPageToken?: string;
}

function isCollectionPage({ collectionIds = [], nextPageToken = '' }: JsonObject): boolean {
  return Array.isArray(collectionIds) && [...collectionIds, nextPageToken].every((text) => typeof text === 'string');
}

/** Sends a request that does no harm twice, until it is answered. */
async function repeatable<T>(
  call: Call,
  verb: string,
  parent: string | undefined,
  request: JsonObject,
  isComplete: (answer: JsonObject) => boolean,
): Promise<T> {
  for (;;) {
    const reader = new ObjectReader<T>(call, isComplete);
    const failure = await call.send(verb, parent, JSON.stringify(request), reader);
    if (!failure) return reader.value;
    if (!failure.transient) throw failure.error;
    await call.backOff(failure);
  }
}
