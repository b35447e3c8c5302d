/** A promise that knows whether anybody has offered to take its rejection, by `await`, `catch` or `then`. */
export class TrackedPromise<T> extends Promise<T> {
  handled = false;

  static override get [Symbol.species](): PromiseConstructor {
    return Promise;
  }

  override then<A = T, B = never>(
    onFulfilled?: ((value: T) => A | PromiseLike<A>) | null,
    onRejected?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.handled ||= typeof onRejected === 'function';
    return super.then(onFulfilled, onRejected);
  }

  /** Listens for the end without counting as a handler. */
  watch(onEnd: (failure?: { error: unknown }) => void): Promise<void> {
    return super.then(
      () => onEnd(),
      (error: unknown) => onEnd({ error }),
    );
  }
}
