import assert from 'node:assert/strict';
import { bookAt } from './books';
import type { Client } from './clients/client';
import { getText } from './get-text';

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

/** The same for their JSON. */
export function checkJson(client: Client, text: string, count: number): void {
  const rows = JSON.parse(text) as unknown[];
  assert.equal(rows.length, count);
  rows.forEach((row, index) => assert.deepEqual(...client.comparableJson(row, bookAt(index))));
}

/** Throws unless the server got exactly the first `count` books since it was last asked. */
export async function checkWritten(restHost: string, count: number): Promise<void> {
  const written: unknown = JSON.parse(await getText(`http://${restHost}/written`));
  assert.deepEqual(written, { writes: count, books: count, highestIndex: count - 1 });
}
