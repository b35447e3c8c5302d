import assert from 'node:assert/strict';
import { bookAt } from './books';
import type { Client } from './clients/client';

/** Throws unless the rows are the first `count` books, in order and whole. */
export function checkRows<Row>(client: Client<Row>, rows: readonly Row[], count: number): void {
  assert.equal(rows.length, count, `Expected ${count} documents, got ${rows.length}.`);
  rows.forEach((row, index) => checkRow(client, row, index));
  client.checkTracking?.(rows[count - 1]);
}

export function checkRow<Row>(client: Client<Row>, row: Row, index: number): void {
  const [found, expected] = client.comparable(row, bookAt(index));
  assert.deepEqual(found, expected);
}

/** Throws unless the server got exactly the first `count` books since it was last asked. */
export async function checkWritten(restHost: string, count: number): Promise<void> {
  // Not fetch, which would add a second copy of undici to the measured process.
  const { get } = await import('node:http');
  const { json } = await import('node:stream/consumers');
  const written = await new Promise((resolve, reject) => {
    get(`http://${restHost}/written`, { agent: false }, (response) => resolve(json(response))).on('error', reject);
  });
  assert.deepEqual(written, { writes: count, books: count, highestIndex: count - 1 });
}
