import assert from 'node:assert/strict';
import { createWriteStream } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { audit, defineMigration, exportData, importData, migrate } from 'kindling-odm/tools';
import { bookAt, COLLECTION, idOf } from '../books';
import { openDatabase } from '../clients/ours';
import { Book } from '../clients/ours-models';
import { wireFields } from '../wire';
import { watchingHeap } from './bounded';
import type { GrowthOrder, GrowthSample } from './growth';

// Each of these needs an empty local server, and stores its books before the measurement begins.

function* bookLines(size: number): Generator<string> {
  for (let index = 0; index < size; index++) {
    yield `${JSON.stringify({ path: `${COLLECTION}/${idOf(index)}`, fields: wireFields(bookAt(index)) })}\n`;
  }
}

async function measureAudit({ size, hosts }: GrowthOrder): Promise<GrowthSample> {
  const db = openDatabase(hosts.rest);
  await importData(db, bookLines(size));
  return watchingHeap(async () => {
    const clean = { documents: size, faulty: 0, faults: [], unknownFields: [], defaulted: [] };
    assert.deepEqual(await audit(db.repository(Book)), clean);
  });
}

async function measureMigrate({ size, hosts }: GrowthOrder): Promise<GrowthSample> {
  const db = openDatabase(hosts.rest);
  await importData(db, bookLines(size));
  const books = db.repository(Book);
  const totalPages = async (): Promise<number> => (await books.aggregate({ sum: ['pages'] })).sum.pages;
  const before = await totalPages();
  const addPage = defineMigration<{ pages: number }>({
    name: 'add-page',
    collection: COLLECTION,
    up: (book) => book.pages++,
  });
  const sample = await watchingHeap(() => migrate(db, [addPage], { throttle: false }));
  assert.equal(await totalPages(), before + size);
  return sample;
}

async function measureExport({ size, hosts }: GrowthOrder): Promise<GrowthSample> {
  const db = openDatabase(hosts.rest);
  await importData(db, bookLines(size));
  return watchingHeap(async () => {
    let count = 0;
    for await (const line of exportData(db)) assert.ok(line.startsWith(`{"path":"${COLLECTION}/${idOf(count++)}"`));
    assert.equal(count, size);
  });
}

async function measureImport({ size, hosts }: GrowthOrder): Promise<GrowthSample> {
  const db = openDatabase(hosts.rest);
  const folder = await mkdtemp(join(tmpdir(), 'kindling-bench-'));
  try {
    const file = join(folder, 'books.jsonl');
    await pipeline(bookLines(size), createWriteStream(file));
    const sample = await watchingHeap(() => importData(db, file));
    assert.equal(await db.repository(Book).count(), size);
    return sample;
  } finally {
    await rm(folder, { recursive: true });
  }
}

export const TOOL_MEASURES = {
  audit: measureAudit,
  migrate: measureMigrate,
  export: measureExport,
  import: measureImport,
};
