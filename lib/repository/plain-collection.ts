import type { PartialWithFieldValue, WithFieldValue } from '../codec/data-types';
import { describeValue, isDataObject } from '../codec/kinds';
import { EncodeError, ModelError, NotFoundError } from '../errors';
import { metaOf } from '../model/model';
import type { CallOptions } from '../rest/backend';
import type { Id } from '../values/current-user';
import { CALL_OPTIONS, checkOptions, optionNames } from '../support/options';
import { lastId, pathOfName } from '../values/resource-path';
import type { MergeOptions } from '../write/patch-entries';
import type { AttemptOptions } from '../commit/attempts';
import { runBulk, type BulkOptions, type BulkProgress } from '../commit/bulk';
import { checkBulk } from '../verbs/write/bulk-delete';
import { Loader } from '../verbs/read/loader';
import { modify, MODIFY_OPTIONS } from '../verbs/write/modify';
import { checkBelongs, encodeFault } from '../scope/placement';
import {
  PlainMapping,
  type Converter,
  type DocumentData,
  type PlainDocument,
  type StandardSchema,
} from '../scope/plain-mapping';
import {
  mappingOf,
  planEdit,
  prepareCreate,
  prepareWhole,
  type PlainScope,
  type PlainWrite,
} from '../verbs/write/plain-writes';
import { Scope } from '../scope/scope';
import { BaseRepository, type Queued, type QueuedWrites } from './base-repository';
import type { Batch, Transaction } from '../commit/unit-of-work';
import { markOwnMethods, SCOPE, viewAs } from './view';
import { isMerge, prepareMerge, SET_OPTIONS, submit, writeOne, type WriteResult } from '../verbs/write/writes';

const CREATE_OPTIONS = optionNames('id');

type Whole<Input> = Input | WithFieldValue<Input>;
type Merging<Stored> = MergeOptions<Stored> & CallOptions & ({ merge: true } | { mergeFields: readonly unknown[] });
type QueuedDocument<T> = Pick<PlainDocument<T>, 'id' | 'path' | 'data'>;

/** A plain collection within a transaction or batch, whose writes resolve once they are queued. */
export interface QueuedCollection<App, Stored, Input> extends QueuedWrites<PlainDocument<App>, Stored> {
  create(data: Whole<Input>, options?: CallOptions & { id?: Id }): Promise<QueuedDocument<Whole<Input>>>;
  set(id: Id, data: Whole<Input>, options?: MergeOptions<Stored> & CallOptions): Promise<Queued>;
  set(id: Id, data: PartialWithFieldValue<Input>, options: Merging<Stored>): Promise<Queued>;
  modify(
    id: Id,
    change: (data: App, document: PlainDocument<App>) => unknown,
    options?: AttemptOptions,
  ): Promise<QueuedDocument<App>>;
}

/** A collection of plain data. Reads give `App`, whole writes take `Input`, and patches and filters are in `Stored`. */
export class PlainCollection<App = DocumentData, Stored = App, Input = App> extends BaseRepository<
  PlainDocument<App>,
  Stored
