import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { contains, type Repository } from 'kindling-odm';
import { bookAt, idOf } from '../books';
import { openDatabase } from '../clients/ours';
import { Book } from '../clients/ours-models';
import { MB, median } from '../measure';
import { Child } from '../runner/child';

export const CALLS = 2000;
export const RESTARTS = 5;
const SHELVES = 50;
/** Prime to both sizes, so its multiples visit every book once, out of name order. */
const STRIDE = 7919;

interface CallCost {
  /** The median, from the client's call to its result. */
  elapsedMs: number;
  /** The mean, so it includes the garbage collector. */
  serverCpuMs: number;
}

export interface SizeSample {
  size: number;
  fileMb: number;
  firstQueryMs: number;
  query: CallCost;
  write: CallCost;
  restartMs: number;
}

/** Fills a data folder with so many books, and measures a server on it. Every result is checked. */
export async function measureSize(size: number): Promise<SizeSample> {
  const data = mkdtempSync(join(tmpdir(), 'kindling-bench-'));
  try {
    const calls = await withServer(data, async (books, server) => {
      await books.saveMany(scatteredBooks(size), { throttle: false });
      const firstQueryMs = await elapsedMsOf(() => queryShelf(books, size, 0));
      const query = await costOf(server, (call) => queryShelf(books, size, call % SHELVES));
      // The field is in the query's index, so each write moves the book's entries there.
      const write = await costOf(server, (call) => books.update(writtenId(call, size), { published: new Date(call) }));
      return { firstQueryMs, query, write };
    });
    const restarts: number[] = [];
    while (restarts.length < RESTARTS) restarts.push(await measureRestart(data, size));
    return { size, fileMb: statSync(join(data, 'kindling.data')).size / MB, ...calls, restartMs: median(restarts) };
  } finally {
    rmSync(data, { recursive: true });
  }
}

/** The server has a process of its own, which is killed in the end without a chance to tidy up. */
function withServer<T>(data: string, work: (books: Repository<Book>, server: Child) => Promise<T>): Promise<T> {
  return new Child('The local server', 'dev-database/server-main.js').during(async (server) => {
    const db = openDatabase(await server.ask({ data }));
    return work(db.repository(Book), server).finally(() => db.close());
  });
}

function* scatteredBooks(size: number): Generator<Book> {
  for (let i = 0; i < size; i++) yield Book.from(bookAt((i * STRIDE) % size));
}

function writtenId(call: number, size: number): string {
  return idOf((call * STRIDE) % size);
}

/** The ten newest books of a shelf, which holds a fiftieth of all. */
async function queryShelf(books: Repository<Book>, size: number, shelf: number): Promise<void> {
  const where = { tags: contains(`shelf-${shelf}`) };
  const found = await books.find({ where, orderBy: { published: 'desc' }, limit: 10 });
  const expected = Array.from({ length: 10 }, (_, i) => idOf(size - SHELVES * (i + 1) + shelf));
  assert.equal(found.map(({ id }) => id).join(), expected.join());
}

/** From the start of a new process to the first document. */
function measureRestart(data: string, size: number): Promise<number> {
  const startedAt = performance.now();
  return withServer(data, async (books) => {
    const lastCall = CALLS * 2 - 1;
    const book = await books.get(writtenId(lastCall, size));
    const elapsedMs = performance.now() - startedAt;
    assert.deepEqual([book?.published, await books.count()], [new Date(lastCall), size]);
    return elapsedMs;
  });
}

/** As many calls warm up as are then measured. */
async function costOf(server: Child, work: (call: number) => Promise<unknown>): Promise<CallCost> {
  for (let call = 0; call < CALLS; call++) await work(call);
  const startCpuMs = await server.ask<number>();
  const times: number[] = [];
  for (let call = CALLS; call < CALLS * 2; call++) times.push(await elapsedMsOf(() => work(call)));
  return { elapsedMs: median(times), serverCpuMs: ((await server.ask<number>()) - startCpuMs) / CALLS };
}

async function elapsedMsOf(work: () => Promise<unknown>): Promise<number> {
  const startedAt = performance.now();
  await work();
  return performance.now() - startedAt;
}
