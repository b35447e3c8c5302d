import { isRecord } from '../../rest/json';
import type { ListenResponse } from '../listen-stream';
import { brokenFrame } from './frame-parser';

const USUAL_KEEP_ALIVE_MS = 30_000;

/** What one of the server's numbered arrays says. */
export type Payload =
  | { kind: 'opened'; sessionId: string; keepAliveMs: number }
  | { kind: 'responses'; responses: ListenResponse[] }
  | { kind: 'refused'; error: object }
  | { kind: 'closed' }
  | { kind: 'nothing' };

/** Reads a frame of the handshake or the back channel: `[[id, payload], …]`. */
export function readArrays(frame: unknown): { id: number; payload: Payload }[] {
  if (!Array.isArray(frame)) throw brokenFrame('is not a list');
  return frame.map((entry: unknown) => {
    if (!Array.isArray(entry) || !Number.isSafeInteger(entry[0])) throw brokenFrame('holds an array without an id');
    return { id: entry[0] as number, payload: readPayload(entry[1]) };
  });
}

function readPayload(payload: unknown): Payload {
  const error = errorIn(memberOf(memberOf(payload, '__sm__'), 'status') ?? payload);
  if (isRecord(error)) return { kind: 'refused', error };
  if (!Array.isArray(payload)) return { kind: 'nothing' };

  const [word, sessionId, , , , keepAlive] = payload as unknown[];
  if (word === 'close' || word === 'stop') return { kind: 'closed' };
  if (word === 'c') {
    if (typeof sessionId !== 'string') throw brokenFrame('opens a channel without naming it');
    const keepAliveMs = typeof keepAlive === 'number' && keepAlive > 0 ? keepAlive : USUAL_KEEP_ALIVE_MS;
    return { kind: 'opened', sessionId, keepAliveMs };
  }
  const responses = payload.filter(isRecord);
  return responses.length > 0 ? { kind: 'responses', responses } : { kind: 'nothing' };
}

/** The `error` member of an object that is bare, or heads one or two lists: the server uses all three. */
function errorIn(value: unknown): unknown {
  for (let depth = 0; depth < 2 && Array.isArray(value); depth++) value = value[0];
  return memberOf(value, 'error');
}

function memberOf(value: unknown, key: string): unknown {
  return isRecord(value) ? value[key] : undefined;
}
