import type { CallEvent } from '../client/observe/call-event';
import { sessions, type Session } from '../client/session';
import type { Usage } from '../client/usage';
import type { BulkOptions, BulkProgress } from '../commit/bulk';
import type { TransactionOptions } from '../commit/transaction';
import type { Batch, Transaction } from '../commit/unit-of-work';
import type { CallOptions } from '../rest/backend';
import { checkCallback } from '../support/options';
import { queries, writes } from './verbs';

/** The calls on a database as a whole. `Firestore` adds those that make repositories. */
export abstract class FirestoreClient {
  readonly #session: Session;

  /** @internal */
  constructor(session: Session) {
    sessions.set(this, (this.#session = session));
  }

  /**
   * Runs a callback as one transaction, which every repository and collection of this client joins meanwhile. The
   * callback runs again if another writer gets in its way. Inside another `transactional`, it joins that one.
   *
   * @example
   * await db.transactional(async () => {
   *   const book = await books.getOrFail(id);
   *   book.stock -= 1;
   *   await books.save(book);
   * });
   */
  transactional<R>(callback: () => R | Promise<R>, options: TransactionOptions = {}): Promise<R> {
    return writes().runTransactional(this.#session, callback, options);
  }

  /**
   * Runs a callback as a transaction of its own, which only calls through `in(tx)` join.
   *
   * @example
   * await db.transaction(async (tx) => {
   *   const book = await books.in(tx).getOrFail(id);
   *   book.stock -= 1;
   *   await books.in(tx).save(book);
   * });
   */
  transaction<R>(callback: (tx: Transaction) => R | Promise<R>, options: TransactionOptions = {}): Promise<R> {
    return writes().transaction(this.#session, callback, options);
  }

  /** Commits all that the callback writes through `repository.in(batch)`, atomically. */
  batch<R>(callback: (batch: Batch) => R | Promise<R>, options: CallOptions = {}): Promise<R> {
    return writes().batch(this.#session, callback, options);
  }

  /** The ids of the collections under a document, or at the top of the database. */
  listCollections(documentPath?: string, options: CallOptions = {}): Promise<string[]> {
    const session = this.#session.acting.forCall({ operation: 'listCollections' });
    return session.run((database) => queries().listCollections(session, database, documentPath, options));
  }

  /** Deletes a document or a collection, with everything under it. It is not atomic. */
  deleteRecursive(path: string, options: BulkOptions = {}): Promise<BulkProgress> {
    return writes().deleteTree(this.#session, path, options);
  }

  /** Has `handler` see every failure once, besides its caller; on an `as` view, that view's only. Returns an unsubscribe function. */
  onError(handler: (error: Error) => unknown): () => void {
    return subscribe(this.#session.errorHandlers, handler, 'onError');
  }

  /**
   * Tells `handler` of each call that reached the server or failed; on an `as` view, that view's only. Returns an
   * unsubscribe function.
   *
   * @example
   * db.onCall(({ operation, collection, durationMs }) => console.log(operation, collection, durationMs));
   */
  onCall(handler: (event: CallEvent) => unknown): () => void {
    return subscribe(this.#session.callHandlers, handler, 'onCall');
  }

  /** The reads, writes and deletes so far, those of its `as` views included. */
  usage(): Usage {
    return { ...this.#session.client.usage };
  }
}

function subscribe<Handler>(handlers: Set<Handler>, handler: Handler, call: string): () => void {
  checkCallback(handler, call);
  handlers.add(handler);
  return () => void handlers.delete(handler);
}
