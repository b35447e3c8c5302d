import assert from 'node:assert/strict';
import { getHeapStatistics } from 'node:v8';
import { bookAt, idOf } from '../books';
import { checkRow, checkWritten } from '../check';
import { connect, openDatabase } from '../clients/ours';
import { Book } from '../clients/ours-models';
import { cpuMsSoFar, MB, sampleSince } from '../measure';
import type { GrowthOrder, GrowthSample } from './growth';

/** Comparing every streamed document in full would cost more than reading it. */
const FULL_CHECK_EVERY = 1000;
const HEAP_SAMPLE_MS = 10;

export async function watchingHeap(work: () => Promise<unknown>): Promise<GrowthSample> {
  let peakHeap = 0;
  const look = (): void => void (peakHeap = Math.max(peakHeap, getHeapStatistics().used_heap_size));
  const timer = setInterval(look, HEAP_SAMPLE_MS);
  const [start, startedAt] = [cpuMsSoFar(), performance.now()];
  await work().finally(() => clearInterval(timer));
  look();
  return { ...sampleSince(start), peakHeapMb: peakHeap / MB, elapsedMs: performance.now() - startedAt };
}

export function measureStream({ size, hosts }: GrowthOrder): Promise<GrowthSample> {
  const books = openDatabase(hosts.rest).repository(Book);
  const checker = connect(hosts);
  return watchingHeap(async () => {
    let count = 0;
    for await (const book of books.stream({ limit: size })) {
      assert.equal(book.id, idOf(count));
      if (count % FULL_CHECK_EVERY === 0) checkRow(checker, book, count);
      count++;
    }
    assert.equal(count, size);
  });
}

export async function measureSaveMany({ size, hosts }: GrowthOrder): Promise<GrowthSample> {
  function* newBooks(): Generator<Book> {
    for (let index = 0; index < size; index++) yield Book.from(bookAt(index));
  }
  const books = openDatabase(hosts.rest).repository(Book);
  const sample = await watchingHeap(() => books.saveMany(newBooks(), { throttle: false }));
  await checkWritten(hosts.rest, size);
  return sample;
}
