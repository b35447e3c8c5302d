import type { Exchange, HttpRequest } from '../exchange';
import type { Connections } from './dispatcher';

type Handler = Pick<Exchange, 'onConnect' | 'onNotSent' | 'onHeaders' | 'onData' | 'onComplete' | 'onError'>;

/** How Node, Bun and Deno say that no connection was made. */
const NEVER_CONNECTED =
  /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|UND_ERR_CONNECT_TIMEOUT|ConnectionRefused)\b|tcp connect error|dns error/;

/** undici's `dispatch` over the runtime's own `fetch`, for where undici cannot run. */
export class FetchDispatcher implements Connections {
  readonly #running = new Set<AbortController>();

  dispatch(request: HttpRequest, handler: Handler): boolean {
    const controller = new AbortController();
    this.#running.add(controller);
    handler.onConnect((reason) => controller.abort(reason));
    void send(request, handler, controller.signal).finally(() => this.#running.delete(controller));
    return true;
  }

  /** Ends the requests that are running. The sockets are the runtime's. */
  destroy(): Promise<void> {
    for (const controller of this.#running) controller.abort(new Error('The client is closed.'));
    return Promise.resolve();
  }
}

async function send(
  { origin, path, method, headers, body }: HttpRequest,
  handler: Handler,
  signal: AbortSignal,
): Promise<void> {
  let response: Response | undefined;
  try {
    // fetch asks for compression and undoes it by itself.
    const sent = Object.entries(headers).filter(([name]) => name !== 'accept-encoding');
    // A redirect must not take the token elsewhere.
    response = await fetch(origin + path, { method, headers: sent, body, signal, redirect: 'manual' });
    await relay(response, handler, signal);
  } catch (error) {
    const fault = faultOf(error);
    if (!response && NEVER_CONNECTED.test(`${fault.code} ${fault.message}`)) handler.onNotSent();
    handler.onError(fault);
  }
}

/** Hands an answer to the handler, and reads no further while the handler says that it is full. */
async function relay({ status, headers, body }: Response, handler: Handler, signal: AbortSignal): Promise<void> {
  let wake: (() => void) | undefined;
  const resume = (): void => wake?.();
  signal.addEventListener('abort', resume);
  handler.onHeaders(status, [...headers].filter(([name]) => name !== 'content-encoding').flat(), resume);

  const reader = (body as ReadableStream<Uint8Array> | null)?.getReader();
  for (let part = await reader?.read(); part && !part.done; part = await reader?.read()) {
    const { buffer, byteOffset, byteLength } = part.value;
    const isFull = !handler.onData(Buffer.from(buffer, byteOffset, byteLength));
    if (isFull && !signal.aborted) await new Promise<void>((resolve) => (wake = resolve));
    signal.throwIfAborted();
  }
  handler.onComplete();
}

/** Node's fetch says only "fetch failed", and keeps what happened in the cause. */
function faultOf(error: unknown): { message?: string; code?: string } {
  const { cause } = (error ?? {}) as { cause?: unknown };
  return (typeof cause === 'object' ? cause : undefined) ?? error ?? {};
}
