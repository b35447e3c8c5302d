import { setTimeout as sleep } from 'node:timers/promises';
import type { FirestoreError } from '../../errors';
import { errorOfMember } from '../../rest/status-error';
import { MAX_TIMER_MS } from '../../rest/timers';
import type { Transport } from '../../rest/transport';
import type { ListenRequest, ListenStream, StreamEvents } from '../listen-stream';
import type { StreamCredentials } from '../stream-credentials';
import { connectionLost, requestFailed, type HttpFailure } from '../stream-errors';
import { backOffMs, type ListenTiming } from '../timing';
import { exchange, type ChannelRequest } from './exchange';
import { brokenFrame } from './frame-parser';
import { openingError, sessionError } from './http-failure';
import { headerLines, Outbox } from './outbox';
import { readArrays } from './payload';

const PROTOCOL_VERSION = '8';
const CLIENT_VERSION = '22';
const BACK_CHANNEL_TRIES = 4;
const FORWARD_TRIES = 3;

/**
 * The Listen call over one WebChannel session: POSTs carry requests forward, and a long GET brings responses back.
 * It replaces cut and silent sockets for as long as the server knows the session, and ends when it cannot.
 */
export class Channel implements ListenStream {
  readonly #origin: string;
  readonly #connections: ReturnType<Transport['openStreamDispatcher']>;
  readonly #timing: ListenTiming;
  readonly #database: string;
  readonly #secret: string | undefined;
  readonly #events: StreamEvents;
  readonly #outbox = new Outbox();
  readonly #ending = new AbortController();
  /** The parameters that name the session, once the handshake has given them. */
  readonly #session: { gsessionid?: string; SID?: string } = {};
  #silenceMs: number;
  #requestId = Math.floor(Math.random() * 100_000);
  /** The id of the last array handled. The server sends all later ones again on each back channel. */
  #arrayId = -1;
  #responses = 0;
  /** Has the server end each back channel once it has sent something, which makes a buffering proxy pass it on. */
  #longPolling = false;
  /** Whether a POST is in flight, since they go one at a time. The handshake is the first. */
  #posting = true;
  /** Aborts the back channel; set once the server has answered it. */
  #attached: AbortController | undefined;
  #closed: Promise<void> | undefined;

  constructor(
    transport: Transport,
    timing: ListenTiming,
    database: string,
    credentials: StreamCredentials,
    events: StreamEvents,
  ) {
    const headers = headerLines(credentials);
    this.#origin = transport.origin;
    this.#connections = transport.openStreamDispatcher();
    this.#timing = timing;
    this.#database = database;
    this.#secret = credentials.token?.value;
    this.#events = events;
    this.#silenceMs = timing.handshakeMs;
    this.#run(() => this.#handshake(headers));
  }

