/** Merges lists that are each in order, reading no further in any than the caller does. Equal items all stay. */
export function* mergeSorted<T>(lists: readonly Iterable<T>[], compare: (a: T, b: T) => number): Generator<T> {
  const heads = lists
    .map((list) => list[Symbol.iterator]())
    .map((rest) => ({ rest, next: rest.next() }))
    .filter(({ next }) => !next.done);
  while (heads.length > 0) {
    let least = 0;
    for (let i = 1; i < heads.length; i++) if (compare(heads[i].next.value, heads[least].next.value) < 0) least = i;
    const head = heads[least];
    yield head.next.value;
    head.next = head.rest.next();
    if (head.next.done) heads.splice(least, 1);
  }
}
