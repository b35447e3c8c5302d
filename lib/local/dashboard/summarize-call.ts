import { pathOfName, splitName } from '../../values/resource-path';
import { statusOfGrpcCode } from '../../values/status';
import type { CallReport } from '../dispatch/call-report';
import { IndexCatalog } from '../indexes/index-catalog';
import { indexNeeds } from '../indexes/index-need';
import { checkQuery } from '../query/check-query';
import { camelCase, isObject } from '../request/proto-json';
import { readAggregations, readQuery } from '../request/read-query';
import { callerOf } from '../rules/caller';
import { clip, describeQuery } from './describe';
import type { LoggedRequest } from './protocol';

const MAX_TARGETS = 20;
const MAX_TARGET_LENGTH = 2000;
const MAX_NAME_LENGTH = 200;

export type CallSummary = Omit<LoggedRequest, 'id'>;
type Subject = Pick<LoggedRequest, 'targets' | 'indexes'>;

/** What the log keeps of a call. It is small whatever the call's size, and holds no token. */
export function summarizeCall(report: CallReport): CallSummary {
  const { method, database, protocol, userAgent, durationMs } = report;
  const caller = callerOf(report.authorization);
  const uid = caller.kind === 'user' ? clip(caller.uid ?? '', MAX_NAME_LENGTH) : undefined;
  const { targets, indexes } = subjectOf(report);
  return {
    time: Date.now() - Math.round(durationMs),
    durationMs,
    method,
    database,
    targets: targets.map((target) => clip(target, MAX_TARGET_LENGTH)),
    user: { kind: caller.kind, uid },
    protocol,
    userAgent: userAgent && clip(userAgent, MAX_NAME_LENGTH),
    ...outcomeOf(report),
    indexes,
  };
}

function outcomeOf({ error, response }: CallReport): Pick<LoggedRequest, 'outcome' | 'reason'> {
  if (error) return { outcome: error.status, reason: error.message };
  // A batchWrite succeeds as a whole, and lists the writes that did not.
  const { status = [] } = (response ?? {}) as { status?: { code?: number; message?: string }[] };
  const failed = status.filter(({ code }) => code);
  if (failed.length === 0) return { outcome: 'OK' };
  const reason = `${failed.length} of ${status.length} writes failed. The first: ${failed[0].message}`;
  return { outcome: statusOfGrpcCode(failed[0].code), reason };
}

function subjectOf({ body, resource, database }: CallReport): Subject {
  const target = member(body, 'addTarget');
  const listened = member(target, 'query');
  const aggregation = member(body, 'structuredAggregationQuery');
  const query = member(listened ?? aggregation ?? body, 'structuredQuery');
  const names = member(member(target, 'documents') ?? body, 'documents');
  const writes = member(body, 'writes');
  if (Array.isArray(writes)) return { targets: firstOf(writes, describeWrite) };
  if (Array.isArray(names)) return { targets: firstOf(names, pathOf) };
  const place = { targets: [splitName(resource)?.path ?? ''] };
  if (query === undefined) return place;
  try {
    return querySubject(database, String(member(listened, 'parent') ?? resource), query, aggregation);
  } catch {
    // The query is malformed, and the call's own error says how.
    return place;
  }
}

function querySubject(database: string, parent: string, query: unknown, aggregation: unknown): Subject {
  const target = { parent, structuredQuery: readQuery(query, 'query') };
  const aggregations = aggregation ? readAggregations(member(aggregation, 'aggregations'), 'aggregations') : [];
  checkQuery(target, database);
  const catalog = new IndexCatalog();
  catalog.cover(indexNeeds(target.structuredQuery, aggregations));
  const needed = Object.entries(catalog.definitions).filter(([, list]) => list.length > 0);
  return {
    targets: [describeQuery(target, aggregations)],
    indexes: needed.length > 0 ? Object.fromEntries(needed) : undefined,
  };
}

function describeWrite(write: unknown): string {
  const verb = ['delete', 'verify'].find((name) => member(write, name) !== undefined);
  if (verb) return `${verb} ${pathOf(member(write, verb))}`;
  const update = member(write, 'update');
  if (update === undefined) return `update ${pathOf(member(member(write, 'transform'), 'document'))}`;
  const isNew = member(member(write, 'currentDocument'), 'exists') === false;
  return `${isNew ? 'create' : member(write, 'updateMask') ? 'update' : 'set'} ${pathOf(member(update, 'name'))}`;
}

function pathOf(name: unknown): string {
  return typeof name === 'string' ? pathOfName(name) : '?';
}

function firstOf(items: readonly unknown[], describe: (item: unknown) => string): string[] {
  const lines = items.slice(0, MAX_TARGETS).map(describe);
  return items.length > MAX_TARGETS ? [...lines, `and ${items.length - MAX_TARGETS} more`] : lines;
}

/** A member of JSON that nothing has checked, in either of its spellings. */
function member(json: unknown, name: string): unknown {
  if (!isObject(json)) return undefined;
  for (const key in json)
    if (key === name || (key.includes('_') && camelCase(key) === name)) return json[key] ?? undefined;
  return undefined;
}
