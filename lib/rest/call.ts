import { AuthError, FirestoreError } from '../errors';
import type { ReadCall } from './backend';
import { cancelled, timedOut } from './call-errors';
import { type BodyReader, Exchange } from './exchange';
import { type Failure, failureOfExchange, isOverload } from './failure';
import { PortableExchange } from './portable-exchange';
import { backOffMs, FEW_ATTEMPTS } from './retry';
import type { ApiRequest, Route } from './route';
import { type Abortable, checkSignal, unwatchSignal, watchSignal } from './signal-watch';
import { MAX_TIMER_MS, RestartableTimer } from './timers';
import type { AccessToken, TokenSource } from './token-source';
import { type ActiveCall, checkedTimeout, type Transport } from './transport';

/** How long a closing client waits for a consumer to take more, before it takes the stream for abandoned. */
const CLOSING_GRACE_MS = 2000;

/** One call from start to end, over all its attempts: its deadline, signal, identity and back-off. */
export class Call implements ActiveCall, Abortable {
  /** The token of the current attempt. */
  token: AccessToken | undefined;

  readonly #transport: Transport;
  readonly #tokens: TokenSource;
  readonly #route: Route;
  readonly #options: ReadCall;
  readonly #timeoutMs: number;
  readonly #deadlineIsPerTry: boolean;
  readonly #timer: RestartableTimer | undefined;
  #startedAt = Date.now();
  #graceTimer: NodeJS.Timeout | undefined;

  /** Set when the deadline, the signal or the sink has ended the call. */
  #stopped: { error: unknown } | undefined;
  #exchange: Exchange | undefined;
  #interruptWait: ((error: unknown) => void) | undefined;

  #subject: { id: string | undefined } | undefined;
  #failures = 0;
  #lastError: unknown;
  #backingOff = false;
  #refreshed = false;

  #holds = 0;
  #lastHold: Promise<void> | undefined;
  #onReleased: (() => void) | undefined;

