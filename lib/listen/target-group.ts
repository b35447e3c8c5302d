import { FirestoreError } from '../errors';
import { redact } from '../rest/status-error';
import { RestartableTimer } from '../rest/timers';
import type { AccessToken, TokenSource } from '../rest/token-source';
import type { ListenResponse, ListenStream, OpenStream } from './listen-stream';
import { Outage } from './outage';
import { credentialsOf, type StreamCredentials } from './stream-credentials';
import type { TargetState } from './target-state';
import { backOffMs, type ListenTiming } from './timing';
import { awaitRenewal } from './token-renewal';
import { asError, isTransient } from './transient';
import { blamesTarget, WatchMachine } from './watch-machine';
import type { WatchObserver } from './watcher';

/** How often in a row a refused token is replaced before the refusal counts as final. */
const MAX_TOKEN_REFRESHES = 2;

/** What a group needs from the watcher that owns it. */
export interface GroupHost {
  tokens: TokenSource;
  timing: ListenTiming;
  open: OpenStream;
  /** Whether a group that has never worked stops trying, after this many transient failures in this much time. */
  givesUp(failures: number, elapsedMs: number): boolean;
  /** Called when a stream begins to close, with a promise that resolves once it has. */
  closing(closed: Promise<void>): void;
  /** Gives a new, empty group on the same database. */
  sibling(): TargetGroup;
  /** The group has no targets left, holds nothing, and is not to be used again. */
  emptied(): void;
}

/** One try at a stream, from asking for its token to its end. */
interface Connection {
  /** Fires when the server, or the token's source, has said nothing for too long. */
  quietTimer: RestartableTimer;
  /** Whether the server has responded at all. */
  heard?: boolean;
  token?: AccessToken;
  stream?: ListenStream;
  machine?: WatchMachine;
  cancelRenewal?: () => void;
}

/** Targets that share a stream. Whenever the stream ends, the group opens another and resumes them all. */
export class TargetGroup {
  readonly database: string;
  readonly #host: GroupHost;
  readonly #observers = new Map<TargetState, WatchObserver>();
  readonly #outage: Outage;
  readonly #madeAt = performance.now();
  #connection: Connection | undefined;
  #retryTimer: NodeJS.Timeout | undefined;
  #failures = 0;
  #refreshes = 0;
  #hasWorked = false;

  constructor(database: string, host: GroupHost) {
    this.database = database;
    this.#host = host;
    this.#outage = new Outage(host.timing.outageMs);
  }

  get size(): number {
    return this.#observers.size;
  }

