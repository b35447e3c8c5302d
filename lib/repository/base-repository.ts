import { describeValue } from '../codec/kinds';
import type { Path } from '../codec/path-types';
import type { BulkOptions, BulkProgress } from '../commit/bulk';
import { NotFoundError, QueryError } from '../errors';
import type { DocumentSnapshot, Listener, QueryListener } from '../listen/listener';
import type { NumericPath, QueryOptions, Where } from '../query/options';
import type { PathParams, Scope } from '../scope/scope';
import { checkOptions, optionNames } from '../support/options';
import type { Id } from '../values/current-user';
import { formatFieldPath } from '../values/field-path';
import { Ref } from '../values/ref';
import { pathOfName } from '../values/resource-path';
import type { ListenOptions } from '../verbs/listening';
import { fetchDocuments } from '../verbs/read/fetch';
import { Loader, type LoadOptions } from '../verbs/read/loader';
import type { RawFind } from '../verbs/read/queries';
import type {
  AggregateOptions,
  DocumentEvent,
  ExplainOptions,
  Explanation,
  Figures,
  FindOptions,
  Found,
  GetOptions,
  ListenQuery,
  NearestOptions,
  Page,
  PageOptions,
  PartOf,
  ReadCallOptions,
} from '../verbs/read/read-types';
import type { DeleteOptions } from '../verbs/write/delete';
import type { UpdateOptions } from '../verbs/write/patch-writes';
import type { WriteResult } from '../verbs/write/writes';
import type { Patch } from '../write/patch-entries';
import { hydration, listening, queries, writes } from './verbs';
import { enteredScope, markOwnMethods, OWN_SCOPE, SCOPE, views } from './views';

const GET_OPTIONS = optionNames('cache', 'populate', 'onInvalid', 'readTime');
const EXISTS_OPTIONS = optionNames('cache', 'readTime');

/** A mask that leaves out everything: an empty one might pass for none. */
const UNLIKELY_FIELD = 'kindling_no_field';

/** The result of a write in a transaction or batch: it is only queued, so there is no time yet. */
export type Queued = Record<never, never>;

/** How a transaction or batch changes the results of `update` and `delete`. */
export interface QueuedWrites<Item, T> {
  update(id: Id, patch: Patch<T>, options?: UpdateOptions): Promise<Queued>;
  delete(target: Id | Item | PartOf<Item>, options?: DeleteOptions): Promise<Queued>;
}

/** The verbs that repositories and plain collections share. `Item` is what a read gives; paths are those of `T`. */
export abstract class BaseRepository<Item, T> {
  readonly #scope: Scope<Item>;

  /** @internal */
  constructor(scope: Scope<Item>) {
    this.#scope = scope;
  }

  /** @internal */
  get [SCOPE](): Scope<Item> {
    return (enteredScope(this) as Scope<Item> | undefined) ?? this.#scope;
  }

  /** @internal */
  get [OWN_SCOPE](): Scope<unknown> {
    return this.#scope as Scope<unknown>;
  }

  /** The document with this id, or null. */
  get(id: Id, options: GetOptions<T> = {}): Promise<Item | null> {
    const scope = this[SCOPE].forCall('get');
    return scope.run(async (database) => (await load(scope, database, [id], options, 'get'))[0]);
  }

  /** The document with this id, or a `NotFoundError`. */
  getOrFail(id: Id, options: Omit<GetOptions<T>, 'onInvalid'> = {}): Promise<Item> {
    const scope = this[SCOPE].forCall('getOrFail');
    return scope.run(async (database) => {
      const [item] = await load(scope, database, [id], { ...options, onInvalid: 'throw' }, 'getOrFail');
      if (item === null) throw new NotFoundError(`${pathOfName(scope.nameOf(database, id))} does not exist.`);
      return item;
    });
  }

  /** The documents with these ids, in that order, with null for a missing one. One request. */
  getMany(ids: readonly Id[], options: GetOptions<T> = {}): Promise<(Item | null)[]> {
    const scope = this[SCOPE].forCall('getMany');
    return scope.run((database) => load(scope, database, ids, options, 'getMany'));
  }

