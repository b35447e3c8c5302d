import type * as Fireorm from '../../interop/node_modules/fireorm';
import { COLLECTION } from '../books';
import { requireInterop } from '../interop';
import type { Client, Hosts } from './client';
import { comparableJson, instantiate } from './instances';
import { openServerSdk } from './server-sdk';

const { Collection, Serialize, getRepository, initialize } = requireInterop('fireorm') as typeof Fireorm;

class Person {
  name!: string;
  born!: number;
}

@Collection(COLLECTION)
class Book {
  id!: string;
  title!: string;
  isbn!: string;
  summary!: string;
  pages!: number;
  rating!: number;
  inPrint!: boolean;
  published!: Date;
  tags!: string[];
  @Serialize(Person) author!: Person;
  @Serialize(Person) editors!: Person[];
}

/** fireorm brings no SDK of its own: it runs on the gRPC client that it is handed. */
export function connect(hosts: Hosts): Client<Book | null> {
  initialize(openServerSdk(hosts.grpc, { preferRest: false }), { validateModels: false });
  const books = getRepository(Book);
  return {
    query: (limit) => books.limit(limit).find(),
    get: (id) => books.findById(id),
    async create(data) {
      const batch = books.createBatch();
      for (const book of data) batch.create(instantiate(Book, Person, book));
      await batch.commit();
    },
    async edit(id) {
      const book = await books.findById(id);
      book.pages++;
      await books.update(book);
    },
    comparableJson,
    comparable: (row, book) => [row, instantiate(Book, Person, book)],
  };
}