  send(request: ListenRequest): void {
    if (this.#closed) return;
    this.#outbox.add({ database: this.#database, ...request });
    if (this.#posting) return;
    this.#posting = true;
    this.#run(() => this.#postAll());
  }

  close(): Promise<void> {
    this.#ending.abort();
    return (this.#closed ??= this.#terminate());
  }

  /** Starts a task once the caller has queued all that it has. If the task fails, so does the channel. */
  #run(task: () => Promise<void>): void {
    Promise.resolve()
      .then(task)
      .catch((error) => this.#end(requestFailed(error, this.#origin, this.#secret)));
  }

  async #handshake(headers: string): Promise<void> {
    const failure = await this.#exchange(1, {
      method: 'POST',
      parameters: { RID: String(this.#requestId++), CVER: CLIENT_VERSION, 'X-HTTP-Session-Id': 'gsessionid' },
      body: this.#outbox.take({ headers }),
      onAccepted: (id) => {
        if (id !== undefined) this.#session.gsessionid = id;
      },
      onFrame: (frame) => this.#receive(frame),
    });
    if (failure) return this.#end(openingError(failure, this.#secret));
    if (this.#session.SID === undefined) return this.#end(connectionLost('the handshake opened no session'));
    this.#run(() => this.#keepBackChannel());
    await this.#postAll();
  }

  async #keepBackChannel(): Promise<void> {
    for (let attempt = 1; attempt <= BACK_CHANNEL_TRIES;) {
      const [arrayId, responses, openedAt] = [this.#arrayId, this.#responses, performance.now()];
      await this.#pauseBefore(attempt);
      const failure = await this.#readBackChannel(attempt);
      if (failure) return this.#end(sessionError(failure, this.#secret));
      attempt = this.#arrayId > arrayId ? 1 : attempt + 1;
      // Back channels end routinely. The pause keeps a server that ends each at once from causing a busy loop.
      const early = this.#timing.reopenGapMs - (performance.now() - openedAt);
      if (this.#responses === responses && early > 0) await this.#pause(early);
    }
    this.#end(connectionLost('nothing comes back from the server'));
  }

  /** Resolves when the back channel has ended, whether normally or by a fault. */
  async #readBackChannel(attempt: number): Promise<HttpFailure | undefined> {
    this.#ending.signal.throwIfAborted();
    const controller = new AbortController();
    const abort = (): void => controller.abort();
    this.#ending.signal.addEventListener('abort', abort);
    // The server acknowledges a target at once, so early silence means that something holds the answer back.
    const buffered = setTimeout(() => {
      if (this.#responses > 0 || this.#longPolling) return;
      this.#longPolling = true;
      abort();
    }, this.#timing.bufferedMs);
    const CI = this.#longPolling ? '1' : '0';
    try {
      return await this.#exchange(attempt, {
        method: 'GET',
        parameters: { ...this.#session, RID: 'rpc', AID: String(this.#arrayId), CI, TYPE: 'xmlhttp' },
        signal: controller.signal,
        onAccepted: () => (this.#attached = controller),
        onFrame: (frame) => this.#receive(frame),
      });
    } catch {
      return undefined;
    } finally {
      clearTimeout(buffered);
      this.#attached = undefined;
      this.#ending.signal.removeEventListener('abort', abort);
    }
  }

  async #postAll(): Promise<void> {
    while (!this.#outbox.empty) {
      const failure = await this.#post(String(this.#requestId++), this.#outbox.take());
      if (failure) return this.#end(sessionError(failure, this.#secret));
    }
    this.#posting = false;
  }

  /** Sends one batch, with retries. A retry has the same id and body, so the server applies the messages once. */
  async #post(requestId: string, body: string): Promise<HttpFailure | undefined> {
    for (let attempt = 1; ; attempt++) {
      await this.#pauseBefore(attempt);
      const attached = this.#attached;
      let acknowledged = false;
      const onFrame = (frame: unknown): void => {
        acknowledged = Array.isArray(frame);
        // The server has no back channel, though it had answered ours: that socket is dead.
        if (Array.isArray(frame) && frame[0] === 0) attached?.abort();
      };
      try {
        const parameters = { ...this.#session, RID: requestId, AID: String(this.#arrayId) };
        const failure = await this.#exchange(attempt, { method: 'POST', parameters, body, onFrame });
        if (failure || acknowledged) return failure;
        throw brokenFrame('is missing from an acknowledgement');
      } catch (error) {
        if (attempt === FORWARD_TRIES || this.#closed) throw error;
      }
    }
  }

  #receive(frame: unknown): void {
    for (const { id, payload } of readArrays(frame)) {
      if (this.#closed) return;
      if (id <= this.#arrayId) continue;
      this.#arrayId = id;
      if (payload.kind === 'refused') return this.#end(errorOfMember(payload.error, this.#secret));
      if (payload.kind === 'closed') return this.#end(connectionLost());
      if (payload.kind === 'opened') {
        this.#session.SID = payload.sessionId;
        this.#silenceMs = Math.min(1.5 * payload.keepAliveMs, MAX_TIMER_MS);
      } else if (payload.kind === 'responses') {
        this.#responses++;
        for (const response of payload.responses) if (!this.#closed) this.#events.response(response);
      }
    }
  }

  #end(error: FirestoreError): void {
    if (this.#closed) return;
    void this.close();
    this.#events.end(error);
  }

  /** Tells the server that the session is over, so that it need not wait for its own time-out. */
  async #terminate(): Promise<void> {
    if (this.#session.SID !== undefined) {
      const parameters = this.#parameters({ ...this.#session, RID: String(this.#requestId++), TYPE: 'terminate' });
      const farewell: ChannelRequest = { method: 'POST', parameters, silenceMs: this.#timing.farewellMs };
      await exchange(this.#connections.dispatcher, this.#origin, farewell).catch(() => undefined);
    }
    await this.#connections.close().catch(() => undefined);
  }

  #exchange(attempt: number, request: Omit<ChannelRequest, 'silenceMs'>): Promise<HttpFailure | undefined> {
    return exchange(this.#connections.dispatcher, this.#origin, {
      signal: this.#ending.signal,
      silenceMs: this.#silenceMs,
      ...request,
      parameters: { ...this.#parameters(request.parameters), t: String(attempt) },
    });
  }

  #parameters(own: Record<string, string>): Record<string, string> {
    // `zx` is there to defeat caches.
    return { VER: PROTOCOL_VERSION, database: this.#database, ...own, zx: Math.random().toString(36).slice(2) };
  }

  /** Backs off before the third attempt and later ones. */
  async #pauseBefore(attempt: number): Promise<void> {
    if (attempt > 2) await this.#pause(backOffMs(this.#timing, attempt - 3));
  }

  #pause(milliseconds: number): Promise<void> {
    return sleep(milliseconds, undefined, { signal: this.#ending.signal });
  }
}
