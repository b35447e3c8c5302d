import { invalid } from '../api-error';
import type { Database } from '../database';
import * as proto from '../request/proto-json';
import { readDocumentName, readParent } from '../request/read-name';
import { readQuery } from '../request/read-query';
import type { Segments } from '../../values/fields';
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
  /** The moment up to which the client has the target's documents; `unknown` if it is none of this database's. */
  resumeFrom?: Micros | 'unknown';
}

export function readTarget(target: TargetMessage, database: Database): TargetRequest {
  const once = proto.readBoolean(target.once ?? false, 'add_target.once');
  return { once, resumeFrom: readResumePoint(target, database), ...readView(target, database) };
}

function readResumePoint(target: TargetMessage, database: Database): TargetRequest['resumeFrom'] {
  if (proto.oneOf(target, 'add_target', ['resumeToken', 'readTime']) === 'readTime') {
    return microsOf(proto.readTimestamp(target.readTime, 'add_target.read_time'));
  }
  const token = proto.readBytes(target.resumeToken ?? '', 'add_target.resume_token');
  return token === '' ? undefined : (timeOfToken(database.identity, token) ?? 'unknown');
}

function readView(target: TargetMessage, database: Database): Pick<TargetRequest, 'view' | 'mask'> {
  const kind = proto.oneOf(target, 'add_target', ['query', 'documents']);
  if (!kind) throw invalid('A target must have a query or documents.');
  const at = `add_target.${kind}`;
  if (kind === 'documents') {
    const { documents } = proto.readMessage(target.documents, at, ['documents']);
    const names = proto.readList(documents, at, (name, place) => readDocumentName(name, place, database.name));
    return { view: documentsView(names) };
  }
  const query = proto.readMessage(target.query, at, ['parent', 'structuredQuery']);
  const structuredQuery = readQuery(query.structuredQuery, `${at}.structured_query`);
  if (structuredQuery.findNearest) throw invalid('A FindNearest query cannot be listened to.');
  const plan = database.plan({ parent: readParent(query.parent, `${at}.parent`, database.name), structuredQuery });
  return { view: queryView(plan, database.store), mask: plan.mask };
}
