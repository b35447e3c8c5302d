import { Firestore } from 'kindling-odm';
import { PROJECT } from '../books';
import type { Client, Hosts } from './client';
import { comparableJson, instantiate } from './instances';
import type * as Models from './ours-models';

export function openDatabase(host: string): Firestore {
  return new Firestore({ projectId: PROJECT, emulatorHost: host });
}

export function connect(hosts: Pick<Hosts, 'rest'>, rules = false): Client<Models.Book> {
  const { Book, Person } = require(rules ? './ours-checked-models' : './ours-models') as typeof Models;
  const db = openDatabase(hosts.rest);
  const books = db.repository(Book);
  return {
    query: (limit) => books.find({ limit }),
    get: (id) => books.getOrFail(id),
    async create(data) {
      await db.batch(async (batch) => {
        const queued = books.in(batch);
        for (const book of data) await queued.create(book);
      });
    },
    async edit(id) {
      const book = await books.getOrFail(id);
      book.pages++;
      await books.save(book);
    },
    comparableJson,
    comparable: (row, book) => [row, instantiate(Book, Person, book)],
    checkTracking(row) {
      row.author.born++;
      const changed = row.$changes().updated.map(({ path }) => path);
      if (changed.join() !== 'author.born') throw new Error(`An edit to author.born was tracked as [${changed}].`);
    },
  };
}
