import { types } from 'node:util';
import { messageOf } from '../../codec/kinds';
import { ExportFormatError } from '../../export-files/format-error';
import { isObject } from '../../export-files/read-fields';
import { isFromProtobuf, isSdkSnapshot, type SdkSnapshot } from './sdk-snapshot';

/** The two sides of a trigger's event, each a snapshot or a REST document that is not yet checked. */
export interface EventSides {
  before?: unknown;
  after?: unknown;
  /** What the event's type says has happened. That of a `written` event says nothing. */
  announced?: 'created' | 'updated' | 'deleted';
}

/** The end of an event's type, in a CloudEvent or in the context of firebase-functions v1. */
const EVENT_TYPE = /\bdocument\.(?:v1\.)?(create|update|delete)d?(?:\.withAuthContext)?$/;

/** Finds the sides in whatever form of event a trigger was given. */
export function sidesOf(event: unknown, context: unknown): EventSides {
  const envelope = isEnvelope(event) ? event : {};
  const type = envelope.type ?? [context, envelope.context, envelope].find(hasEventType)?.eventType;
  const verb = typeof type === 'string' ? EVENT_TYPE.exec(type)?.[1] : undefined;
  const announced = verb && (`${verb}d` as EventSides['announced']);
  const data = isEnvelope(event) ? payloadOf(event) : decoded(event);

  if (isSdkSnapshot(data)) {
    const kind = announced || kindOfLoneSnapshot(data);
    return { [kind === 'deleted' ? 'before' : 'after']: data, announced: kind };
  }
  const sides = isObject(data) ? data : {};
  const [before, after] = [sides.before ?? sides.oldValue ?? sides.old_value, sides.after ?? sides.value];
  return { before: unlessEmpty(before), after: unlessEmpty(after), announced: announced || undefined };
}

function isEnvelope(event: unknown): event is Record<string, unknown> {
  return isObject(event) && !isSdkSnapshot(event) && ['data', 'data_base64', 'type'].some((key) => key in event);
}

function hasEventType(holder: unknown): holder is { eventType: unknown } {
  return isObject(holder) && 'eventType' in holder;
}

function payloadOf({ data, data_base64: base64 }: Record<string, unknown>): unknown {
  return decoded(data ?? base64);
}

/** Bytes, and text as it is or in base64, hold JSON or a protocol buffer. */
function decoded(data: unknown): unknown {
  if (typeof data === 'string') return decoded(Buffer.from(data, /^\s*\{/.test(data) ? 'utf8' : 'base64'));
  if (!types.isUint8Array(data) && !types.isArrayBuffer(data)) return data;
  const bytes = new Uint8Array(data);
  // A protocol buffer can begin with a line feed and a length of 123, so JSON is only tried.
  const json = /^\s*\{/.test(Buffer.from(bytes.subarray(0, 64)).toString('latin1')) ? parsedJson(bytes) : undefined;
  if (json !== undefined) return json;
  const { decodeMessage } = require('../../proto/decode') as typeof import('../../proto/decode');
  try {
    return decodeMessage('DocumentEventData', bytes);
  } catch (error) {
    throw new ExportFormatError(`its data is neither JSON nor a protocol buffer of Firestore's. ${messageOf(error)}`);
  }
}

function parsedJson(bytes: Uint8Array): unknown {
  try {
    return JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(bytes));
  } catch {
    return undefined;
  }
}

/** In JSON, a missing side can be `{}`. */
function unlessEmpty(side: unknown): unknown {
  return side === null || (isObject(side) && Object.keys(side).length === 0) ? undefined : side;
}

/**
 * Version 1 hands `onCreate` and `onDelete` a snapshot that exists. Without the context, it shows which it is only in
 * that a deleted document's has no read time.
 */
function kindOfLoneSnapshot(snapshot: SdkSnapshot): 'created' | 'deleted' {
  const { _readTime: readTime, createTime, updateTime } = snapshot;
  const isFirstVersion =
    createTime?.seconds === updateTime?.seconds && createTime?.nanoseconds === updateTime?.nanoseconds;
  if (readTime && isFirstVersion) return 'created';
  if (!readTime && !(isFirstVersion && isFromProtobuf(snapshot))) return 'deleted';
  throw new ExportFormatError(
    'this snapshot does not say whether it was created or deleted. Pass the whole event or, in version 1, the context too',
  );
}
