import type { TokenSource } from '../rest/token-source';
import type { Transport } from '../rest/transport';
import { TargetGroup, type GroupHost } from './target-group';
import { TargetState } from './target-state';
import { DEFAULT_TIMING, type ListenTiming } from './timing';
import type { Watcher, WatchObserver, WatchTarget } from './watcher';
import { Channel } from './webchannel/channel';

/** No limit is documented; this is the one that Google sets on the streams of a gRPC connection. */
const TARGETS_PER_STREAM = 100;

/** Watches as one identity, over WebChannel. Without targets it holds no socket or timer. */
export class PushWatcher implements Watcher {
  readonly #host: GroupHost;
  readonly #groups = new Set<TargetGroup>();
  readonly #closing = new Set<Promise<void>>();

  constructor(transport: Transport, tokens: TokenSource, overrides: Partial<ListenTiming> = {}) {
    const timing: ListenTiming = {
      ...DEFAULT_TIMING,
      initialDelayMs: transport.retry.initialDelayMs,
      handshakeMs: Math.min(DEFAULT_TIMING.handshakeMs, transport.timeoutMs),
      ...overrides,
    };
    this.#host = {
      tokens,
      timing,
      open: (database, token, events) => new Channel(transport, timing, database, token, events),
      closing: (closed) => {
        this.#closing.add(closed);
        void closed.then(() => this.#closing.delete(closed));
      },
      sibling: ({ database }) => this.#newGroup(database),
      emptied: (group) => this.#groups.delete(group),
    };
  }

  watch(database: string, target: WatchTarget, observer: WatchObserver): () => void {
    const state = new TargetState(target);
    const roomy = [...this.#groups].find((group) => group.database === database && group.size < TARGETS_PER_STREAM);
    (roomy ?? this.#newGroup(database)).add(state, observer);
    // The target may have moved to another group by then.
    return () => void [...this.#groups].some((group) => group.remove(state));
  }

  /** Stops every watch without a word to its observer, and resolves once all sockets are closed. */
  async close(): Promise<void> {
    for (const group of this.#groups) group.close();
    await Promise.all(this.#closing);
  }

  #newGroup(database: string): TargetGroup {
    const group = new TargetGroup(database, this.#host);
    this.#groups.add(group);
    return group;
  }
}
