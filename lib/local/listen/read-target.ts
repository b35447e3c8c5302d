import type { Segments } from '../../values/fields';
import { invalid } from '../api-error';
import type { Database } from '../database';
import * as proto from '../request/proto-json';
import { readDocumentName, readParent } from '../request/read-name';
import { readQuery } from '../request/read-query';
import { planQuery } from '../rpc/authorize';
import type { StreamCall } from '../rpc/call';
import { accessOf, type Access } from '../rules/access';
import { microsOf, type Micros } from '../store/clock';
import { timeOfToken } from './resume-token';
import { documentsView, queryView, type View } from './views';

export const TARGET_MEMBERS = [
  'query',
  'documents',
  'resumeToken',
  'readTime',
  'targetId',
  'once',
  'expectedCount',
] as const;

type TargetMessage = Partial<Record<(typeof TARGET_MEMBERS)[number], unknown>>;

export interface TargetRequest {
  view: View;
  mask?: Segments[];
  once: boolean;
  /** Throws unless the rules let the caller read the target now. */
  authorize(access: Access): void;
  /** The moment up to which the client has the target's documents; `unknown` if it is none of this database's. */
  resumeFrom?: Micros | 'unknown';
}

/** Reads and checks the target of an `addTarget` request. */
export function readTarget(target: TargetMessage, call: StreamCall): TargetRequest {
  const once = proto.readBoolean(target.once ?? false, 'add_target.once');
  return { once, resumeFrom: readResumePoint(target, call.database), ...readView(target, call) };
}

function readResumePoint(target: TargetMessage, database: Database): TargetRequest['resumeFrom'] {
  if (proto.oneOf(target, 'add_target', ['resumeToken', 'readTime']) === 'readTime') {
    return microsOf(proto.readTimestamp(target.readTime, 'add_target.read_time'));
  }
  const token = proto.readBytes(target.resumeToken ?? '', 'add_target.resume_token');
  return token === '' ? undefined : (timeOfToken(database.identity, token) ?? 'unknown');
}

function readView(target: TargetMessage, call: StreamCall): Pick<TargetRequest, 'view' | 'mask' | 'authorize'> {
  const { database } = call;
  const { store } = database;
  const kind = proto.oneOf(target, 'add_target', ['query', 'documents']);
  if (!kind) throw invalid('A target must have a query or documents.');
  const at = `add_target.${kind}`;
  if (kind === 'documents') {
    const { documents } = proto.readMessage(target.documents, at, ['documents']);
    const names = proto.readList(documents, at, (name, place) => readDocumentName(name, place, database.name));
    return { view: documentsView(names), authorize: (access) => access.checkGets(names, store.present) };
  }
  const query = proto.readMessage(target.query, at, ['parent', 'structuredQuery']);
  const structuredQuery = readQuery(query.structuredQuery, `${at}.structured_query`);
  if (structuredQuery.findNearest) throw invalid('A FindNearest query cannot be listened to.');
  const parent = readParent(query.parent, `${at}.parent`, database.name);
  const plan = planQuery(database, accessOf(call), { parent, structuredQuery });
  return {
    view: queryView(plan, store),
    mask: plan.mask,
    authorize: (access) => access.checkQuery(plan.target, store.present),
  };
}