> {
  /** The same collection, through a converter of the official SDK's shape. */
  withConverter<NewApp, NewStored = DocumentData>(
    converter: Converter<NewApp, NewStored>,
  ): PlainCollection<NewApp, NewStored> {
    if (typeof converter?.toFirestore !== 'function' || typeof converter.fromFirestore !== 'function') {
      throw new ModelError('A converter needs two functions: { toFirestore, fromFirestore }.');
    }
    const scope = scopeOf(this);
    return remapped(scope, new PlainMapping(mappingOf(scope).schema, converter as Converter<unknown, unknown>));
  }

  /** The same collection under a Standard Schema. Reads are parsed; whole writes are checked, and stored as given. */
  withSchema<In, Out>(schema: StandardSchema<In, Out>): PlainCollection<Out, In, In> {
    if (typeof schema?.['~standard']?.validate !== 'function')
      throw new ModelError("withSchema() takes a Standard Schema, such as zod's or valibot's.");
    const scope = scopeOf(this);
    if (mappingOf(scope).converter)
      throw new ModelError('A schema describes what is stored, so withSchema() comes before withConverter().');
    return remapped(scope, new PlainMapping(schema));
  }

  /** Creates a document, under a random id unless one is given, and never overwrites one. */
  create(data: Whole<Input>, options: CallOptions & { id?: Id } = {}): Promise<PlainDocument<App>> {
    const scope = scopeOf(this).forCall('create');
    return scope.run(async (database) => {
      checkOptions(options, CREATE_OPTIONS, 'create');
      const { pending } = await submit(scope, database, options, () =>
        prepareCreate(scope, database, data, options.id),
      );
      return resultOf<App>(scope, pending, data);
    });
  }

  /** Creates or replaces a document. */
  set(id: Id, data: Whole<Input>, options?: MergeOptions<Stored> & CallOptions): Promise<WriteResult>;
  /** Merges data into a document, which is created if need be. */
  set(id: Id, data: PartialWithFieldValue<Input>, options: Merging<Stored>): Promise<WriteResult>;
  set(id: Id, data: unknown, options: MergeOptions<Stored> & CallOptions = {}): Promise<WriteResult> {
    const scope = scopeOf(this).forCall('set');
    return writeOne(scope, options, (database) => {
      checkOptions(options, SET_OPTIONS, 'set');
      const name = scope.nameOf(database, id, encodeFault);
      if (!isMerge(options)) return prepareWhole(scope, database, name, data);
      const { signal, timeoutMs, ...merge } = options;
      return prepareMerge(scope, database, name, mappingOf(scope).toStored(data, merge), merge);
    });
  }

  /** Reads a document, lets `change` edit its data in place, and sends the difference. If another writer came between, all of that runs again. */
  modify(
    id: Id,
    change: (data: App, document: PlainDocument<App>) => unknown,
    options: AttemptOptions = {},
  ): Promise<PlainDocument<App>> {
    const scope = scopeOf(this).forCall('modify');
    return scope.run(async (database) => {
      checkOptions(options, MODIFY_OPTIONS, 'modify');
      const { item, pending } = await modify(scope, database, id, options, (read, stored) =>
        planEdit(scope, database, read, stored, change),
      );
      return pending ? resultOf<App>(scope, pending, item.data) : (item as PlainDocument<App>);
    });
  }

  /** Reads a result anew, into the same object. `NotFoundError` if its document is gone. */
  reload(document: PlainDocument<App>, options: CallOptions = {}): Promise<PlainDocument<App>> {
    const scope = scopeOf(this).forCall('reload');
    return scope.run(async (database) => {
      checkOptions(options, CALL_OPTIONS, 'reload');
      const name = scope.mapping.storedOf(document)?.name;
      if (name === undefined) throw new ModelError('reload() takes a result of a read. For an id, use get().');
      checkBelongs(scope, database, name);
      const [fresh] = await Loader.of(scope, database, options).load([name]);
      if (!fresh) throw new NotFoundError(`${pathOfName(name)} does not exist.`);
      return mappingOf(scope).replace(document, fresh);
    });
  }

  /** Creates a document for each entry, as `create` does, in bounded memory. Failures end in one `BulkWriteError`. */
  saveMany(
    entries: Iterable<{ id?: Id; data: Whole<Input> }> | AsyncIterable<{ id?: Id; data: Whole<Input> }>,
    options: BulkOptions = {},
  ): Promise<BulkProgress> {
    const scope = scopeOf(this).forCall('saveMany');
    return scope.run((database) => {
      checkBulk(scope, options, 'saveMany');
      const prepare = (entry: unknown): Promise<PlainWrite> => {
        if (isDataObject(entry) && Object.keys(entry).every((key) => ENTRY_KEYS.has(key)))
          return prepareCreate(scope, database, entry.data, entry.id);
        throw new EncodeError(
          `saveMany() on plain data takes entries of { id?, data }, not ${describeValue(entry)} of another form.`,
        );
      };
      return runBulk(scope.session, database, { items: entries, prepare }, options);
    });
  }

  /** A view within a transaction or batch. */
  in(unit: Transaction | Batch): QueuedCollection<App, Stored, Input> & this {
    return viewAs(this, this[SCOPE].in(unit)) as QueuedCollection<App, Stored, Input> & this;
  }
}

markOwnMethods(PlainCollection);

/** Those of a result, so that one collection's results can be copied into another. */
const ENTRY_KEYS = new Set(['id', 'data', 'path', 'createTime', 'updateTime']);

function scopeOf(collection: { [SCOPE]: unknown }): PlainScope {
  return collection[SCOPE] as PlainScope;
}

function remapped<App, Stored, Input>(scope: PlainScope, mapping: PlainMapping): PlainCollection<App, Stored, Input> {
  return new PlainCollection(new Scope({ ...scope, mapping }) as Scope<PlainDocument<App>>);
}

/** What a write gives: the document as it would be read or, while the write is only queued, what is known of it. */
async function resultOf<App>(
  scope: PlainScope,
  { name, document }: PlainWrite,
  data: unknown,
): Promise<PlainDocument<App>> {
  if (!document) return { id: lastId(name), path: pathOfName(name), data } as PlainDocument<App>;
  const mapping = mappingOf(scope);
  try {
    const item = mapping.decode(document);
    await mapping.verify?.(item);
    return item as PlainDocument<App>;
  } catch (error) {
    // The write is stored, so this failure must not pass for its own.
    scope.session.report(error, false);
    return { ...metaOf(document), data: data as App };
  }
}
