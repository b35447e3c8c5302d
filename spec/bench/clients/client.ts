import type { BookData } from '../books';
import type { ClientName } from '../plan';

/** Where the server listens, as `127.0.0.1:port`. */
export interface Hosts {
  rest: string;
  grpc: string;
}

/** One library doing the jobs in its own usual way. A row is a document with all its data read out. */
export interface Client<Row = unknown> {
  query(limit: number): Promise<Row[]>;
  get(id: string): Promise<Row>;
  /** One atomic commit. */
  create(books: readonly BookData[]): Promise<void>;
  /** Reads a book, adds a page, and stores that. */
  edit(id: string): Promise<void>;
  /** What an endpoint would hand to `JSON.stringify`. Default: the row itself. */
  present?(row: Row): unknown;
  /** Not timed. As `comparable`, for a row that has been through JSON. */
  comparableJson(row: unknown, book: BookData): [found: unknown, expected: unknown];
  /** Not timed. A row and the book that it should hold, in forms that are deeply equal if it does. */
  comparable(row: Row, book: BookData): [found: unknown, expected: unknown];
  /** Not timed. Throws unless an edit to the row is noticed. */
  checkTracking?(row: Row): void;
}

/** Loads only the client asked for, since loading is part of what is measured. */
export function connect(name: ClientName, hosts: Hosts, rules = false): Client {
  return (require(`./${name}`) as { connect(hosts: Hosts, rules: boolean): Client }).connect(hosts, rules);
}
