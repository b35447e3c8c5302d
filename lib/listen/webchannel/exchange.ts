import type { Dispatcher } from 'undici';
import { FrameParser } from './frame-parser';

const CHANNEL_PATH = '/google.firestore.v1.Firestore/Listen/channel';
const MAX_ERROR_BYTES = 64 * 1024;

/** One HTTP request of a channel. */
export interface Exchange {
  method: 'GET' | 'POST';
  parameters: Record<string, string>;
  /** Form-encoded. */
  body?: string;
  /** How long the socket may be silent, before the answer or during it. */
  silenceMs: number;
  signal?: AbortSignal;
  /** Gets the headers of a 200, before its frames. */
  onHeaders?(headers: Dispatcher.ResponseData['headers']): void;
  /** Gets each frame as it arrives. What it throws ends the exchange. */
  onFrame?(frame: unknown): void;
}

/** An answer other than 200, with the start of its body. */
export interface HttpFailure {
  statusCode: number;
  text: string;
}

/** Resolves when the answer has ended. Rejects if the socket is cut, silent or aborted, or a frame is broken. */
export async function exchange(
  dispatcher: Dispatcher,
  origin: string,
  { method, parameters, body, silenceMs, signal, onHeaders, onFrame }: Exchange,
): Promise<HttpFailure | undefined> {
  signal?.throwIfAborted();
  const controller = new AbortController();
  const abort = (): void => controller.abort();
  // undici's own time-outs are only good to a second, and do not cover connecting.
  const silence = setTimeout(() => controller.abort(new Error(`no answer within ${silenceMs} ms`)), silenceMs);
  signal?.addEventListener('abort', abort);
  try {
    const request = dispatcher.request({
      origin,
      method,
      path: `${CHANNEL_PATH}?${new URLSearchParams(parameters)}`,
      headers: body === undefined ? {} : { 'content-type': 'application/x-www-form-urlencoded' },
      body,
      signal: controller.signal,
      headersTimeout: 0,
      bodyTimeout: 0,
    });
    const answer = await unlessAborted(request, controller.signal);
    silence.refresh();
    if (answer.statusCode !== 200) return { statusCode: answer.statusCode, text: await startOf(answer.body) };

    onHeaders?.(answer.headers);
    const parser = new FrameParser();
    for await (const bytes of answer.body as AsyncIterable<Buffer>) {
      if (onFrame) for (const frame of parser.push(bytes)) onFrame(frame);
      silence.refresh();
    }
    parser.end();
    return undefined;
  } finally {
    clearTimeout(silence);
    signal?.removeEventListener('abort', abort);
  }
}

/** undici heeds a signal only once it has a connection. */
function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    signal.addEventListener('abort', () => reject(signal.reason));
    work.then(resolve, reject);
  });
}

async function startOf(body: AsyncIterable<Buffer>): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of body) {
    chunks.push(chunk);
    size += chunk.length;
    if (size >= MAX_ERROR_BYTES) break;
  }
  return Buffer.concat(chunks).toString();
}