  /** Whether there is a document with this id. Its fields are fetched only for the cache. */
  exists(id: Id, options: Pick<GetOptions<T>, 'cache' | keyof ReadCallOptions> = {}): Promise<boolean> {
    const scope = this[SCOPE].forCall('exists');
    return scope.run(async (database) => {
      checkOptions(options, EXISTS_OPTIONS, 'exists');
      const { shape, mapper } = scope.mapping;
      const name = scope.nameOf(database, id);
      const mask = options.cache ? undefined : [formatFieldPath([shape.discriminator?.stored ?? UNLIKELY_FIELD])];
      const found = (await fetchDocuments(scope, database, [name], options, mask)).get(name);
      return found !== undefined && mapper?.accepts(found.document) !== false;
    });
  }

  /**
   * The documents that match.
   *
   * @example
   * await books.find({ where: { pages: gte(400) }, orderBy: { pages: 'desc' }, limit: 10 });
   */
  find<Selected extends Path<T> = never>(options: FindOptions<T, Selected> = {}): Promise<Found<Item, Selected>[]> {
    const scope = this[SCOPE].forCall('find');
    return scope.run((database) => queries().find(scope, database, options as RawFind)) as Promise<
      Found<Item, Selected>[]
    >;
  }

  /** The first document that `find` would give, or null. */
  findOne<Selected extends Path<T> = never>(
    options: FindOptions<T, Selected> = {},
  ): Promise<Found<Item, Selected> | null> {
    const scope = this[SCOPE].forCall('findOne');
    return scope.run((database) => queries().findOne(scope, database, options as RawFind)) as Promise<Found<
      Item,
      Selected
    > | null>;
  }

  /** The documents that match, one by one, in constant memory. `timeoutMs` is the longest wait for the next one. */
  stream<Selected extends Path<T> = never>(
    options: FindOptions<T, Selected> = {},
  ): AsyncIterableIterator<Found<Item, Selected>> {
    return queries().iterate(this[SCOPE], 'stream', (scope) =>
      queries().stream(scope, options as RawFind),
    ) as AsyncIterableIterator<Found<Item, Selected>>;
  }

  /** One page of the documents that match. Pass its `next` as `after`, with the same `where` and `orderBy`. */
  page<Selected extends Path<T> = never>(options: PageOptions<T, Selected>): Promise<Page<Found<Item, Selected>>> {
    const scope = this[SCOPE].forCall('page');
    return scope.run((database) => queries().page(scope, database, options as RawFind)) as Promise<
      Page<Found<Item, Selected>>
    >;
  }

  /** How many documents match, counted on the server. */
  count(options: QueryOptions<T> & ReadCallOptions = {}): Promise<number> {
    const scope = this[SCOPE].forCall('count');
    return scope.run((database) => queries().count(scope, database, options as RawFind));
  }

  /**
   * Figures worked out on the server. Each is over all the matching documents that have its own field.
   *
   * @example
   * const { count, sum } = await books.aggregate({ count: true, sum: ['pages'] });
   */
  aggregate<Count extends boolean = false, Sum extends NumericPath<T> = never, Average extends NumericPath<T> = never>(
    options: AggregateOptions<T, Count, Sum, Average>,
  ): Promise<Figures<T, Count, Sum, Average>> {
    const scope = this[SCOPE].forCall('aggregate');
    return scope.run((database) => queries().aggregate(scope, database, options)) as Promise<
      Figures<T, Count, Sum, Average>
    >;
  }

  /** The documents whose vectors are nearest to one, nearest first. The field needs a vector index. */
  nearest(options: NearestOptions<T>): Promise<{ model: Item; distance: number }[]> {
    const scope = this[SCOPE].forCall('nearest');
    return scope.run((database) => queries().nearest(scope, database, options));
  }

  /**
   * The indexes that a `find` would use and, with `analyze`, what it costs.
   *
   * @example
   * const { indexesUsed } = await books.explain({ where: { pages: gte(400) } });
   */
  explain<Selected extends Path<T> = never>(
    query: FindOptions<T, Selected> = {},
    options: ExplainOptions = {},
  ): Promise<Explanation> {
    const scope = this[SCOPE].forCall('explain');
    return scope.run((database) => queries().explain(scope, database, query as RawFind, options));
  }

