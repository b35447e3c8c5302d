import { request } from 'undici';
import { COLLECTION, DOCUMENTS, indexOf, nameOf } from '../books';
import { storedBookAt, wireFields, type WireDocument } from '../wire';
import type { Client, Hosts } from './client';

const HEADERS = { authorization: 'Bearer owner', 'content-type': 'application/json' };

/** HTTP and JSON alone: what a program pays before it maps or checks anything. */
export function connect(hosts: Hosts): Client<WireDocument> {
  async function post<Answer>(verb: string, message: object): Promise<Answer> {
    const url = `http://${hosts.rest}/v1/${DOCUMENTS}:${verb}`;
    const { statusCode, body } = await request(url, {
      method: 'POST',
      headers: HEADERS,
      body: JSON.stringify(message),
    });
    const text = await body.text();
    if (statusCode !== 200) throw new Error(`${verb} answered ${statusCode}: ${text}`);
    return JSON.parse(text) as Answer;
  }

  return {
    async query(limit) {
      const structuredQuery = { from: [{ collectionId: COLLECTION }], limit };
      const results = await post<{ document: WireDocument }[]>('runQuery', { structuredQuery });
      return results.map(({ document }) => document);
    },
    async get(id) {
      const [{ found }] = await post<{ found: WireDocument }[]>('batchGet', { documents: [nameOf(id)] });
      return found;
    },
    async create(books) {
      const writes = books.map((book) => ({
        update: { name: nameOf(book.id), fields: wireFields(book) },
        currentDocument: { exists: false },
      }));
      await post('commit', { writes });
    },
    comparable: (row, book) => [row, storedBookAt(indexOf(book.id))],
  };
}
