import type { HttpDispatcher } from './connections/dispatcher';
import type { Gate } from './connections/gate';
import { Inflater } from './inflater';
import { unreadableAnswer } from './status-error';

export interface HttpRequest {
  origin: string;
  method: 'GET' | 'POST';
  path: string;
  headers: Readonly<Record<string, string>>;
  body?: string | Buffer;
}

/** Takes the body of an HTTP 200 answer as it arrives. What it throws ends the exchange. */
export interface BodyReader {
  write(chunk: Buffer): void;
  end(): void;
}

/** Error pages and token answers are small; the rest of a larger one is dropped. */
const MAX_KEPT_BYTES = 1024 * 1024;

/** One request and its answer, as a handler for undici's `dispatch`, which costs less than its streams. */
export class Exchange {
  /** Settles when the exchange is over, well or not. It never rejects. */
  readonly over: Promise<void>;
  /** Whether the request was handed to the dispatcher. */
  dispatched = false;
  /** Whether the request was handed to a socket. */
  sent = false;
  /** The answer's HTTP status, or 0 without one. */
  status = 0;
  retryAfter: string | undefined;
  /** Why the answer is not complete, and whether it is the dispatcher that said so. */
  fault: { error: unknown; network: boolean } | undefined;

  readonly #reader: BodyReader | undefined;
  readonly #gate: Gate | undefined;
  readonly #kept: Buffer[] = [];
  #keptBytes = 0;
  #resolve!: () => void;
  #done = false;
  #paused = false;
  #inflater: Inflater | undefined;
  #abortSocket: ((reason: Error) => void) | undefined;
  #resumeSocket: (() => void) | undefined;

  /** Without a reader, and for any status but 200, the body is kept for {@link text}. */
  constructor(reader?: BodyReader, gate?: Gate) {
    this.#reader = reader;
    this.#gate = gate;
    this.over = new Promise((resolve) => (this.#resolve = resolve));
  }

  start(dispatcher: HttpDispatcher, request: HttpRequest): void {
    if (this.#gate) this.#gate.enter(this, () => this.#dispatch(dispatcher, request));
    else this.#dispatch(dispatcher, request);
  }

  text(): string {
    return Buffer.concat(this.#kept).toString();
  }

  /** Ends the exchange at once and frees its socket. */
  abort(error: unknown): void {
    if (this.#done) return;
    this.#finish({ error, network: false });
    this.#abortSocket?.(givenUp());
  }

  pause(): void {
    this.#paused = true;
    this.#inflater?.pause();
  }

  resume(): void {
    if (this.#done) return;
    this.#paused = false;
    this.#inflater?.resume();
    this.#resumeSocket?.();
  }

  onConnect(abort: (reason: Error) => void): void {
    if (this.#done) return abort(givenUp());
    this.sent = true;
    this.#abortSocket = abort;
  }

  /** For a dispatcher that learns only afterwards that it never had a connection. */
  onNotSent(): void {
    if (!this.#done) this.sent = false;
  }

  onHeaders(status: number, headers: readonly (Buffer | string)[], resume: () => void): boolean {
    if (status < 200 || this.#done) return true;
    this.#gate?.leave(this);
    this.sent = true;
    this.status = status;
    this.retryAfter = headerIn(headers, 'retry-after');
    this.#resumeSocket = resume;
    if (/gzip/i.test(headerIn(headers, 'content-encoding') ?? '')) {
      this.#inflater = new Inflater({
        data: (chunk) => this.#take(chunk),
        end: () => this.#bodyEnds(),
        damaged: () => this.abort(unreadableAnswer('its gzip data is damaged or cut off')),
        drain: () => this.#paused || this.#resumeSocket?.(),
      });
    }
    return true;
  }

  onData(chunk: Buffer): boolean {
    if (this.#done) return true;
    if (this.#inflater) return this.#inflater.write(chunk) && !this.#paused;
    this.#take(chunk);
    return !this.#paused;
  }

  onComplete(): void {
    // The socket may now serve another request.
    this.#abortSocket = this.#resumeSocket = undefined;
    if (this.#done) return;
    if (this.#inflater) this.#inflater.end();
    else this.#bodyEnds();
  }

  onError(error: unknown): void {
    if (!this.#done) this.#finish({ error, network: true });
  }

  #dispatch(dispatcher: HttpDispatcher, request: HttpRequest): void {
    this.dispatched = true;
    try {
      dispatcher.dispatch(request, this);
    } catch (error) {
      this.onError(error);
    }
  }

  #take(chunk: Buffer): void {
    if (this.#done) return;
    try {
      if (this.#reader && this.status === 200) this.#reader.write(chunk);
      else if (this.#keptBytes < MAX_KEPT_BYTES) {
        this.#kept.push(chunk);
        this.#keptBytes += chunk.length;
      }
    } catch (error) {
      this.abort(error);
    }
  }

  #bodyEnds(): void {
    if (this.#done) return;
    try {
      if (this.status === 200) this.#reader?.end();
      this.#finish(undefined);
    } catch (error) {
      this.abort(error);
    }
  }

  #finish(fault: Exchange['fault']): void {
    this.#done = true;
    this.fault = fault;
    this.#inflater?.destroy();
    this.#gate?.leave(this);
    this.#resolve();
  }
}

/** Looks through alternating names and values, and decodes only names of the right length. */
function headerIn(headers: readonly (Buffer | string)[], name: string): string | undefined {
  for (let i = 0; i < headers.length; i += 2) {
    if (headers[i].length === name.length && String(headers[i]).toLowerCase() === name) return String(headers[i + 1]);
  }
  return undefined;
}

function givenUp(): Error {
  return new Error('The request was given up.');
}
