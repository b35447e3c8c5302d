import type { PartialWithFieldValue, WithFieldValue } from '../codec/data-types';
import type { AttemptOptions } from '../commit/attempts';
import type { BulkOptions, BulkProgress } from '../commit/bulk';
import type { Batch, Transaction } from '../commit/unit-of-work';
import { ModelError } from '../errors';
import type { CallOptions } from '../rest/backend';
import {
  PlainMapping,
  type Converter,
  type DocumentData,
  type PlainDocument,
  type StandardSchema,
} from '../scope/plain-mapping';
import { Scope } from '../scope/scope';
import type { Id } from '../values/current-user';
import type { PlainScope } from '../verbs/write/plain-writes';
import type { WriteResult } from '../verbs/write/writes';
import type { MergeOptions } from '../write/patch-entries';
import { BaseRepository, type Queued, type QueuedWrites } from './base-repository';
import { writes } from './verbs';
import { markOwnMethods, SCOPE, views } from './views';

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
    return remapped(
      scope,
      new PlainMapping((scope.mapping as PlainMapping).schema, converter as Converter<unknown, unknown>),
    );
  }

  /** The same collection under a Standard Schema. Reads are parsed; whole writes are checked, and stored as given. */
  withSchema<In, Out>(schema: StandardSchema<In, Out>): PlainCollection<Out, In, In> {
    if (typeof schema?.['~standard']?.validate !== 'function')
      throw new ModelError("withSchema() takes a Standard Schema, such as zod's or valibot's.");
    const scope = scopeOf(this);
    if ((scope.mapping as PlainMapping).converter)
      throw new ModelError('A schema describes what is stored, so withSchema() comes before withConverter().');
    return remapped(scope, new PlainMapping(schema));
  }

  /** Creates a document, under a random id unless one is given, and never overwrites one. */
  create(data: Whole<Input>, options: CallOptions & { id?: Id } = {}): Promise<PlainDocument<App>> {
    return writes().plain.create(scopeOf(this).forCall('create'), data, options);
  }

  /** Creates or replaces a document. */
  set(id: Id, data: Whole<Input>, options?: MergeOptions<Stored> & CallOptions): Promise<WriteResult>;
  /** Merges data into a document, which is created if need be. */
  set(id: Id, data: PartialWithFieldValue<Input>, options: Merging<Stored>): Promise<WriteResult>;
  set(id: Id, data: unknown, options: MergeOptions<Stored> & CallOptions = {}): Promise<WriteResult> {
    return writes().plain.set(scopeOf(this).forCall('set'), id, data, options);
  }

  /** Reads a document, lets `change` edit its data in place, and sends the difference. If another writer came between, all of that runs again. */
  modify(
    id: Id,
    change: (data: App, document: PlainDocument<App>) => unknown,
    options: AttemptOptions = {},
  ): Promise<PlainDocument<App>> {
    return writes().plain.modify(scopeOf(this).forCall('modify'), id, change, options);
  }

  /** Reads a result anew, into the same object. `NotFoundError` if its document is gone. */
  reload(document: PlainDocument<App>, options: CallOptions = {}): Promise<PlainDocument<App>> {
    return writes().plain.reload(scopeOf(this).forCall('reload'), document, options);
  }

  /** Creates a document for each entry, as `create` does, in bounded memory. Failures end in one `BulkWriteError`. */
  saveMany(
    entries: Iterable<{ id?: Id; data: Whole<Input> }> | AsyncIterable<{ id?: Id; data: Whole<Input> }>,
    options: BulkOptions = {},
  ): Promise<BulkProgress> {
    return writes().plain.saveMany(scopeOf(this).forCall('saveMany'), entries, options);
  }

  /** A view within a transaction or batch. */
  in(unit: Transaction | Batch): QueuedCollection<App, Stored, Input> & this {
    return views().viewAs(this, this[SCOPE].in(unit)) as QueuedCollection<App, Stored, Input> & this;
  }
}

markOwnMethods(PlainCollection);

function scopeOf(collection: { [SCOPE]: unknown }): PlainScope {
  return collection[SCOPE] as PlainScope;
}

function remapped<App, Stored, Input>(scope: PlainScope, mapping: PlainMapping): PlainCollection<App, Stored, Input> {
  return new PlainCollection(new Scope({ ...scope, mapping }) as Scope<PlainDocument<App>>);
}
