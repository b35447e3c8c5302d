const MAX_CHUNK = 512;

/** The index of the first item that passes a test which, along the list, only ever turns from false to true. */
export function firstIndex<T>(items: readonly T[], test: (item: T) => boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (test(items[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** Distinct items in order, kept in chunks so that an insert moves a few hundred of them at most. */
export class SortedList<T> {
  readonly #chunks: T[][] = [];

  /** `sorted` must be distinct and in order. */
  constructor(
    private readonly compare: (a: T, b: T) => number,
    sorted: readonly T[] = [],
  ) {
    for (let i = 0; i < sorted.length; i += MAX_CHUNK / 2) this.#chunks.push(sorted.slice(i, i + MAX_CHUNK / 2));
  }

  get isEmpty(): boolean {
    return this.#chunks.length === 0;
  }

  has(item: T): boolean {
    const next = this.from((other) => this.compare(other, item) >= 0).next();
    return !next.done && this.compare(next.value, item) === 0;
  }

  /** Adds an item unless its equal is there, and says whether it did. */
  add(item: T): boolean {
    if (this.isEmpty) {
      this.#chunks.push([item]);
      return true;
    }
    const [chunkIndex, index] = this.#seek((other) => this.compare(other, item) >= 0);
    const chunk = this.#chunks[chunkIndex];
    if (index < chunk.length && this.compare(chunk[index], item) === 0) return false;
    chunk.splice(index, 0, item);
    if (chunk.length > MAX_CHUNK) this.#chunks.splice(chunkIndex + 1, 0, chunk.splice(MAX_CHUNK / 2));
    return true;
  }

  /** Removes an item that is in the list. */
  remove(item: T): void {
    const [chunkIndex, index] = this.#seek((other) => this.compare(other, item) >= 0);
    const chunk = this.#chunks[chunkIndex];
    chunk.splice(index, 1);
    if (chunk.length === 0) this.#chunks.splice(chunkIndex, 1);
  }

  /** The items in either direction, from the first in that direction that has `started`. */
  *from(started: (item: T) => boolean, descending = false): Generator<T, undefined> {
    if (this.isEmpty) return;
    const chunks = this.#chunks;
    let [chunkIndex, index] = this.#seek(descending ? (item) => !started(item) : started);
    if (descending) {
      for (; chunkIndex >= 0; index = chunks[--chunkIndex]?.length) while (index > 0) yield chunks[chunkIndex][--index];
    } else {
      for (; chunkIndex < chunks.length; chunkIndex++, index = 0) {
        while (index < chunks[chunkIndex].length) yield chunks[chunkIndex][index++];
      }
    }
  }

  /** The place of the first item that passes, or the end of the last chunk. */
  #seek(test: (item: T) => boolean): [chunkIndex: number, index: number] {
    const passing = firstIndex(this.#chunks, (chunk) => test(chunk[chunk.length - 1]));
    const chunkIndex = Math.min(passing, this.#chunks.length - 1);
    return [chunkIndex, firstIndex(this.#chunks[chunkIndex], test)];
  }
}
