import type { Init, PartialWithFieldValue, WithFieldValue } from '../codec/data-types';
import { checkStandardTypes } from '../codec/enterprise';
import { sessions } from '../client/session';
import type { AttemptOptions } from '../commit/attempts';
import type { BulkOptions, BulkProgress } from '../commit/bulk';
import type { Batch, Transaction } from '../commit/unit-of-work';
import { ModelError } from '../errors';
import type { Mapper } from '../model/mapper';
import type { Model, ModelClass } from '../model/model';
import type { Changes } from '../model/tracking';
import type { CallOptions } from '../rest/backend';
import { modelMapping } from '../scope/mapping';
import { Scope, type PathParams } from '../scope/scope';
import type { Id } from '../values/current-user';
import type { PartOf } from '../verbs/read/read-types';
import type { WriteResult } from '../verbs/write/writes';
import type { MergeOptions } from '../write/patch-entries';
import { BaseRepository, type Queued, type QueuedWrites } from './base-repository';
import type { FirestoreClient } from './firestore-client';
import { writes } from './verbs';
import { markOwnMethods, SCOPE, views } from './views';

/** What `set` takes: a model, or data in which a transform may stand for a value. Required fields are checked at run time. */
type SetData<T> = T | WithFieldValue<T> | PartialWithFieldValue<T>;

/** A repository within a transaction or batch, whose writes resolve once they are queued. */
export interface QueuedRepository<T> extends QueuedWrites<T, T> {
  set(id: Id, data: SetData<T>, options?: MergeOptions<T> & CallOptions): Promise<Queued>;
}

/**
 * Reads, writes and listens to the documents of one model. Extend it for methods of your own.
 *
 * @example
 * class Books extends Repository<Book> {
 *   longest() {
 *     return this.findOne({ orderBy: { pages: 'desc' } });
 *   }
 * }
 * const books = new Books(db, Book);
 */
export class Repository<T extends Model> extends BaseRepository<T, T> {
  /** Throws `ModelError` if the model is faulty. */
  constructor(db: FirestoreClient, model: ModelClass<T>, params?: PathParams) {
    super(modelScope(db, model).with(params));
  }

  /**
   * Creates a new model's document, and never overwrites one; or sends what has changed in a loaded model.
   * Returns the model, with its id, `$meta` and server values filled in.
   */
  save<M extends T | PartOf<T>>(model: M, options: CallOptions = {}): Promise<M> {
    return writes().models.save(this[SCOPE].forCall('save'), model as T, options) as Promise<M>;
  }

  /** The same write as `save`. Returns the changes, the results of transforms included. */
  commit(model: T | PartOf<T>, options: CallOptions = {}): Promise<Changes> {
    return writes().models.commit(this[SCOPE].forCall('commit'), model as T, options);
  }

  /** `save(Model.from(init))`. */
  create(init: Init<T>, options: CallOptions = {}): Promise<T> {
    const scope = this[SCOPE];
    let model: T;
    try {
      model = (scope.mapping.mapper as Mapper).build(init, true) as T;
    } catch (error) {
      return scope.forCall('create').run(() => Promise.reject(error));
    }
    // A subclass's own save() serves its create() too.
    return this.save === OWN_SAVE
      ? writes().models.save(scope.forCall('create'), model, options)
      : this.save(model, options);
  }

  /** Creates or replaces a document from data or a whole model, whose own id is ignored; or merges plain data into it. */
  set(id: Id, data: SetData<T>, options: MergeOptions<T> & CallOptions = {}): Promise<WriteResult> {
    return writes().models.set(this[SCOPE].forCall('set'), id, data, options);
  }

  /** Reads a model, lets `change` edit it, and saves it. If another writer came between, all of that runs again. */
  modify(id: Id, change: (model: T) => unknown, options: AttemptOptions = {}): Promise<T> {
    return writes().models.modify(this[SCOPE].forCall('modify'), id, change, options);
  }

  /** Reads a model anew, into the same instance, and drops its pending changes. `NotFoundError` if its document is gone. */
  reload(model: T | PartOf<T>, options: CallOptions = {}): Promise<T> {
    return writes().models.reload(this[SCOPE].forCall('reload'), model as T, options);
  }

  /** Saves each model by itself, in bounded memory. Failures end in one `BulkWriteError`. */
  saveMany(
    models: Iterable<T | PartOf<T>> | AsyncIterable<T | PartOf<T>>,
    options: BulkOptions = {},
  ): Promise<BulkProgress> {
    return writes().models.saveMany(this[SCOPE].forCall('saveMany'), models, options);
  }

  /** A view within a transaction or batch. Its models are updated when the commit succeeds. */
  in(unit: Transaction | Batch): QueuedRepository<T> & this {
    return views().viewAs(this, this[SCOPE].in(unit));
  }
}

markOwnMethods(Repository);

const OWN_SAVE = Repository.prototype.save;

function modelScope<T extends Model>(db: FirestoreClient, model: ModelClass<T>): Scope<T> {
  const session = sessions.get(db);
  if (!session) throw new ModelError('A repository is made with new Repository(db, Model), where db is a Firestore.');
  const mapping = modelMapping(model);
  if (session.client.edition !== 'enterprise') checkStandardTypes(mapping.shape.root, mapping.shape.subject);
  const { template } = mapping.mapper;
  if (!template)
    throw new ModelError(`${model.name} does not say where it is stored. Add @Collection('path') to the class.`);
  return new Scope({ session, mapping, template, params: {}, group: false });
}
