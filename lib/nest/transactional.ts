import { sessions, type Session } from '../client/session';
import { runTransactional } from '../commit/ambient-transaction';
import { ModelError, type Firestore } from '../index';
import { connectionName } from './tokens';

type AsyncMethod = (...args: never[]) => Promise<unknown>;

/** The clients of the running applications, by connection name. A test's stand-in has no session. */
const connections = new Map<string, (Session | undefined)[]>();

/** Makes a client known to `@Transactional` under a connection's name. Returns the function that undoes it. */
export function registerConnection(name: string, db: Firestore): () => void {
  const session = sessions.get(db);
  const known = connections.get(name) ?? [];
  session?.client.connectionNames.add(name);
  connections.set(name, known);
  known.push(session);
  let registered = true;
  return () => {
    if (registered) known.splice(known.indexOf(session), 1);
    registered = false;
  };
}

/**
 * Runs an async method as `db.transactional()` does: every repository call that it makes, through other providers too,
 * joins one transaction. The method runs again if another writer gets in its way.
 *
 * @example
 * `@Transactional() async order(id: string) { await this.stock.take(id); await this.orders.create({ id }); }`
 */
export function Transactional(
  connection?: string,
): <Method extends AsyncMethod>(
  target: object,
  key: string | symbol,
  descriptor: TypedPropertyDescriptor<Method>,
) => void {
  const name = connectionName(connection);
  return (_target, key, descriptor) => {
    const method = descriptor?.value;
    if (typeof method !== 'function')
      throw new ModelError(`@Transactional() goes on a method, which ${String(key)} is not.`);
    // A proxy keeps the method's name and length, and whatever other decorators have put on it.
    const wrapper = new Proxy(method, {
      apply: (_, self, args) => inTransaction(name, () => Reflect.apply(method, self, args) as Promise<unknown>),
    });
    // Nest's decorators keep their metadata by function.
    for (const metadataKey of Reflect.getOwnMetadataKeys(method))
      Reflect.defineMetadata(metadataKey, Reflect.getOwnMetadata(metadataKey, method), wrapper);
    descriptor.value = wrapper;
  };
}

function inTransaction(name: string, callback: () => Promise<unknown>): Promise<unknown> {
  const known = connections.get(name) ?? [];
  if (known.length === 0) {
    const message = `@Transactional() needs the connection "${name}", which is not set up. Import FirestoreModule.forRoot() with that name, or none for "default".`;
    return Promise.reject(new ModelError(message));
  }
  // Where several applications share a process, as in tests, the first call shows whose client is meant.
  return runTransactional((known.length === 1 && known[0]) || name, callback, {});
}
