import { sessions, type Session } from '../client/session';
import { isInTransactional } from '../commit/ambient-transaction';
import { ModelError } from '../errors';
import type { Firestore } from '../repository/firestore';

/** The session behind the `db` that a tool was given. */
export function sessionOf(db: Firestore, call: string): Session {
  const session = sessions.get(db);
  if (session) return session;
  throw new ModelError(`${call}() takes a Firestore, from the same copy of kindling-odm as the tools.`);
}

/** A tool's commits would stay if the transaction around it failed, and be made again when that is retried. */
export function refuseInTransactional({ client }: Session, call: string): void {
  if (!isInTransactional(client)) return;
  throw new ModelError(`${call}() makes commits of its own, so it cannot join a transaction. Call it outside.`);
}
