import { sessions, type Session } from '../../client/session';
import type { UnitOfWork } from '../../commit/unit-of-work';
import { writes } from '../verbs';

/**
 * A `Firestore` that a repository keeps, as one of the repository's views sees it. Its transactions and batches then
 * have the view's user, and join the view's own. All else is the client's own.
 */
export function databaseThrough(db: object, { session, unit }: { session: Session; unit?: UnitOfWork }): object {
  const own = sessions.get(db) as Session;
  if (own.client !== session.client || own.isView || (session === own && !unit)) return db;
  const seen = new Proxy(db, {
    get(target, key) {
      if (key === 'transaction' || key === 'batch') {
        return (callback: () => unknown, options = {}) =>
          unit ? writes().joinUnit(unit, key, callback) : writes()[key](session, callback, options);
      }
      if (key === 'transactional')
        return (callback: () => unknown, options = {}) => writes().runTransactional(session, callback, options);
      const value: unknown = Reflect.get(target, key);
      return typeof value === 'function' && key !== 'constructor' ? (value.bind(target) as unknown) : value;
    },
  });
  sessions.set(seen, own);
  return seen;
}
