// What the records of a data file say. The first entry is the whole contents, and each later one is a commit.
// An entry is one or more records, of which all but the last have `more`; it counts only when it is complete.
import { OWN_DATABASE } from '../../export-files/references';
import { fullName } from '../../values/resource-path';
import { documentSize } from '../../values/size';
import type { WireFields } from '../../values/wire';
import { parseMicros, type Micros } from '../store/clock';
import type { StoredDocument } from '../store/document';

/** A record is closed once it is this long, so that no line outgrows a string. */
const RECORD_LENGTH = 512 * 1024;

/** All that a server keeps. */
export interface Contents {
  /** No commit is later than this. */
  time: Micros;
  /** True until there is a seed or a commit. */
  blank: boolean;
  /** What a database that is not listed holds. */
  seed: readonly StoredDocument[];
  databases: ReadonlyMap<string, readonly StoredDocument[]>;
}

/** What one commit did to one database. */
export interface Commit {
  database: string;
  time: Micros;
  /** Whether every earlier document was deleted first. */
  cleared?: true;
  /** Without `fields`, the document at the path was deleted. */
  documents: readonly (StoredDocument | { path: string })[];
}

export interface DocumentJson {
  path: string;
  fields?: WireFields;
  createTime?: string;
  updateTime?: string;
}

export interface RecordJson {
  time: Micros;
  database?: string;
  /** The documents are the seed's. */
  seed?: true;
  cleared?: true;
  blank?: true;
  documents?: DocumentJson[];
  more?: true;
}

export function* contentsRecords({ time, blank, seed, databases }: Contents): Generator<string> {
  if (seed.length > 0) yield* recordsOf({ time, seed: true, more: true }, seed);
  for (const [database, documents] of databases) {
    if (documents.length === 0 && seed.length === 0) continue;
    yield* recordsOf({ time, database, cleared: true, more: true }, documents);
  }
  yield JSON.stringify({ time, blank: blank || undefined } satisfies RecordJson);
}

export function commitRecords({ time, database, cleared, documents }: Commit): Iterable<string> {
  return recordsOf({ time, database, cleared }, documents);
}

/** The document that a record holds. */
export function documentOf({ database = OWN_DATABASE }: RecordJson, json: DocumentJson): StoredDocument {
  const { path, fields, createTime, updateTime } = json as Required<DocumentJson>;
  const name = fullName(database, path);
  const [version, size] = [parseMicros(updateTime), documentSize(name, fields)];
  return { name, path, fields, createTime, updateTime, version, size, backwards: false };
}

function* recordsOf(head: RecordJson, documents: Commit['documents']): Generator<string> {
  const close = (members: RecordJson, list: string): string =>
    `${JSON.stringify(members).slice(0, -1)},"documents":[${list}]}`;
  let list = '';
  for (const document of documents) {
    if (list.length >= RECORD_LENGTH) {
      yield close({ ...head, more: true }, list);
      [head, list] = [{ ...head, cleared: undefined }, ''];
    }
    const { path, fields, createTime, updateTime }: DocumentJson = document;
    list += (list && ',') + JSON.stringify({ path, fields, createTime, updateTime });
  }
  yield close(head, list);
}