  add(target: TargetState, observer: WatchObserver): void {
    this.#observers.set(target, observer);
    if (this.#connection) this.#connection.machine?.add(target);
    else if (!this.#retryTimer) this.#connect();
  }

  /** Returns whether the target was in this group. */
  remove(target: TargetState): boolean {
    if (!this.#observers.delete(target)) return false;
    if (this.#observers.size === 0) this.close();
    else this.#connection?.machine?.remove(target);
    return true;
  }

  /** Drops every target without telling its observer. */
  close(): void {
    this.#observers.clear();
    this.#disconnect();
    this.#host.emptied();
  }

  #connect(): void {
    this.#disconnect();
    const quietTimer = new RestartableTimer(() => this.#onQuiet(connection), this.#host.timing.quietMs);
    const connection: Connection = { quietTimer };
    this.#connection = connection;
    // Connecting is deferred, so that targets added in the same turn share the handshake.
    Promise.resolve()
      .then(() => (this.#connection === connection ? credentialsOf(this.#host.tokens) : {}))
      .then((credentials) => this.#open(connection, credentials))
      .catch((error) => this.#ended(connection, asError(error)));
  }

  #open(connection: Connection, credentials: StreamCredentials): void {
    if (this.#connection !== connection) return;
    const { open, tokens, timing } = this.#host;
    const { token } = credentials;
    const stream = open(this.database, credentials, {
      response: (response) => this.#receive(connection, response),
      end: (error) => this.#ended(connection, error),
    });
    const machine = new WatchMachine({
      send: (request) => stream.send(request),
      publish: (target, snapshot) => this.#observers.get(target)?.next(snapshot),
      fail: (target, error) => this.#fail(target, error),
      unauthenticated: (error) => this.#ended(connection, error),
      settled: () => {
        this.#failures = 0;
        this.#refreshes = 0;
        this.#hasWorked = true;
        this.#outage.end();
      },
    });
    Object.assign(connection, { token, stream, machine });
    // A stream cannot change its token, so a new token takes a new stream.
    if (token) connection.cancelRenewal = awaitRenewal(tokens, token, timing, () => this.#connect());
    for (const target of this.#observers.keys()) machine.add(target);
  }

  #receive(connection: Connection, response: ListenResponse): void {
    connection.heard = true;
    connection.quietTimer.restart();
    try {
      const cause = response.targetChange?.cause;
      if (cause?.message) cause.message = redact(cause.message, connection.token?.value);
      connection.machine?.receive(response);
    } catch (cause) {
      this.#ended(connection, new FirestoreError('INTERNAL', 'The server sent a malformed response.', { cause }));
    }
  }

  #onQuiet(connection: Connection): void {
    if (connection.heard) return this.#connect();
    const silent = connection.stream ? 'The server' : 'The source of tokens';
    this.#ended(connection, new FirestoreError('UNAVAILABLE', `${silent} does not answer.`));
  }

  #ended(connection: Connection, error: Error): void {
    if (this.#connection !== connection) return;
    this.#disconnect();
    const status = error instanceof FirestoreError ? error.status : undefined;
    if (isTransient(error, this.#hasWorked) && !this.#givesUp()) {
      this.#retry(status === 'RESOURCE_EXHAUSTED' ? Infinity : this.#failures);
      const news = this.#outage.note(error);
      if (news) for (const observer of this.#observers.values()) observer.outage?.(news);
      return;
    }
    if (status === 'UNAUTHENTICATED' && this.#replaceToken(connection.token)) return this.#retry(this.#failures);
    if (status && blamesTarget(status) && connection.stream && this.#isolateFault()) return this.#retry(this.#failures);
    for (const target of [...this.#observers.keys()]) this.#fail(target, error);
  }

  #givesUp(): boolean {
    return !this.#hasWorked && this.#host.givesUp(this.#failures + 1, performance.now() - this.#madeAt);
  }

  #replaceToken(token: AccessToken | undefined): boolean {
    return token !== undefined && this.#refreshes++ < MAX_TOKEN_REFRESHES && this.#host.tokens.invalidate(token);
  }

  /**
   * The server ended the whole stream over one target, without saying which. Halving the group until that target is
   * alone spares the others. Returns false once the target itself is certain to be at fault.
   */
  #isolateFault(): boolean {
    const members = [...this.#observers];
    if (members.length === 1) {
      const [[target]] = members;
      if (!target.resuming) return false;
      target.reset();
      return true;
    }
    const sibling = this.#host.sibling();
    sibling.#hasWorked = this.#hasWorked;
    for (const [target, observer] of members.slice(members.length >> 1)) {
      this.#observers.delete(target);
      sibling.add(target, observer);
    }
    return true;
  }

  #retry(failures: number): void {
    this.#failures++;
    for (const observer of this.#observers.values()) observer.retry?.();
    this.#retryTimer = setTimeout(() => this.#connect(), backOffMs(this.#host.timing, failures));
  }

  #fail(target: TargetState, error: Error): void {
    const observer = this.#observers.get(target);
    if (this.remove(target)) observer?.error(error);
  }

  #disconnect(): void {
    const connection = this.#connection;
    clearTimeout(this.#retryTimer);
    this.#retryTimer = undefined;
    this.#connection = undefined;
    if (!connection) return;
    connection.quietTimer.clear();
    connection.cancelRenewal?.();
    if (connection.stream) this.#host.closing(connection.stream.close());
  }
}
