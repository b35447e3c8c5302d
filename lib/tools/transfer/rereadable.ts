import { randomUUID } from 'node:crypto';
import { open, stat, unlink, type FileHandle } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { readExport, type ExportSource } from '../../export-files/read-export';
import type { PlacedDocument } from '../../export-files/read-lines';

const BUFFER_CHARACTERS = 256 * 1024;

/** An export that is read twice: once to check it, and once to write it. */
export interface Rereadable {
  first(): AsyncIterable<PlacedDocument>;
  /** Call it only after `first` was read to its end. */
  again(): AsyncIterable<PlacedDocument>;
  close(): Promise<void>;
}

/**
 * Asks an asynchronous source for its first item at once. A `readline` interface drops the lines that come before that,
 * and a stream whose file is missing would crash the process. `stop` frees the source.
 */
export function startReading(source: ExportSource): { source: ExportSource; stop: () => void } {
  if (!(Symbol.asyncIterator in Object(source))) return { source, stop: () => undefined };
  // A stream of text comes in chunks, which are not lines.
  const encoding = source instanceof Readable && !source.readableObjectMode ? source.readableEncoding : null;
  const iterator = (source as AsyncIterable<string>)[Symbol.asyncIterator]();
  const first = Promise.resolve(iterator.next());
  first.catch(() => undefined);
  async function* items(): AsyncGenerator<string | Uint8Array> {
    for (let next = await first; !next.done; next = await iterator.next()) {
      yield encoding ? Buffer.from(next.value, encoding) : next.value;
    }
  }
  // Not waited for: a generator answers only after the item that it is still making.
  const stop = (): void => void Promise.resolve(iterator.return?.()).catch(() => undefined);
  return { source: items() as AsyncIterable<string>, stop };
}

/** A source that can be read only once, such as a generator or a pipe, is copied to a temporary file on the way. */
export async function rereadable(source: ExportSource, database: string): Promise<Rereadable> {
  const first = (): AsyncIterable<PlacedDocument> => readExport(source, database);
  if (!(await isOneShot(source))) return { first, again: first, close: () => Promise.resolve() };

  const path = join(tmpdir(), `kindling-import-${randomUUID()}`);
  const file = await open(path, 'wx+', 0o600);
  // Without a name, the copy goes with the process, however that ends.
  await unlink(path);
  return { first: () => copying(first(), file), again: () => documentsIn(file), close: () => file.close() };
}

async function isOneShot(source: ExportSource): Promise<boolean> {
  if (typeof source !== 'string') return !Array.isArray(source);
  // A path that cannot be read is explained by the reader.
  const stats = await stat(source).catch(() => undefined);
  return stats !== undefined && !stats.isFile() && !stats.isDirectory();
}

async function* copying(documents: AsyncIterable<PlacedDocument>, file: FileHandle): AsyncGenerator<PlacedDocument> {
  let buffered = '';
  for await (const document of documents) {
    buffered += `${JSON.stringify(document)}\n`;
    if (buffered.length > BUFFER_CHARACTERS) {
      await file.appendFile(buffered);
      buffered = '';
    }
    yield document;
  }
  await file.appendFile(buffered);
}

async function* documentsIn(file: FileHandle): AsyncGenerator<PlacedDocument> {
  let rest = '';
  for await (const chunk of file.createReadStream({ start: 0, encoding: 'utf8', autoClose: false })) {
    const lines = (chunk as string).split('\n');
    lines[0] = rest + lines[0];
    rest = lines.pop()!;
    for (const line of lines) yield JSON.parse(line) as PlacedDocument;
  }
}
