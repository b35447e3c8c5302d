import type { FirestoreError } from '../errors';
import type {
  Aggregation,
  CommitResponse,
  ExplainMetrics,
  QueryTarget,
  WireFields,
  WireWriteResult,
  Write,
} from '../values/wire';
import type { Backend, BackendCall, DocumentSink, ListCall, ListPage, ListRequest, ReadCall } from './backend';
import { BatchGetRead } from './reads/batch-get-read';
import { Call } from './call';
import { refuseInDryRun } from './dry-run';
import { askUntilAnswered } from './object-reader';
import { FEW_ATTEMPTS } from './retry';
import { Route } from './route';
import type { TokenSource } from './token-source';
import type { Transport } from './transport';

// What a plain get does not need is loaded on first use.
const reads = (): typeof import('./reads') => require('./reads') as typeof import('./reads');
const commits = (): typeof import('./writes') => require('./writes') as typeof import('./writes');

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
    return this.#call(database, options, (call) => new (reads().QueryRead)(call, options, query, sink).run());
  }

  aggregate(
    database: string,
    query: QueryTarget,
    aggregations: readonly Aggregation[],
    options: ReadCall,
  ): Promise<{ figures: WireFields; readTime: string | undefined }> {
    return this.#call(database, options, (call) =>
      new (reads().AggregationRead)(call, options, query, aggregations).run(),
    );
  }

  explain(
    database: string,
    query: QueryTarget,
    { analyze }: { analyze: boolean },
    options: ReadCall,
  ): Promise<ExplainMetrics> {
    return this.#call(database, options, (call) => new (reads().ExplainRead)(call, options, query, analyze).run());
  }

  listDocuments(database: string, request: ListRequest, options: ListCall): Promise<ListPage> {
    return this.#call(database, options, (call) => reads().listDocuments(call, request, options));
  }

  commit(
    database: string,
    writes: readonly Write[],
    options: BackendCall & { transaction?: string },
  ): Promise<CommitResponse> {
    return this.#call(database, options, (call) => {
      refuseInDryRun();
      return commits().commit(call, writes, options.transaction);
    });
  }

  batchWrite(
    database: string,
    writes: readonly Write[],
    options: BackendCall,
  ): Promise<(WireWriteResult | FirestoreError)[]> {
    return this.#call(database, options, (call) => {
      refuseInDryRun();
      return commits().batchWrite(call, writes);
    });
  }

  rollback(database: string, transaction: string, options: BackendCall): Promise<void> {
    // The locks expire by themselves, so an outage is not waited out for their sake.
    return this.#call(database, { maxAttempts: FEW_ATTEMPTS, ...options, transaction }, async (call) => {
      await askUntilAnswered(call, { verb: 'rollback', body: JSON.stringify({ transaction }) }, () => true);
    });
  }

  listCollectionIds(database: string, parent: string, options: BackendCall): Promise<string[]> {
    return this.#call(database, options, (call) => reads().listCollectionIds(call, parent));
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
