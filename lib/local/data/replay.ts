import { copySeed } from '../seed';
import type { StoredDocument } from '../store/document';
import { documentOf, type Contents, type RecordJson } from './entries';
import { DataFileError, readRecords, type Position } from './records';
import { Usage } from './usage';

export interface Replayed {
  contents: Contents;
  /** Where the last complete entry ends. What follows is a commit that was never acknowledged. */
  end: Position;
  usage: Usage;
}

/** Works out what a data file holds, and changes nothing. */
export function replay(fd: number): Replayed {
  const seed: StoredDocument[] = [];
  const databases = new Map<string, Map<string, StoredDocument>>();
  const usage = new Usage();

  function apply(record: RecordJson): void {
    const { database, cleared, documents = [] } = record;
    for (const json of record.seed ? documents : []) {
      const document = documentOf(record, json);
      seed.push(document);
      usage.count(undefined, document);
    }
    if (database === undefined) return;
    let byPath = databases.get(database);
    if (!byPath || cleared) {
      byPath?.forEach((document) => usage.count(document, undefined));
      byPath = new Map(cleared ? [] : copySeed(seed, database).map((document) => [document.path, document]));
      databases.set(database, byPath);
    }
    for (const json of documents) {
      const document = json.fields && documentOf(record, json);
      usage.count(byPath.get(json.path), document);
      if (document) byPath.set(json.path, document);
      else byPath.delete(json.path);
    }
  }

  let entry: RecordJson[] = [];
  let last: { record: RecordJson; end: Position } | undefined;
  for (const { json, end } of readRecords(fd)) {
    const record = JSON.parse(json) as RecordJson;
    entry.push(record);
    if (record.more) continue;
    entry.forEach(apply);
    [entry, last] = [[], { record, end }];
  }
  // The first entry is on disk before the file gets its name, so no crash can have cut it.
  if (!last) throw new DataFileError('is damaged: it ends in the middle of the documents that it starts with');
  const lists = new Map(Array.from(databases, ([name, byPath]) => [name, [...byPath.values()]]));
  const contents = { time: last.record.time, blank: last.record.blank ?? false, seed, databases: lists };
  return { contents, end: last.end, usage };
}
