import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { contains, type Firestore, type Repository } from 'kindling-odm';
import { bookAt, idOf } from '../books';
import { openDatabase } from '../clients/ours';
import { Book } from '../clients/ours-models';
import { MB } from '../measure';
import { Child } from '../runner/child';

const SHELVES = 50;
/** Prime to the sizes, so its multiples visit every book once, out of name order. */
const STRIDE = 7919;

/** So many books in a data folder, and a server for it in a process of its own. Every result is checked. */
export class Library {
  readonly #data = mkdtempSync(join(tmpdir(), 'kindling-bench-'));
  #server?: Child;
  #db?: Firestore;
  #books!: Repository<Book>;
  #lastWrite = 0;

  constructor(private readonly size: number) {}

  get fileMb(): number {
    return statSync(join(this.#data, 'kindling.data')).size / MB;
  }

  async start(): Promise<void> {
    this.#server = new Child('The local server', 'dev-database/server-main.js');
    this.#db = openDatabase(await this.#server.ask({ data: this.#data }));
    this.#books = this.#db.repository(Book);
  }

  /** The server gets no chance to tidy up its folder. */
  async kill(): Promise<void> {
    await this.#db?.close();
    await this.#server?.stop();
  }

  async remove(): Promise<void> {
    await this.kill();
    rmSync(this.#data, { recursive: true });
  }

  serverCpuMs(): Promise<number> {
    return this.#server!.ask();
  }

  async fill(): Promise<void> {
    await this.#books.saveMany(this.#scatteredBooks(), { throttle: false });
  }

  /** Finds the ten newest books of a shelf, which holds a fiftieth of all. Writes change the answer. */
  async query(call: number): Promise<void> {
    const shelf = call % SHELVES;
    const where = { tags: contains(`shelf-${shelf}`) };
    const found = await this.#books.find({ where, orderBy: { published: 'desc' }, limit: 10 });
    const expected = Array.from({ length: 10 }, (_, i) => idOf(this.size - SHELVES * (i + 1) + shelf));
    assert.equal(found.map(({ id }) => id).join(), expected.join());
  }

  /** The field is in the query's index, so the write moves the book's entries there. */
  async write(call: number): Promise<void> {
    await this.#books.update(idOf(this.#indexAt(call)), { published: new Date(call) });
    this.#lastWrite = call;
  }

  async checkLastWrite(): Promise<void> {
    const book = await this.#books.getOrFail(idOf(this.#indexAt(this.#lastWrite)));
    assert.deepEqual(book.published, new Date(this.#lastWrite));
  }

  async checkCount(): Promise<void> {
    assert.equal(await this.#books.count(), this.size);
  }

  *#scatteredBooks(): Generator<Book> {
    for (let i = 0; i < this.size; i++) yield Book.from(bookAt(this.#indexAt(i)));
  }

  #indexAt(step: number): number {
    return (step * STRIDE) % this.size;
  }
}
