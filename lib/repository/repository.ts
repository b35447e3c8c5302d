import type { Init, PartialWithFieldValue, WithFieldValue } from '../codec/data-types';
import { ModelError } from '../errors';
import type { Mapper } from '../model/mapper';
import { Model, type ModelClass } from '../model/model';
import { trackingOf, type Changes } from '../model/tracking';
import type { CallOptions } from '../rest/backend';
import type { Id } from '../values/current-user';
import { whenReady, type Eventually } from '../support/eventually';
import { CALL_OPTIONS, checkOptions } from '../support/options';
import { fullName } from '../values/resource-path';
import type { MergeOptions } from '../write/patch-entries';
import type { AttemptOptions } from '../commit/attempts';
import { runBulk, type BulkOptions, type BulkProgress } from '../commit/bulk';
import { checkBulk } from '../verbs/write/bulk-delete';
import type { PendingWrite } from '../commit/commit';
import { checkStandardTypes } from '../codec/enterprise';
import type { FirestoreClient } from './firestore-client';
import { modelMapping } from '../scope/mapping';
import { reload } from '../verbs/write/model-refresh';
import { prepareSave } from '../verbs/write/model-save';
import { prepareReplace } from '../verbs/write/replace';
import { modify, MODIFY_OPTIONS } from '../verbs/write/modify';
import { collectionFor, encodeFault } from '../scope/placement';
import type { PartOf } from '../verbs/read/read-types';
import { Scope, type PathParams } from '../scope/scope';
import { sessions } from '../client/session';
import { BaseRepository, type Queued, type QueuedWrites } from './base-repository';
import type { Batch, Transaction } from '../commit/unit-of-work';
import { markOwnMethods, SCOPE, viewAs } from './view';
import { isMerge, prepareMerge, SET_OPTIONS, submit, writeOne, type WriteResult } from '../verbs/write/writes';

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
    return save(this[SCOPE].forCall('save'), model, options);
  }

  /** The same write as `save`. Returns the changes, the results of transforms included. */
  commit(model: T | PartOf<T>, options: CallOptions = {}): Promise<Changes> {
    const scope = this[SCOPE].forCall('commit');
    return scope.run(async (database) => {
      checkOptions(options, CALL_OPTIONS, 'commit');
      const { pending } = await submit(scope, database, options, () =>
        prepareSave(scope, database, model as T, options),
      );
      return pending?.changes() ?? { added: [], updated: [], removed: [] };
    });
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
    return this.save === OWN_SAVE ? save(scope.forCall('create'), model, options) : this.save(model, options);
  }

  /** Creates or replaces a document from data or a whole model, whose own id is ignored; or merges plain data into it. */
  set(id: Id, data: SetData<T>, options: MergeOptions<T> & CallOptions = {}): Promise<WriteResult> {
    const scope = this[SCOPE].forCall('set');
    return writeOne(scope, options, (database) => {
      checkOptions(options, SET_OPTIONS, 'set');
      const isCopy = scope.mapping.storedOf(data) !== undefined;
      const name = fullName(database, `${collectionFor(scope, data, isCopy)}/${scope.resolveId(id, encodeFault)}`);
      return isMerge(options)
        ? prepareMerge(scope, database, name, data, options)
        : prepareReplace(scope, database, name, data, options);
    });
  }

  /** Reads a model, lets `change` edit it, and saves it. If another writer came between, all of that runs again. */
  modify(id: Id, change: (model: T) => unknown, options: AttemptOptions = {}): Promise<T> {
    const scope = this[SCOPE].forCall('modify');
    return scope.run(async (database) => {
      checkOptions(options, MODIFY_OPTIONS, 'modify');
      const { item } = await modify(scope, database, id, options, async (model) => ({
        returned: await change(model),
        prepare: (guarded) => prepareSave(scope, database, model, options, guarded),
      }));
      return item;
    });
  }

  /** Reads a model anew, into the same instance, and drops its pending changes. `NotFoundError` if its document is gone. */
  reload(model: T | PartOf<T>, options: CallOptions = {}): Promise<T> {
    const scope = this[SCOPE].forCall('reload');
    return scope.run(async (database) => {
      checkOptions(options, CALL_OPTIONS, 'reload');
      await reload(scope, database, model as T, options);
      return model as T;
    });
  }

  /** Saves each model by itself, in bounded memory. Failures end in one `BulkWriteError`. */
  saveMany(
    models: Iterable<T | PartOf<T>> | AsyncIterable<T | PartOf<T>>,
    options: BulkOptions = {},
  ): Promise<BulkProgress> {
    const scope = this[SCOPE].forCall('saveMany');
    return scope.run((database) => {
      checkBulk(scope, options, 'saveMany');
      const prepare = (model: unknown): Eventually<PendingWrite | undefined> =>
        prepareSave(scope, database, model as T, { signal: options.signal });
      const isBusy = (model: unknown): boolean => model instanceof Model && trackingOf(model).busy !== undefined;
      return runBulk(scope.session, database, { items: models, prepare, isBusy }, options);
    });
  }

  /** A view within a transaction or batch. Its models are updated when the commit succeeds. */
  in(unit: Transaction | Batch): QueuedRepository<T> & this {
    return viewAs(this, this[SCOPE].in(unit));
  }
}

markOwnMethods(Repository);

const OWN_SAVE = Repository.prototype.save;

function save<T extends Model, M extends T | PartOf<T>>(scope: Scope<T>, model: M, options: CallOptions): Promise<M> {
  return scope.run((database) => {
    checkOptions(options, CALL_OPTIONS, 'save');
    return whenReady(
      submit(scope, database, options, () => prepareSave(scope, database, model as T, options)),
      () => model,
    );
  });
}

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