  /** {@link finish} must follow. */
  constructor(transport: Transport, tokens: TokenSource, route: Route, options: ReadCall) {
    const { signal, timeoutMs } = options;
    checkSignal(signal);
    this.#transport = transport;
    this.#tokens = tokens;
    this.#route = route;
    this.#options = options;
    this.#timeoutMs = timeoutMs === undefined ? transport.timeoutMs : checkedTimeout(timeoutMs);
    this.#deadlineIsPerTry = !!options.keepsTrying && timeoutMs === undefined && !transport.retry.hasOwnLimit;
    transport.begin(this);
    if (this.#timeoutMs <= MAX_TIMER_MS) this.#timer = new RestartableTimer(() => this.#onDeadline(), this.#timeoutMs);
    if (signal?.aborted) this.onAbort(signal.reason);
    else if (signal) watchSignal(signal, this);
  }

  finish(): void {
    this.#timer?.clear();
    clearTimeout(this.#graceTimer);
    this.#holds = 0;
    if (this.#options.signal) unwatchSignal(this.#options.signal, this);
    this.#transport.end(this);
  }

  /** Makes one attempt, and one more with a new token after a 401. Gives undefined for success; never rejects. */
  async send(request: ApiRequest, reader: BodyReader): Promise<Failure | undefined> {
    const transport = this.#transport;
    let exchange: Exchange;
    try {
      this.throwIfStopped();
      if (this.#deadlineIsPerTry) this.#restartDeadline();
      const appCheck = this.#tokens.appCheck && (await this.#wait(this.#tokens.appCheck()));
      const token = this.#tokens.token();
      this.#adopt(token && 'then' in token ? await this.#wait(token) : token);
      this.throwIfStopped();
      const path = this.#route.path(request);
      const headers = this.#route.headers(this.token, appCheck);
      // Others may be waiting for an open transaction's locks, so it does not queue behind them.
      const gate = this.#options.transaction ? undefined : transport.gate;
      exchange = this.#exchange = new (transport.borrowsDispatcher ? PortableExchange : Exchange)(reader, gate);
      const { body } = request;
      const { dispatcher, origin } = transport;
      this.#options.onAttempt?.();
      exchange.start(dispatcher, { origin, method: body === undefined ? 'GET' : 'POST', path, headers, body });
    } catch (error) {
      return { error, transient: error instanceof AuthError && error.code === 'UNAVAILABLE', mayHaveApplied: false };
    }
    await exchange.over;

    if (this.#stopped && exchange.fault) {
      const mayHaveApplied = transport.borrowsDispatcher ? exchange.dispatched : exchange.sent;
      return { error: this.#stopped.error, transient: false, mayHaveApplied };
    }
    if (exchange.status === 401 && this.token && !this.#refreshed && this.#tokens.invalidate(this.token)) {
      this.#refreshed = true;
      return this.send(request, reader);
    }
    return failureOfExchange(exchange, transport, this.token?.value);
  }

  /** Waits until the next attempt is due. Throws the failure's error where there is to be none. */
  async backOff({ error, retryAfterMs = 0 }: Failure): Promise<void> {
    this.throwIfStopped();
    this.#failures++;
    if (!this.#mayRetry(error, retryAfterMs)) throw error;
    this.#lastError = error;

    const delay = Math.min(retryAfterMs + backOffMs(this.#transport.retry, this.#failures), MAX_TIMER_MS);
    let timer: NodeJS.Timeout | undefined;
    this.#backingOff = true;
    await this.#wait(new Promise((resolve) => (timer = setTimeout(resolve, delay)))).finally(() => clearTimeout(timer));
    this.#backingOff = false;
  }

  /** Something new arrived, so earlier failures no longer count. */
  progress(): void {
    this.#failures = 0;
    this.#refreshed = false;
    if (this.#options.rollingDeadline) this.#restartDeadline();
  }

  /** Reads no further until the promise settles. Its rejection ends the call. */
  hold(until: Promise<void>): void {
    if (until === this.#lastHold) return;
    this.#lastHold = until;
    if (this.#holds++ === 0) {
      this.#exchange?.pause();
      if (this.#transport.closed) this.hurry();
    }
    until.then(
      () => this.#release(),
      (error: unknown) => this.stop(error),
    );
  }

  /** Waits until nothing holds the call; undefined if nothing does. */
  released(): Promise<void> | undefined {
    this.throwIfStopped();
    return this.#holds === 0 ? undefined : this.#wait(new Promise((resolve) => (this.#onReleased = resolve)));
  }

  /** Ends the call with this error, whatever it is doing. */
  stop(error: unknown): void {
    if (this.#stopped) return;
    this.#stopped = { error };
    this.#exchange?.abort(error);
    this.#interruptWait?.(error);
  }

  throwIfStopped(): void {
    if (this.#stopped) throw this.#stopped.error;
  }

  onAbort(reason: unknown): void {
    this.stop(cancelled(reason));
  }

  hurry(): void {
    if (this.#holds === 0) return;
    this.#graceTimer ??= setTimeout(() => {
      this.stop(new FirestoreError('CANCELLED', 'The client was closed while this stream was not being read.'));
    }, CLOSING_GRACE_MS);
  }

  #mayRetry(error: unknown, retryAfterMs: number): boolean {
    const { retry, closed, emulated } = this.#transport;
    const { keepsTrying, maxAttempts = Infinity } = this.#options;
    if (keepsTrying?.(error, retryAfterMs) === false) return false;
    const remainingMs = this.#deadlineIsPerTry ? Infinity : this.#startedAt + this.#timeoutMs - Date.now();
    if (retryAfterMs > 0 && retryAfterMs >= remainingMs) return false;
    // Nothing else would end the call, and `close` is waiting for it.
    if (closed && remainingMs === Infinity && this.#failures >= FEW_ATTEMPTS) return false;
    // An emulator that answers 429 or 503 is running, and is being used to rehearse an outage.
    const isRehearsal = emulated && keepsTrying && !retry.hasOwnLimit && isOverload(this.#exchange?.status, error);
    return this.#failures < Math.min(isRehearsal ? Infinity : retry.maxAttempts, maxAttempts);
  }

  #adopt(token: AccessToken | undefined): void {
    this.#subject ??= { id: token?.subject };
    if (this.#subject.id !== token?.subject) {
      throw new AuthError('USER_CHANGED', 'The user changed during the call, so it was not sent again. Call anew.');
    }
    this.token = token;
  }

  #release(): void {
    if (this.#holds === 0 || --this.#holds > 0) return;
    clearTimeout(this.#graceTimer);
    this.#graceTimer = this.#lastHold = undefined;
    if (this.#options.rollingDeadline) this.#restartDeadline();
    this.#onReleased?.();
    this.#exchange?.resume();
  }

  #restartDeadline(): void {
    this.#startedAt = Date.now();
    this.#timer?.restart();
  }

  #onDeadline(): void {
    // The timer starts again when the consumer lets go.
    if (this.#options.rollingDeadline && this.#holds > 0) return;
    if (!this.#deadlineIsPerTry) return this.stop(timedOut(this.#timeoutMs, this.#lastError));
    // Only the try ends. Between two tries there is nothing to end.
    if (this.#backingOff) return;
    this.#exchange?.abort(timedOut(this.#timeoutMs));
    this.#interruptWait?.(new AuthError('UNAVAILABLE', `No token came within ${this.#timeoutMs} ms.`));
  }

  #wait<T>(promise: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      this.#interruptWait = reject;
      if (this.#stopped) reject(this.#stopped.error);
      promise.then(resolve, reject);
    });
  }
}
