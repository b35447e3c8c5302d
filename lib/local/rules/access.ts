import type { QueryTarget } from '../../values/wire';
import { ApiError } from '../api-error';
import type { Micros } from '../store/clock';
import type { Snapshot } from '../store/document-table';
import type { CheckedWrite } from '../store/stage-writes';
import type { Store } from '../store/store';
import { callerOf } from './caller';
import { Judge } from './judge';
import { denialMessage } from './reports/denial';
import type { RuleSets } from './rule-sets';
import { fromJson } from './values/convert';
import { mapOf } from './values/value';

/** As much of a call or a stream as rules depend on. */
export interface Requester {
  readonly database: { readonly name: string; readonly rules: RuleSets; readonly store: Store };
  readonly authorization?: string;
}

/** What one caller may do in one database. Each check throws PERMISSION_DENIED, or passes. */
export interface Access {
  /** `read` is the state that the documents are taken from. */
  checkGets(names: readonly string[], read: Snapshot): void;
  checkQuery(target: QueryTarget, read: Snapshot): void;
  /** Must run in the same turn as the commit, so that nothing changes in between. */
  checkCommit(writes: readonly CheckedWrite[], before: Snapshot, time: Micros): void;
  /** For the calls that production closes to end users, whatever the rules say. */
  requireAdmin(call: string): void;
}

const allow = (): void => {};
const UNRESTRICTED: Access = { checkGets: allow, checkQuery: allow, checkCommit: allow, requireAdmin: allow };

/** A caller's access under the rules in force. Without rules everything is allowed, and the token is not even read. */
export function accessOf({ database, authorization }: Requester, inTransaction = false): Access {
  const { name: databaseName, rules, store } = database;
  const ruleSet = rules.for(databaseName);
  if (!ruleSet) return UNRESTRICTED;
  const caller = callerOf(authorization);
  if (caller.kind === 'admin') return UNRESTRICTED;
  if (caller.kind === 'invalid') throw new ApiError(caller.status, caller.reason);
  const auth = caller.kind === 'user' ? mapOf({ uid: caller.uid, token: fromJson(caller.claims) }) : null;
  const coverage = rules.coverageOf(databaseName)!;
  const judge = (present = store.present, time = store.clock.now()): Judge =>
    new Judge({ databaseName, ruleSet, coverage, auth, inTransaction, present, time });
  return {
    checkGets: (names, read) => judge().gets(names, read),
    checkQuery: (target, read) => judge().query(target, read),
    checkCommit: (writes, before, time) => judge(before, time).commit(writes),
    requireAdmin: (call) => {
      const reason = `Firestore closes ${call} to end users, whatever the rules say. It needs the server's credentials.`;
      throw new ApiError('PERMISSION_DENIED', denialMessage([reason]));
    },
  };
}
