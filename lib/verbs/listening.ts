import type { DocumentSnapshot, Listener, QueryListener } from '../listen/listener';
import { listenToDocument, listenToQuery, type DocumentPlan, type QueryPlan } from '../listen/live';
import type { PollOptions } from '../listen/poll-watcher';
import { Model } from '../model/model';
import { buildQuery, CURSOR_OPTIONS } from '../query/build-query';
import { checkBelongs } from '../scope/placement';
import { Scope } from '../scope/scope';
import { outsideTransaction } from '../support/async-context';
import { whenReady } from '../support/eventually';
import { checkOptions } from '../support/options';
import { withTotalOrder } from '../values/query-order';
import type { WireDocument } from '../values/wire';
import { ListenerCall } from './listener-call';
import { Loader, Skipped, type OnInvalid } from './read/loader';
import type { RawFind } from './read/queries';
import { absorb, storedNameOf } from './write/model-refresh';

/** How to listen. */
export interface ListenOptions {
  /** With `'throw'`, the default, a document that does not fit ends the listener. */
  onInvalid?: OnInvalid;
  /** Reads at intervals, instead of having changes pushed. Every poll is billed as a whole read. */
  poll?: PollOptions;
  /** Stops the listener. */
  signal?: AbortSignal;
}

const LISTEN_OPTIONS = new Set(['onInvalid', 'poll', 'signal']);
const QUERY_OPTIONS = new Set(['where', 'orderBy', 'limit', 'limitToLast', ...CURSOR_OPTIONS, 'populate', 'onInvalid']);

/** Starts a listener on a query. */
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

/** Starts a listener on one document. `target` is an id, a model to keep current, or a result of plain data. */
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
  operation: string,
  start: (scope: Scope<Item>, host: ListenerCall) => L,
): L {
  // A listener outlives any transaction that it is started in, whether that was named with `in` or not.
  const scope = outsideTransaction(() => new Scope({ ...within, unit: undefined }).forCall(operation, true));
  try {
    checkOptions(options, LISTEN_OPTIONS, operation);
    return start(scope, new ListenerCall(scope.session, options));
  } catch (error) {
    scope.session.fail(error);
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
  const ordered = { ...target, structuredQuery: withTotalOrder(target.structuredQuery) };
  const idsAsText = scope.session.client.edition === 'enterprise';
  const loader = Loader.of(scope, database, {
    populate: query.populate,
    onInvalid: options.onInvalid ?? query.onInvalid,
  });
  return {
    database,
    target: empty ? undefined : { query: ordered, reversed, idsAsText },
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
