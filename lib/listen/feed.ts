/** Makes the snapshot of `state` for a consumer that last saw `seen`. It gives undefined if nothing has changed. */
export type Presenter<State, S> = (state: State, seen: State | undefined) => S | undefined;

/** How a feed runs users' handlers. */
export interface HandlerHost {
  /** Ties a handler that is being added to the async context that it must run in. */
  bind(handler: () => void): () => void;
  /** Takes what a handler threw. */
  thrown(error: unknown): void;
}

/** The observer of the interop protocol for observables. */
export interface Observer<S> {
  next?(snapshot: S): unknown;
  error?(error: Error): unknown;
  complete?(): unknown;
}

interface Consumer {
  takesErrors: boolean;
  /** Called when there may be a new state, or the feed has ended. */
  wake(): void;
}

/**
 * Hands a listener's states to its handlers and loops. Only the latest state is kept, and each consumer remembers the
 * one it saw last: a late or slow consumer gets the difference, and nothing queues up.
 */
export class Feed<State, S> {
  readonly #present: Presenter<State, S>;
  readonly #host: HandlerHost;
  readonly #stop: () => void;
  readonly #consumers = new Set<Consumer>();
  #latest: State | undefined;
  #ending: { error: Error | undefined } | undefined;

  constructor(present: Presenter<State, S>, host: HandlerHost, stop: () => void) {
    this.#present = present;
    this.#host = host;
    this.#stop = stop;
  }

  publish(state: State): void {
    this.#latest = state;
    this.#wakeAll();
  }

  /** Drops the latest state, so that consumers which have not had it yet never get it. */
  withdraw(): void {
    this.#latest = undefined;
  }

  /** Whether a handler or loop is there to take an error. */
  get takesErrors(): boolean {
    return [...this.#consumers].some((consumer) => consumer.takesErrors);
  }

  /** Ends every consumer, after the latest state unless that was withdrawn. A later consumer gets only the ending. */
  end(error?: Error): void {
    this.#ending = { error };
    this.#wakeAll();
  }

  /** Adds handlers. Removing them leaves the listener running. */
  subscribe(next: (snapshot: S) => unknown, error?: (error: Error) => unknown): () => void {
    const consumer = this.#attach({ next, error });
    return () => void this.#consumers.delete(consumer);
  }

  /** Like `subscribe`, but a stop calls `complete`, and the last consumer to unsubscribe stops the listener. */
  observe(observer: Observer<S>): { unsubscribe(): void } {
    const consumer = this.#attach(observer);
    return { unsubscribe: () => this.#leave(consumer) };
  }

  /** An iterator for one loop. A generator would not do: its `return` waits for a `next` that may never resolve. */
  iterate(): AsyncIterableIterator<S> {
    const take = this.#reader();
    const waiting: { resolve(result: IteratorResult<S>): void; reject(error: Error): void }[] = [];
    const wake = (): void => {
      while (waiting.length > 0) {
        const attached = this.#consumers.has(consumer);
        const value = attached ? take() : undefined;
        if (value === undefined && attached && !this.#ending) return;
        const { resolve, reject } = waiting.shift()!;
        if (value !== undefined) resolve({ value, done: false });
        else if (this.#consumers.delete(consumer) && this.#ending?.error) reject(this.#ending.error);
        else resolve({ value: undefined, done: true });
      }
    };
    const consumer: Consumer = { takesErrors: true, wake };
    this.#consumers.add(consumer);

    const iterator: AsyncIterableIterator<S> = {
      next: () =>
        new Promise((resolve, reject) => {
          waiting.push({ resolve, reject });
          wake();
        }),
      return: async () => {
        this.#leave(consumer);
        wake();
        return { value: undefined, done: true };
      },
      [Symbol.asyncIterator]: () => iterator,
    };
    return iterator;
  }

  #attach(observer: Observer<S>): Consumer {
    const take = this.#reader();
    // Listeners share sockets. Unbound, a handler would run in the async context of whoever opened the socket.
    const wake = this.#host.bind((): void => {
      const snapshot = this.#consumers.has(consumer) ? take() : undefined;
      if (snapshot !== undefined) this.#call(() => observer.next?.(snapshot));
      if (!this.#ending || !this.#consumers.delete(consumer)) return;
      const { error } = this.#ending;
      this.#call(() => (error ? observer.error?.(error) : observer.complete?.()));
    });
    const consumer: Consumer = { takesErrors: observer.error !== undefined, wake };
    this.#consumers.add(consumer);
    // The first call is deferred, since a handler may use the function that `subscribe` returns.
    queueMicrotask(wake);
    return consumer;
  }

  /** Makes a function that gives one consumer the snapshot that it has not yet seen, if there is one. */
  #reader(): () => S | undefined {
    const tooLate = this.#ending !== undefined;
    let seen: State | undefined;
    return () => {
      const state = this.#latest;
      if (state === undefined || state === seen || tooLate) return undefined;
      const snapshot = this.#present(state, seen);
      seen = state;
      return snapshot;
    };
  }

  #leave(consumer: Consumer): void {
    if (this.#consumers.delete(consumer) && this.#consumers.size === 0) this.#stop();
  }

  #wakeAll(): void {
    for (const consumer of [...this.#consumers]) consumer.wake();
  }

  #call(handler: () => unknown): void {
    try {
      const result = handler();
      if (result !== undefined) Promise.resolve(result).catch((error) => this.#host.thrown(error));
    } catch (error) {
      this.#host.thrown(error);
    }
  }
}
