import { identityOfAuth } from '../auth/user-identity';
import { Client } from '../client/client';
import type { FirestoreOptions } from '../client/options';
import { Session } from '../client/session';
import { AuthError, QueryError } from '../errors';
import type { Model, ModelClass } from '../model/model';
import { PathTemplate } from '../model/path-template';
import { isMappedName } from '../model/transformer';
import { PlainMapping, type DocumentData, type PlainDocument } from '../scope/plain-mapping';
import { Scope, type PathParams } from '../scope/scope';
import { INTERNALS } from '../support/internals';
import { FirestoreClient } from './firestore-client';
import { PlainCollection } from './plain-collection';
import { Repository } from './repository';
import { SCOPE, views } from './views';

/** One Firestore database. It holds no global state, and connects on first use. */
export class Firestore extends FirestoreClient {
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
    super(session);
    this.#session = session;
    this.#unsubscribe = session.user?.onSwitch?.(() => {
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
    return views().viewAs(store, new Scope({ ...(store[SCOPE] as Scope<unknown>), group: true }));
  }

  /** The same database as the end user of this ID token, under security rules. It shares the connections, so one per web request is cheap. */
  as(idToken: string): Firestore {
    return new Firestore(this.#session.as(idToken) as FirestoreOptions);
  }

  /** Stops listeners, lets running calls finish, and closes the sockets. On an `as` view it only stops that view's listeners. */
  close(): Promise<void> {
    this.#unsubscribe?.();
    return this.#session.close();
  }
}
