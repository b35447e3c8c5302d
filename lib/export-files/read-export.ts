import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { fullName } from '../values/resource-path';
import { exceedsDocumentSize, MAX_DOCUMENT_BYTES } from '../values/size';
import { ExportFormatError } from './format-error';
import { isGoogleMetadataFile, readGoogleExport } from './google/export-folder';
import { readLines, type Lines, type PlacedDocument } from './read-lines';

/** Lines of an export, the path of a file of them, or the path of a folder that Google's tools exported. */
export type ExportSource = string | Lines;

/**
 * The documents of an export, each checked, in constant memory. References into the exported database point into
 * `database`. A fault is an `ExportFormatError` that names its file and its line or record.
 */
export async function* readExport(source: ExportSource, database: string): AsyncGenerator<PlacedDocument> {
  try {
    for await (const document of await documentsOf(source, database)) {
      if (exceedsDocumentSize(fullName(database, document.path), document.fields)) {
        throw new ExportFormatError(`${document.place}: the document is larger than ${MAX_DOCUMENT_BYTES} bytes`);
      }
      yield document;
    }
  } catch (error) {
    const { code, path } = (error ?? {}) as NodeJS.ErrnoException;
    if (typeof source !== 'string' || path === undefined) throw error;
    throw new ExportFormatError(
      `${path}: ${code === 'ENOENT' ? 'no such file or folder' : `cannot be read (${code})`}`,
    );
  }
}

async function documentsOf(source: ExportSource, database: string): Promise<AsyncIterable<PlacedDocument>> {
  if (typeof source === 'string') {
    if (source === '' || /^\s*\{\s*"/.test(source)) {
      throw new ExportFormatError('A source that is text must be a path. To pass lines, put them in an array');
    }
    if (source.startsWith('gs://')) {
      throw new ExportFormatError(`${source}: download the export first, with "gcloud storage cp --recursive"`);
    }
    const ofGoogle = (await stat(source)).isDirectory() || isGoogleMetadataFile(source);
    return ofGoogle ? readGoogleExport(source, database) : readLines(createReadStream(source), database, source);
  }
  if (ArrayBuffer.isView(source) || !(Symbol.iterator in Object(source) || Symbol.asyncIterator in Object(source))) {
    throw new ExportFormatError("The source must be a file's path, an export folder's path, or an iterable of lines");
  }
  return readLines(source, database);
}
