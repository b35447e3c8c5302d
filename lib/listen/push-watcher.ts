import type { FirestoreError } from '../errors';
import type { TokenSource } from '../rest/token-source';
import type { Transport } from '../rest/transport';
import type { OpenStream } from './listen-stream';
import { bothRefused, ProtocolChoice, type ListenProtocol } from './protocol-choice';
import { TargetGroup } from './target-group';
import { TargetState } from './target-state';
import { DEFAULT_TIMING, type ListenTiming } from './timing';
import type { Watcher, WatchObserver, WatchTarget } from './watcher';
import { Channel } from './webchannel/channel';

/** Google documents no limit on targets. This is its limit on the streams of one gRPC connection. */
const TARGETS_PER_STREAM = 100;
/** How often gRPC is tried after WebChannel's refusal, if its failures are transient. */
const FALLBACK_TRIES = 3;

/** Watches as one identity, over WebChannel or gRPC. Without targets it holds no socket or timer. */
export class PushWatcher implements Watcher {
  readonly #transport: Transport;
  readonly #tokens: TokenSource;
  readonly #timing: ListenTiming;
  readonly #choice: ProtocolChoice;
  readonly #groups = new Map<TargetGroup, ListenProtocol>();
  readonly #closing = new Set<Promise<void>>();

  constructor(
    transport: Transport,
    tokens: TokenSource,
    overrides: Partial<ListenTiming> = {},
    choice = new ProtocolChoice(transport, 'webchannel'),
  ) {
    this.#transport = transport;
    this.#tokens = tokens;
    this.#choice = choice;
    this.#timing = {
      ...DEFAULT_TIMING,
      initialDelayMs: transport.retry.initialDelayMs,
      handshakeMs: Math.min(DEFAULT_TIMING.handshakeMs, transport.timeoutMs),
      ...overrides,
    };
  }

  watch(database: string, target: WatchTarget, observer: WatchObserver): () => void {
    const state = new TargetState(target);
    this.#place(database, state, observer, this.#choice.protocol);
    // The target may have moved to another group by then.
    return () => void [...this.#groups.keys()].some((group) => group.remove(state));
  }

  /** Stops every watch without telling its observer, and resolves once all sockets are closed. */
  async close(): Promise<void> {
    for (const group of this.#groups.keys()) group.close();
    await Promise.all(this.#closing);
  }

  /** Adds a target to a stream. If WebChannel refuses it before its first snapshot, it moves on to gRPC. */
  #place(
    database: string,
    state: TargetState,
    observer: WatchObserver,
    protocol: ListenProtocol,
    refusal?: FirestoreError,
  ): void {
    this.#groupWithRoom(database, protocol).add(state, {
      next: (snapshot) => {
        refusal = undefined;
        this.#choice.worked(protocol);
        observer.next(snapshot);
      },
      error: (error) => {
        if (protocol === 'grpc' || !this.#choice.fallsBackAfter(error)) {
          return observer.error(refusal ? bothRefused(refusal, error) : error);
        }
        observer.retry?.();
        this.#place(database, state, observer, 'grpc', error);
      },
      outage: (error) => observer.outage?.(error),
      retry: () => observer.retry?.(),
    });
  }

  #groupWithRoom(database: string, protocol: ListenProtocol): TargetGroup {
    for (const [group, spoken] of this.#groups) {
      if (spoken === protocol && group.database === database && group.size < TARGETS_PER_STREAM) return group;
    }
    return this.#newGroup(database, protocol);
  }

  #newGroup(database: string, protocol: ListenProtocol): TargetGroup {
    const group = new TargetGroup(database, {
      tokens: this.#tokens,
      timing: this.#timing,
      open: protocol === 'grpc' ? this.#openGrpc : this.#openChannel,
      givesUp: (failures, elapsedMs) =>
        protocol === 'grpc' &&
        this.#grpcOnTrial &&
        (failures >= FALLBACK_TRIES || elapsedMs > this.#timing.fallbackMs / 2),
      closing: (closed) => {
        this.#closing.add(closed);
        void closed.then(() => this.#closing.delete(closed));
      },
      sibling: () => this.#newGroup(database, protocol),
      emptied: () => this.#groups.delete(group),
    });
    this.#groups.set(group, protocol);
    return group;
  }

  /** Whether gRPC is only being tried as a fallback. It must then fail fast, since WebChannel's error is held back. */
  get #grpcOnTrial(): boolean {
    return this.#choice.protocol !== 'grpc';
  }

  readonly #openChannel: OpenStream = (...stream) => new Channel(this.#transport, this.#timing, ...stream);

  readonly #openGrpc: OpenStream = (...stream) => {
    const { GrpcStream } = require('./grpc/grpc-stream') as typeof import('./grpc/grpc-stream');
    const { handshakeMs, fallbackMs, pingMs } = this.#timing;
    const timing = { pingMs, handshakeMs: this.#grpcOnTrial ? Math.min(handshakeMs, fallbackMs) : handshakeMs };
    return new GrpcStream(this.#transport.origin, timing, ...stream);
  };
}