  /** The id of every document, and of every missing one that has subcollections. It needs the server's rights. */
  listIds(options: ReadCallOptions = {}): AsyncIterableIterator<string> {
    return queries().iterate(this[SCOPE], 'listIds', (scope) => queries().listIds(scope, options));
  }

  /** Text for an outside cache: the document as last stored, with its `@Exclude`d fields and without unsaved edits. */
  dehydrate(item: Item): string {
    return hydration().dehydrate(this[SCOPE], item);
  }

  /**
   * Maps a document that is at hand, without a read: the text of `dehydrate`, a REST document, or a snapshot of Google's
   * server SDK. The result can be saved. Null for a snapshot that does not exist.
   */
  hydrate(source: string | object): Promise<Item | null> {
    const scope = this[SCOPE].forCall('hydrate');
    return scope.run((database) => hydration().hydrate(scope, database, source));
  }

  /**
   * Maps a trigger's event, without a read: that of firebase-functions v2, a raw CloudEvent, or both arguments of a
   * handler in v1. `after` can be saved.
   *
   * @example
   * const { kind, before, after, changes } = await books.fromEvent(event);
   */
  fromEvent(event: object, context?: object): Promise<DocumentEvent<Item>> {
    const scope = this[SCOPE].forCall('fromEvent');
    return scope.run((database) => hydration().fromEvent(scope, database, event, context));
  }

  /** A reference to the document with this id. Nothing is read. */
  ref(id: Id): Ref<Item> {
    const scope = this[SCOPE];
    return new Ref(`${scope.collectionPath()}/${scope.resolveId(id)}`, scope.session.client.knownDatabase());
  }

  /**
   * Changes some fields of an existing document, without reading it. `undefined` leaves a field alone.
   *
   * @example
   * await books.update(id, { 'stock.count': decrement(1), tags: arrayUnion('classic') });
   */
  update(id: Id, patch: Patch<T>, options: UpdateOptions = {}): Promise<WriteResult> {
    return writes().update(this[SCOPE].forCall('update'), id, patch, options);
  }

  /** Deletes a document, but not its subcollections. A missing one is no error, unless `mustExist` says so. */
  delete(target: Id | Item | PartOf<Item>, options: DeleteOptions = {}): Promise<WriteResult> {
    return writes().deleteOne(this[SCOPE].forCall('delete'), target, options);
  }

  /** Deletes the documents that match, each by itself. Failures end in one `BulkWriteError`. */
  deleteMany(criteria: { where: Where<T> } | { all: true }, options: BulkOptions = {}): Promise<BulkProgress> {
    const scope = this[SCOPE].forCall('deleteMany');
    return scope.run((database) => writes().deleteMany(scope, database, criteria, options));
  }

  /** The documents that match, and then every change to them, as it happens. */
  listen(query: ListenQuery<T> = {}, options: ListenOptions = {}): QueryListener<Item, ListenQuery<T>> {
    return listening().listen(this[SCOPE], query, options);
  }

  /** One document, and then every change to it. Given a model, it keeps that instance current and spares its unsaved edits. */
  listenTo(target: Id | Item, options: ListenOptions = {}): Listener<DocumentSnapshot<Item>> {
    return listening().listenTo(this[SCOPE], target, options);
  }

  /** A view with path parameters bound. */
  with(params: PathParams): this {
    return views().viewAt(this, this[SCOPE].with(params), Object.keys(params ?? {}).length === 0);
  }

  /** A view of another collection. Pass ids from users as parameters, never as part of `path`. */
  at(path: string, params?: PathParams): this {
    return views().viewAt(this, this[SCOPE].at(path, params));
  }

  /** A view that acts as the end user of this ID token, under security rules. */
  as(idToken: string): this {
    return views().viewAs(this, this[SCOPE].as(idToken));
  }
}

markOwnMethods(BaseRepository);

function load<Item>(
  scope: Scope<Item>,
  database: string,
  ids: readonly Id[],
  options: LoadOptions,
  call: string,
): Promise<(Item | null)[]> {
  checkOptions(options, GET_OPTIONS, call);
  if (!Array.isArray(ids)) throw new QueryError(`${call}() takes an array of ids, not ${describeValue(ids)}.`);
  return Loader.of(scope, database, options).load([...ids].map((id) => scope.nameOf(database, id)));
}
