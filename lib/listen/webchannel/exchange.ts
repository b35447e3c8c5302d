import type { HttpDispatcher } from '../../rest/connections';
import { PortableExchange } from '../../rest/portable-exchange';
import { RestartableTimer } from '../../rest/timers';
import type { HttpFailure } from '../stream-errors';
import { FrameParser } from './frame-parser';

const CHANNEL_PATH = '/google.firestore.v1.Firestore/Listen/channel';
const FORM = { 'content-type': 'application/x-www-form-urlencoded' };

/** One HTTP request of a channel. */
export interface ChannelRequest {
  method: 'GET' | 'POST';
  parameters: Record<string, string>;
  /** Form-encoded. */
  body?: string;
  /** How long the socket may be silent, before the answer or during it. */
  silenceMs: number;
  signal?: AbortSignal;
  /** Called when a 200 begins, before its frames, with its `x-http-session-id` header. */
  onAccepted?(sessionHeader: string | undefined): void;
  /** Gets each frame as it arrives. What it throws ends the exchange. */
  onFrame?(frame: unknown): void;
}

/** Resolves when the answer has ended. Rejects if the socket is cut, silent or aborted, or a frame is broken. */
export async function exchange(
  dispatcher: HttpDispatcher,
  origin: string,
  { method, parameters, body, silenceMs, signal, onAccepted, onFrame }: ChannelRequest,
): Promise<HttpFailure | undefined> {
  signal?.throwIfAborted();
  const parser = new FrameParser();
  const http = new HeaderExchange({
    write(bytes) {
      silence.restart();
      if (onFrame) for (const frame of parser.push(bytes)) onFrame(frame);
    },
    end: () => parser.end(),
  });
  http.onAnswer = (sessionHeader) => {
    silence.restart();
    if (http.status === 200) onAccepted?.(sessionHeader);
  };
  const abort = (): void => http.abort(signal?.reason);
  // undici's own time-outs are only good to a second, and do not cover connecting.
  const silence = new RestartableTimer(() => http.abort(new Error(`no answer within ${silenceMs} ms`)), silenceMs);
  signal?.addEventListener('abort', abort);

  const path = `${CHANNEL_PATH}?${new URLSearchParams(parameters)}`;
  const request = {
    origin,
    method,
    path,
    headers: body === undefined ? {} : FORM,
    body,
    headersTimeout: 0,
    bodyTimeout: 0,
  };
  http.start(dispatcher, request);
  await http.over;
  silence.clear();
  signal?.removeEventListener('abort', abort);
  if (http.fault) throw http.fault.error;
  return http.status === 200 ? undefined : { statusCode: http.status, text: http.text() };
}

/** REST's handler for `dispatch`, which also tells when the answer begins. */
class HeaderExchange extends PortableExchange {
  onAnswer?: (sessionHeader: string | undefined) => void;

  override onHeaders(status: number, headers: readonly (Buffer | string)[], resume: () => void): boolean {
    const goOn = super.onHeaders(status, headers, resume);
    const at = headers.findIndex((name, i) => i % 2 === 0 && String(name).toLowerCase() === 'x-http-session-id');
    if (status >= 200 && !this.fault) this.onAnswer?.(at < 0 ? undefined : String(headers[at + 1]));
    return goOn;
  }
}
