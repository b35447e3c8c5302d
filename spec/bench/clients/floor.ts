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

  async function get(id: string): Promise<WireDocument> {
    const [{ found }] = await post<{ found: WireDocument }[]>('batchGet', { documents: [nameOf(id)] });
    return found;
  }

  const comparable: Client['comparable'] = (row, book) => [row, storedBookAt(indexOf(book.id))];

  return {
    async query(limit) {
      const structuredQuery = { from: [{ collectionId: COLLECTION }], limit };
      const results = await post<{ document: WireDocument }[]>('runQuery', { structuredQuery });
      return results.map(({ document }) => document);
    },
    get,
    async create(books) {
      const writes = books.map((book) => ({
        update: { name: nameOf(book.id), fields: wireFields(book) },
        currentDocument: { exists: false },
      }));
      await post('commit', { writes });
    },
    async edit(id) {
      const { name, fields } = await get(id);
      const pages = { integerValue: String(Number((fields.pages as { integerValue: string }).integerValue) + 1) };
      const write = { update: { name, fields: { pages } }, updateMask: { fieldPaths: ['pages'] } };
      await post('commit', { writes: [{ ...write, currentDocument: { exists: true } }] });
    },
    comparable,
    comparableJson: comparable,
  };
}
