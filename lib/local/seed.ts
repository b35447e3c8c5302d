// A seed names no project, and the server learns of one only when a client calls. So the seed is kept under a
// stand-in database, and each real database starts with a copy.
import { moveReferences, OWN_DATABASE } from '../export-files/references';
import { fullName } from '../values/resource-path';
import { ApiError } from './api-error';
import { readDocumentName } from './request/read-name';
import { readFields } from './request/read-value';
import { formatMicros, type Micros } from './store/clock';
import type { StoredDocument } from './store/document';
import { checkedSize } from './store/document-limits';

/** The path of a file of exported lines or of a folder that Google's tools exported, or the lines themselves. */
export type SeedSource = string | Iterable<string> | AsyncIterable<string>;

/** A seed's document, which gets its times when it is loaded. */
export type SeedDocument = Pick<StoredDocument, 'name' | 'path' | 'fields' | 'size'>;

/** Reads a whole seed, and refuses what a commit would. Of two documents with one path, the later counts. */
export async function readSeed(source: SeedSource): Promise<SeedDocument[]> {
  const { readExport } = require('../export-files/read-export') as typeof import('../export-files/read-export');
  const documents = new Map<string, SeedDocument>();
  let place = '';
  try {
    for await (const exported of readExport(source, OWN_DATABASE)) {
      const { path } = exported;
      place = exported.place;
      const name = readDocumentName(fullName(OWN_DATABASE, path), 'path');
      const fields = readFields(exported.fields, 'fields');
      documents.set(path, { name, path, fields, size: checkedSize(name, fields) });
    }
  } catch (error) {
    const reason = error instanceof ApiError ? `${place}: ${error.message}` : (error as Error).message;
    throw new Error(`Cannot load the seed. ${reason}`, { cause: error });
  }
  return [...documents.values()];
}

/** A seed as one commit at a time would store it. */
export function stampSeed(seed: readonly SeedDocument[], time: Micros): StoredDocument[] {
  const updateTime = formatMicros(time);
  return seed.map(({ name, path, fields, size }) => {
    return { name, path, fields, createTime: updateTime, updateTime, version: time, size, backwards: false };
  });
}

/** A seed's documents as a database's own, with their references pointing into it. */
export function copySeed(seed: readonly StoredDocument[], database: string): StoredDocument[] {
  return seed.map((document) => ({
    ...document,
    name: fullName(database, document.path),
    fields: moveReferences(document.fields, OWN_DATABASE, database),
  }));
}
