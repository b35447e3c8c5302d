const AT_ONCE = 16;

/** Maps items through an asynchronous function, a few at a time. The first failure ends it. */
export async function inParallel<T, R>(items: readonly T[], map: (item: T, index: number) => Promise<R>): Promise<R[]> {
  const results = new Array<R>(items.length);
  let next = 0;
  async function work(): Promise<void> {
    try {
      for (let index = next++; index < items.length; index = next++) results[index] = await map(items[index], index);
    } catch (error) {
      next = items.length;
      throw error;
    }
  }
  await Promise.all(Array.from({ length: Math.min(AT_ONCE, items.length) }, work));
  return results;
}
