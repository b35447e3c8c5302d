import {
  connect,
  type ClientHttp2Session,
  type ClientHttp2Stream,
  type IncomingHttpHeaders,
  type OutgoingHttpHeaders,
} from 'node:http2';
import type { Socket } from 'node:net';
import type { FirestoreError } from '../../errors';
import { decodeMessage } from '../../proto/decode';
import { encodeMessage } from '../../proto/encode';
import { ACCEPTED_ENCODINGS, frameMessage, FrameReader } from '../../proto/grpc-frames';
import { SERVICE_PATH } from '../../proto/methods';
import { proxyFor } from '../../rest/proxy';
import { RestartableTimer } from '../../rest/timers';
import { STATUS_CODES } from '../../values/status';
import type { ListenRequest, ListenResponse, ListenStream, StreamEvents } from '../listen-stream';
import { credentialHeaders, type StreamCredentials } from '../stream-credentials';
import { connectionLost, notSpoken } from '../stream-errors';
import type { ListenTiming } from '../timing';
import { errorOfFault, errorOfHeaders, errorOfTrailers } from './call-status';
import { openSocket } from './socket';

/** Far above the largest response, which holds one document of 1 MiB. */
const MAX_MESSAGE_BYTES = 32 * 1024 * 1024;
/** HTTP/2's default of 64 KiB would let only that much through in each round trip. */
const WINDOW_BYTES = 4 * 1024 * 1024;

/** The Listen call over gRPC, on an HTTP/2 connection of its own. It ends when that breaks or stays silent. */
export class GrpcStream implements ListenStream {
  readonly #origin: string;
  readonly #timing: Pick<ListenTiming, 'handshakeMs' | 'pingMs'>;
  readonly #database: string;
  readonly #secret: string | undefined;
  readonly #events: StreamEvents;
  readonly #ending = new AbortController();
  /** Frames that wait for the connection. */
  readonly #unsent: Buffer[] = [];
  #session: ClientHttp2Session | undefined;
  #call: ClientHttp2Stream | undefined;
  /** The deadline for the first response, and later for the answer to a ping. */
  #answerTimer: NodeJS.Timeout | undefined;
  #pingTimer: RestartableTimer | undefined;

