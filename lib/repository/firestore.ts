import { identityOfAuth } from '../auth/user-identity';
import { AuthError, ModelError, QueryError } from '../errors';
import type { Model, ModelClass } from '../model/model';
import { PathTemplate } from '../model/path-template';
import { isMappedName } from '../model/transformer';
import type { CallOptions } from '../rest/backend';
import { INTERNALS } from '../support/internals';
import { checkOptions, optionNames } from '../support/options';
import { fullName, pathProblem } from '../values/resource-path';
import { Attempts } from '../commit/attempts';
import type { BulkOptions, BulkProgress } from '../commit/bulk';
import { deleteRecursive } from '../verbs/write/bulk-delete';
import { Client, type FirestoreOptions, type Usage } from '../client/client';
import { runAfterwards } from '../commit/commit';
import { PlainCollection } from './plain-collection';
import { PlainMapping, type DocumentData, type PlainDocument } from '../scope/plain-mapping';
import { Repository } from './repository';
import { Scope, type PathParams } from '../scope/scope';
import { Session, sessions } from '../client/session';
import { CALL_OPTIONS } from './base-repository';
import { runTransaction, type TransactionOptions } from '../commit/transaction';
import { UnitOfWork, type Batch, type Transaction } from '../commit/unit-of-work';
import { SCOPE, viewOf } from './view';

const TRANSACTION_OPTIONS = optionNames('readOnly', 'maxAttempts');

/** One Firestore database. It holds no global state, and connects on first use. */
export class Firestore {
  /** @internal */
  static readonly [INTERNALS] = {
    isMappedName,
    stopListeners: (db: Firestore): void => [...db.#session.client.listeners.keys()].forEach((stop) => stop()),
  };

  readonly #session: Session;
  readonly #unsubscribe: (() => void) | undefined;

  constructor(options: FirestoreOptions = {}) {
    const session =
      options instanceof Session
        ? options
        : new Session(new Client(options), options.auth && identityOfAuth(options.auth));
    sessions.set(this, (this.#session = session));
    this.#unsubscribe = options.auth?.onChange(() => {
      session.client.cache.forget(session);
      session.endListeners(
        new AuthError('USER_CHANGED', 'The listener has stopped, because its user signed out or changed. Listen anew.'),
      );
    });
  }

  /** The repository of a model. Throws `ModelError` if the model is faulty. */
  repository<T extends Model>(model: ModelClass<T>, params?: PathParams): Repository<T> {
    return new Repository(this, model, params);
  }

  /** A collection of plain data, which is not checked. Pass ids from users as parameters, never as part of `path`. */
  collection<T = DocumentData>(path: string, params?: PathParams): PlainCollection<T> {
    const template = new PathTemplate(path, (message) => new QueryError(message));
    const scope = new Scope({
      session: this.#session,
      mapping: new PlainMapping(),
      template,
      params: {},
      group: false,
    });
    return new PlainCollection(scope.with(params) as Scope<PlainDocument<T>>);
  }

  /** Queries and listeners across every collection that has the id of the model's own. Its models save back to where they came from. */
  collectionGroup<T extends Model>(model: ModelClass<T>): Repository<T>;
  /** The same for plain data, by the collections' id. */
  collectionGroup<T = DocumentData>(collectionId: string): PlainCollection<T>;
  collectionGroup(model: ModelClass | string): object {
    if (typeof model === 'string' && model.includes('/'))
      throw new QueryError(`A collection group is named by one id, not by the path "${model}".`);
    const store = typeof model === 'string' ? this.collection(model) : this.repository(model);
    return viewOf(store, new Scope({ ...(store[SCOPE] as Scope<unknown>), group: true }));
  }

  /**
   * Runs a callback as one transaction, and again if another writer gets in its way.
   *
   * @example
   * await db.transaction(async (tx) => {
   *   const book = await books.in(tx).getOrFail(id);
   *   book.stock -= 1;
   *   await books.in(tx).save(book);
   * });
   */
  transaction<R>(callback: (tx: Transaction) => R | Promise<R>, options: TransactionOptions = {}): Promise<R> {
    return this.#session.run((database) => {
      checkCallback(callback, 'transaction');
      checkOptions(options, TRANSACTION_OPTIONS, 'transaction');
      return runTransaction(this.#session, database, callback, options);
    });
  }

  /** Commits all that the callback writes through `repository.in(batch)`, atomically. */
  batch<R>(callback: (batch: Batch) => R | Promise<R>, options: CallOptions = {}): Promise<R> {
    return this.#session.run(async (database) => {
      checkCallback(callback, 'batch');
      checkOptions(options, CALL_OPTIONS, 'batch');
      const unit = new UnitOfWork(this.#session, database);
      const result = await unit.attempt(() => callback(unit as Batch), new Attempts(this.#session, options));
      await runAfterwards(unit.pending);
      return result;
    });
  }

  /** The ids of the collections under a document, or at the top of the database. */
  listCollections(documentPath?: string, options: CallOptions = {}): Promise<string[]> {
    const { backend, client } = this.#session;
    return this.#session.run(async (database) => {
      checkOptions(options, CALL_OPTIONS, 'listCollections');
      const problem = documentPath === undefined ? undefined : pathProblem(documentPath, 'document');
      if (problem) throw new QueryError(`Cannot list collections: ${problem}.`);
      const ids = await backend.listCollectionIds(database, fullName(database, documentPath ?? ''), options);
      client.usage.reads++;
      return ids;
    });
  }

  /** Deletes a document or a collection, with everything under it. It is not atomic. */
  deleteRecursive(path: string, options: BulkOptions = {}): Promise<BulkProgress> {
    return this.#session.run((database) => deleteRecursive(this.#session, database, path, options));
  }

  /** The same database as the end user of this ID token, under security rules. It shares the connections, so one per web request is cheap. */
  as(idToken: string): Firestore {
    return new Firestore(this.#session.as(idToken) as FirestoreOptions);
  }

  /** Has `handler` see every failure once, besides its caller; on an `as` view, that view's only. Returns an unsubscribe function. */
  onError(handler: (error: Error) => unknown): () => void {
    checkCallback(handler, 'onError');
    const { errorHandlers } = this.#session;
    errorHandlers.add(handler);
    return () => void errorHandlers.delete(handler);
  }

  /** The reads, writes and deletes so far, those of its `as` views included. */
  usage(): Usage {
    return { ...this.#session.client.usage };
  }

  /** Stops listeners, lets running calls finish, and closes the sockets. On an `as` view it only stops that view's listeners. */
  close(): Promise<void> {
    this.#unsubscribe?.();
    return this.#session.close();
  }
}

function checkCallback(callback: unknown, call: string): void {
  if (typeof callback !== 'function') throw new ModelError(`${call}() takes a function.`);
}
