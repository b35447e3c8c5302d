import type { DocumentSnapshot, Listener, QueryListener } from '../listen/listener';
import { listenToDocument, listenToQuery, type DocumentPlan, type ListenerHost, type QueryPlan } from '../listen/live';
import { PollWatcher, type PollOptions, type Reads } from '../listen/poll-watcher';
import type { Watcher, WatchSnapshot, WatchTarget } from '../listen/watcher';
import { Model } from '../model/model';
import { buildQuery, CURSOR_OPTIONS } from '../query/build-query';
import { checkSignal } from '../rest/signal-watch';
import { whenReady } from '../support/eventually';
import { checkOptions } from '../support/options';
import { effectiveOrder } from '../values/query-order';
import type { WireDocument } from '../values/wire';
import { Loader, Skipped, type OnInvalid } from './read/loader';
import { absorb, storedNameOf } from './write/model-refresh';
import { checkBelongs } from '../scope/placement';
import type { RawFind } from './read/queries';
import { Scope } from '../scope/scope';
import type { Session } from '../client/session';

/** How to listen. */
export interface ListenOptions {
  /** With `'throw'`, the default, a document that does not fit ends the listener. */
  onInvalid?: OnInvalid;
  /** Asks again and again instead of being told. Every poll is billed as a whole read. */
  poll?: PollOptions;
  /** Stops the listener. */
  signal?: AbortSignal;
}

const LISTEN_OPTIONS = new Set(['onInvalid', 'poll', 'signal']);
const QUERY_OPTIONS = new Set(['where', 'orderBy', 'limit', 'limitToLast', ...CURSOR_OPTIONS, 'populate', 'onInvalid']);

export function listen<Item, Options>(
  within: Scope<Item>,
  query: Options,
  options: ListenOptions,
): QueryListener<Item, Options> {
  return starting(within, options, 'listen', (scope, host) =>
    listenToQuery(
      host,
      (chosen: Options) =>
        whenReady(scope.session.client.database(), (database) =>
          planQuery(scope, database, chosen as RawFind, options),
        ),
      query,
    ),
  );
}

/** `target` is an id, a model to keep current, or a result of plain data. */
export function listenTo<Item>(
  within: Scope<Item>,
  target: unknown,
  options: ListenOptions,
): Listener<DocumentSnapshot<Item>> {
  return starting(within, options, 'listenTo', (scope, host) =>
    listenToDocument(host, () =>
      whenReady(scope.session.client.database(), (database) => planDocument(scope, database, target, options)),
    ),
  );
}

function starting<Item, L>(
  within: Scope<Item>,
  options: ListenOptions,
  call: string,
  start: (scope: Scope<Item>, host: ListenerHost) => L,
): L {
  try {
    checkOptions(options, LISTEN_OPTIONS, call);
    // A listener outlives any transaction that it is started in.
    return start(new Scope({ ...within, unit: undefined }), hostOf(within.session, options));
  } catch (error) {
    within.session.report(error);
    throw error;
  }
}

function planQuery<Item>(
  scope: Scope<Item>,
  database: string,
  query: RawFind,
  options: ListenOptions,
): QueryPlan<Item> {
  checkOptions(query, QUERY_OPTIONS, 'listen');
  const { target, empty, reversed } = buildQuery(scope.querySource(database), query);
  // The Enterprise edition implies no order, and without a whole one a limit would pick any documents.
  target.structuredQuery.orderBy = effectiveOrder(target.structuredQuery);
  const loader = Loader.of(scope, database, {
    populate: query.populate,
    onInvalid: options.onInvalid ?? query.onInvalid,
  });
  return {
    database,
    target: empty ? undefined : { query: target, reversed },
    async decode(documents) {
      const entries = documents.map((document) => loader.decode(document));
      if (loader.needsFinish) await loader.finish(entries);
      return entries.map((entry) => (entry instanceof Skipped ? entry.error : entry));
    },
  };
}

function planDocument<Item>(
  scope: Scope<Item>,
  database: string,
  target: unknown,
  { onInvalid }: ListenOptions,
): DocumentPlan<Item> {
  const loader = Loader.of(scope, database, { onInvalid });
  if (target instanceof Model && scope.mapping.mapper) {
    const model = target as Model & Item;
    const keepCurrent = async (document: WireDocument): Promise<Item> => {
      await absorb(scope, model, document).catch((error) => loader.skip(error));
      return model;
    };
    return {
      database,
      name: storedNameOf(scope, database, model, 'listenTo'),
      decode: async (document) => (document ? keepCurrent(document) : null),
    };
  }
  const stored = scope.mapping.storedOf(target);
  if (stored) checkBelongs(scope, database, stored.name);
  const name = stored?.name ?? scope.nameOf(database, target);
  return {
    database,
    name,
    decode: async (document) => (await loader.take([name], new Map(document && [[name, { document }]])))[0],
  };
}

function hostOf(session: Session, { poll, signal }: ListenOptions): ListenerHost {
  checkSignal(signal);
  const { client } = session;
  const watcher = poll ? new PollWatcher(countingReads(session), poll) : countingChanges(session);
  return {
    watcher: keepingCacheTrue(session, watcher),
    initialDelayMs: client.transport.retry.initialDelayMs,
    signal,
    report: (error, handled) => session.report(error, handled),
    register(end) {
      client.checkOpen();
      client.listeners.set(end, session);
      return () => void client.listeners.delete(end);
    },
  };
}

/** A watcher that shows each snapshot to `see` before its observer gets it. */
function tapped(source: Watcher, see: (snapshot: WatchSnapshot, first: boolean, target: WatchTarget) => void): Watcher {
  return {
    watch(database, target, observer) {
      let first = true;
      return source.watch(database, target, {
        next(snapshot) {
          see(snapshot, first, target);
          first = false;
          observer.next(snapshot);
        },
        error: (error) => observer.error(error),
        outage: (error) => observer.outage?.(error),
      });
    },
  };
}

function keepingCacheTrue(session: Session, source: Watcher): Watcher {
  const { cache } = session.client;
  return tapped(source, ({ documents, changes }, _first, target) => {
    // A document that is missing from the start comes as no change.
    if ('document' in target && documents.length === 0) cache.drop(target.document);
    for (const { type, document } of changes) {
      if (type === 'removed') cache.drop(document.name);
      else cache.observe(session, document);
    }
  });
}

/** A pushed listener is billed for each document that it is sent, and for one read if it starts with none. */
function countingChanges({ watcher, client: { usage } }: Session): Watcher {
  return tapped(watcher, ({ changes }, first) => {
    usage.reads += Math.max(changes.filter(({ type }) => type !== 'removed').length, Number(first));
  });
}

/** A poll is billed for all that it reads, changed or not. */
function countingReads({ backend, client: { usage } }: Session): Reads {
  return {
    async batchGet(database, request, sink, call) {
      const answer = await backend.batchGet(database, request, sink, call);
      usage.reads += request.names.length;
      return answer;
    },
    async runQuery(database, query, sink, call) {
      let count = 0;
      const answer = await backend.runQuery(database, query, (document, json) => (count++, sink(document, json)), call);
      usage.reads += Math.max(count, 1);
      return answer;
    },
  };
}