  constructor(
    origin: string,
    timing: Pick<ListenTiming, 'handshakeMs' | 'pingMs'>,
    database: string,
    credentials: StreamCredentials,
    events: StreamEvents,
  ) {
    const headers = requestHeaders(database, credentials);
    const proxy = proxyFor(origin);
    this.#origin = origin;
    this.#timing = timing;
    this.#database = database;
    this.#secret = credentials.token?.value;
    this.#events = events;
    this.#awaitAnswer(timing.handshakeMs);
    openSocket(origin, proxy, this.#ending.signal)
      .then((socket) => this.#start(socket, headers))
      .catch(this.#fail);
  }

  send(request: ListenRequest): void {
    if (this.#closed) return;
    let frame: Buffer;
    try {
      frame = frameMessage(encodeMessage('ListenRequest', { database: this.#database, ...request }));
    } catch (error) {
      if (!('addTarget' in request)) throw error;
      return this.#refuseTarget(request.addTarget.targetId, (error as Error).message);
    }
    if (this.#call) this.#call.write(frame);
    else this.#unsent.push(frame);
  }

  /** Closing the connection cancels the call, so there is nothing to wait for. */
  close(): Promise<void> {
    clearTimeout(this.#answerTimer);
    this.#pingTimer?.clear();
    this.#session?.destroy();
    this.#ending.abort();
    return Promise.resolve();
  }

  get #closed(): boolean {
    return this.#ending.signal.aborted;
  }

  #start(socket: Socket, headers: OutgoingHttpHeaders): void {
    if (this.#closed) return;
    const settings = { enablePush: false, initialWindowSize: WINDOW_BYTES };
    const session = (this.#session = connect(this.#origin, { createConnection: () => socket, settings }));
    let speaksHttp2 = false;
    const broken = (error: NodeJS.ErrnoException): void =>
      this.#fail(!speaksHttp2 && error.code === 'ERR_HTTP2_ERROR' ? notSpoken('gRPC', 'found no HTTP/2') : error);
    session.on('error', broken).once('remoteSettings', () => {
      speaksHttp2 = true;
      if (!session.destroyed) session.setLocalWindowSize?.(WINDOW_BYTES);
    });

    const call = (this.#call = session.request(headers));
    let frames: FrameReader | undefined;
    let trailers: IncomingHttpHeaders | undefined;
    // Trailers can be announced before the last data, so they are acted on only at the end.
    const ended = (): void => this.#end(errorOfTrailers(trailers, this.#secret));
    call.on('response', (answer) => {
      const error = errorOfHeaders(answer, this.#secret);
      if (error) return this.#end(error);
      frames = new FrameReader({ maxBytes: MAX_MESSAGE_BYTES, encoding: answer['grpc-encoding']?.toString() });
    });
    call.on('data', (chunk: Buffer) => frames && this.#receive(frames, chunk));
    call.on('trailers', (received: IncomingHttpHeaders) => (trailers = received));
    call.on('error', (error) => (trailers ? ended() : broken(error)));
    // A broken session ends its calls before it reports why. Waiting one turn lets that reason arrive first.
    call.on('end', () => (trailers ? ended() : setImmediate(ended))).on('close', () => setImmediate(ended));
    for (const frame of this.#unsent.splice(0)) call.write(frame);
  }

  #receive(frames: FrameReader, chunk: Buffer): void {
    this.#heard();
    try {
      frames.push(chunk);
      for (let message; !this.#closed && (message = frames.read());) {
        this.#events.response(decodeMessage<ListenResponse>('ListenResponse', message));
      }
    } catch (error) {
      this.#fail(error);
    }
  }

  /** Fails one target that cannot be sent, as the server would, and spares the others. */
  #refuseTarget(targetId: number, message: string): void {
    const cause = { code: STATUS_CODES.INVALID_ARGUMENT.grpc, message };
    queueMicrotask(() => {
      if (!this.#closed)
        this.#events.response({ targetChange: { targetChangeType: 'REMOVE', targetIds: [targetId], cause } });
    });
  }

  #heard(): void {
    if (this.#closed) return;
    clearTimeout(this.#answerTimer);
    if (this.#pingTimer) this.#pingTimer.restart();
    else this.#pingTimer = new RestartableTimer(() => this.#ping(), this.#timing.pingMs);
  }

  #ping(): void {
    this.#awaitAnswer(Math.min(this.#timing.handshakeMs, this.#timing.pingMs / 2));
    try {
      this.#session?.ping((error) => error || this.#heard());
    } catch {
      this.#end(connectionLost());
    }
  }

  #awaitAnswer(milliseconds: number): void {
    this.#answerTimer = setTimeout(() => this.#fail(new Error(`no answer within ${milliseconds} ms`)), milliseconds);
  }

  readonly #fail = (fault: unknown): void => this.#end(errorOfFault(fault, this.#origin, this.#secret));

  #end(error: FirestoreError): void {
    if (this.#closed) return;
    void this.close();
    this.#events.end(error);
  }
}

function requestHeaders(database: string, credentials: StreamCredentials): OutgoingHttpHeaders {
  return {
    ':method': 'POST',
    ':path': `${SERVICE_PATH}Listen`,
    'content-type': 'application/grpc',
    te: 'trailers',
    'grpc-accept-encoding': ACCEPTED_ENCODINGS,
    // Google routes a stream by these two, before it has read a message.
    'google-cloud-resource-prefix': encodeURI(database),
    'x-goog-request-params': `database=${encodeURIComponent(database)}`,
    ...credentialHeaders(credentials),
  };
}
