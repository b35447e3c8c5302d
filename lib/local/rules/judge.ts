import { debuglog } from 'node:util';
import type { QueryTarget } from '../../values/wire';
import { ApiError } from '../api-error';
import type { Micros } from '../store/clock';
import type { Snapshot } from '../store/document-table';
import { stageWrites, type CheckedWrite } from '../store/stage-writes';
import { decide, type Question } from './evaluation/decide';
import { OutOfExpressions } from './evaluation/evaluator';
import { Lookups, MAX_LOOKUPS_PER_DOCUMENT, MAX_LOOKUPS_PER_REQUEST, type Documents } from './evaluation/lookups';
import { documentWrites } from './evaluation/write-request';
import { branchesOf, type Branch } from './proof/branches';
import { branchResource, collectionPath, queryPath, queryValue } from './proof/query-request';
import type { Coverage } from './reports/coverage';
import { debugLine, denialMessage, explainDecision } from './reports/denial';
import { describeBranch, describePath, describeUser } from './reports/subjects';
import type { RuleSet } from './rule-set';
import { pathOf, resourceOf } from './values/convert';
import { Instant, mapOf, NANOS_PER_MILLI, type Value, type ValueMap } from './values/value';

const log = debuglog('kindling');

/** One request of an end user, and the state of the database when it is judged. */
export interface Situation {
  readonly databaseName: string;
  readonly ruleSet: RuleSet;
  readonly coverage: Coverage;
  /** `request.auth`. */
  readonly auth: ValueMap | null;
  readonly inTransaction: boolean;
  /** What `get()` and `exists()` see. */
  readonly present: Snapshot;
  readonly time: Micros;
}

/** Puts one request to the rules. Each method throws PERMISSION_DENIED, with the reason, unless they allow it. */
export class Judge {
  constructor(private readonly situation: Situation) {}

  /** `read` holds the versions that would be returned, which may be older than the present. */
  gets(names: readonly string[], read: Documents): void {
    const lookups = new Lookups(this.situation.databaseName, new Set(names), this.situation.present);
    for (const name of names) this.#document('get', name, read, lookups);
  }

  query(target: QueryTarget, read: Documents): void {
    const branches = branchesOf(target.structuredQuery.where);
    const named = new Set(branches.flatMap(({ document }) => document ?? []));
    const lookups = new Lookups(this.situation.databaseName, named, this.situation.present);
    const query = queryValue(target);
    for (const branch of branches) {
      const { document } = branch;
      const path = document === undefined ? collectionPath(target) : pathOf(document);
      const question: Question = {
        method: 'list',
        path: document === undefined ? queryPath(target) : pathOf(document).segments,
        request: this.#request({ method: 'list', path, query }),
        resource: document === undefined ? branchResource(branch) : resourceOf(read.get(document)),
        lookups: lookups.functions(MAX_LOOKUPS_PER_REQUEST),
      };
      this.#ask(question, branches.length > 1 ? branch : undefined);
    }
  }

  commit(writes: readonly CheckedWrite[]): void {
    const { databaseName, present, time } = this.situation;
    // Rules come before preconditions, so that a refused caller does not learn whether a document exists.
    const unconditional = writes.map((write) => ({ ...write, precondition: undefined }));
    const { documents } = stageWrites(unconditional, present, time);
    const after: Documents = { get: (name) => (documents.has(name) ? documents : present).get(name) };
    const lookups = new Lookups(databaseName, new Set(writes.map(({ name }) => name)), present, after);
    for (const { operation, name } of writes) if (operation === 'verify') this.#document('get', name, present, lookups);
    for (const { name, method, members } of documentWrites(writes, (written) => Boolean(present.get(written)))) {
      this.#document(method, name, present, lookups, { ...members, resource: resourceOf(after.get(name)) });
    }
  }

  #document(method: Question['method'], name: string, stored: Documents, lookups: Lookups, members = {}): void {
    const path = pathOf(name);
    this.#ask({
      method,
      path: path.segments,
      request: this.#request({ method, path, ...members }),
      resource: resourceOf(stored.get(name)),
      lookups: lookups.functions(MAX_LOOKUPS_PER_DOCUMENT),
    });
  }

  #request(members: Record<string, Value>): ValueMap {
    const { auth, inTransaction, time } = this.situation;
    const instant = new Instant(BigInt(Math.floor(time / 1000)) * NANOS_PER_MILLI);
    return mapOf({ auth, inTransaction, time: instant, ...members });
  }

  #ask(question: Question, branch?: Branch): void {
    const { ruleSet, coverage, auth } = this.situation;
    const decision = decide(ruleSet, question);
    for (const { outcome } of decision.attempts) if (!(outcome instanceof OutOfExpressions)) coverage.record(outcome);
    if (log.enabled) for (const step of decision.debugged) log('%s', debugLine(ruleSet.source, step));
    if (decision.isAllowed) return;
    const { method, path } = question;
    const lines = [
      `The rules deny ${method} on ${describePath(path)} to ${describeUser(auth)}.`,
      ...(branch ? [`Each alternative of the query must be allowed, and this is not: ${describeBranch(branch)}.`] : []),
      ...explainDecision(ruleSet.source, question, decision),
    ];
    throw new ApiError('PERMISSION_DENIED', denialMessage(lines));
  }
}
