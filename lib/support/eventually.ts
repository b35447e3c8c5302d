/** A result that is waited for only when it has to be, since a promise per document adds up. */
export type Eventually<T> = T | Promise<T>;

/** `then` of a value that may be ready already. */
export function whenReady<A, B>(value: Eventually<A>, then: (value: A) => Eventually<B>): Eventually<B> {
  return value instanceof Promise ? value.then(then) : then(value);
}
