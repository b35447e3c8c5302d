import { readdir, readFile } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join } from 'node:path';
import { decodeFileText } from '../../support/file-text';
import { atPlace, ExportFormatError } from '../format-error';
import type { PlacedDocument } from '../read-lines';
import { readEntity } from './entity';
import { readLog } from './leveldb-log';
import { Message } from './message';

const EMULATOR_METADATA = 'firebase-export-metadata.json';
const OVERALL_METADATA = '.overall_export_metadata';
const OVERALL = { partition: 1, partitionFile: 2, documentCount: 3 };
const PARTITION = { kind: 2, outputFile: 2 };

/** Whether a path names one of the two files that an export of Google's starts from. */
export function isGoogleMetadataFile(path: string): boolean {
  return basename(path) === EMULATOR_METADATA || path.endsWith(OVERALL_METADATA);
}

/** The documents that `gcloud firestore export` or `firebase emulators:export` wrote, from the folder or its metadata file. */
export async function* readGoogleExport(path: string, database: string): AsyncGenerator<PlacedDocument> {
  for (const { file, documentCount } of await partitionsOf(await overallFileOf(path))) {
    let found = 0;
    for (const output of await outputsOf(file)) {
      let number = 0;
      for await (const record of readLog(output)) {
        const place = `${output}, record ${++number}`;
        yield { ...atPlace(place, () => readEntity(record, database)), place };
      }
      found += number;
    }
    // Checksums cannot show that a file ends early, between two records.
    if (documentCount !== undefined && BigInt(found) !== documentCount) {
      throw new ExportFormatError(
        `${dirname(file)}: the export should hold ${documentCount} documents here, but holds ${found}. Copy it again`,
      );
    }
  }
}

async function overallFileOf(path: string): Promise<string> {
  if (path.endsWith(OVERALL_METADATA)) return path;
  if (basename(path) === EMULATOR_METADATA) return overallFileOfEmulator(path);
  const names = await readdir(path);
  if (names.includes(EMULATOR_METADATA)) return overallFileOfEmulator(join(path, EMULATOR_METADATA));
  // macOS leaves a `._` companion beside each file that it copies to another file system.
  const overall = names.filter((name) => name.endsWith(OVERALL_METADATA) && !name.startsWith('._'));
  if (overall.length === 1) return join(path, overall[0]);
  throw new ExportFormatError(
    overall.length === 0
      ? `${path}: this is not an export's folder, which holds ${EMULATOR_METADATA} or a ${OVERALL_METADATA} file`
      : `${path}: the folder holds several exports. Give the path of one ${OVERALL_METADATA} file`,
  );
}

async function overallFileOfEmulator(file: string): Promise<string> {
  const { text } = decodeFileText(await readFile(file));
  let name: unknown;
  try {
    name = (JSON.parse(text) as { firestore?: { metadata_file?: unknown } } | null)?.firestore?.metadata_file;
  } catch {
    throw new ExportFormatError(`${file}: this is not valid JSON`);
  }
  if (typeof name !== 'string') throw new ExportFormatError(`${file}: the export holds no Firestore data`);
  return atPlace(file, () => namedFile(file, name));
}

async function partitionsOf(overallFile: string): Promise<{ file: string; documentCount: bigint | undefined }[]> {
  const records: Buffer[] = [];
  for await (const record of readLog(overallFile)) records.push(record);
  return atPlace(overallFile, () => {
    // The first record is one byte, the format's version.
    if (records.length < 2) throw new ExportFormatError('the file is cut short');
    if (records[0].length !== 1) throw new ExportFormatError('it is not the metadata of a Firestore export');
    const partitions = records.slice(1).flatMap((record) => Message.parse(record).messages(OVERALL.partition));
    return partitions.map((partition) => ({
      file: namedFile(overallFile, partition.text(OVERALL.partitionFile) ?? ''),
      documentCount: partition.integer(OVERALL.documentCount),
    }));
  });
}

async function outputsOf(partitionFile: string): Promise<string[]> {
  const bytes = await readFile(partitionFile);
  return atPlace(partitionFile, () => {
    const kinds = Message.parse(bytes).messages(PARTITION.kind);
    const names = kinds.flatMap((kind) => kind.texts(PARTITION.outputFile));
    if (new Set(names).size < names.length) throw new ExportFormatError('it names an output file twice');
    return names.map((name) => namedFile(partitionFile, name));
  });
}

/** The path of a file that a metadata file names, which must lie in that file's folder or under it. */
function namedFile(metadataFile: string, name: string): string {
  if (name !== '' && !name.includes('\0') && !isAbsolute(name) && !name.split(/[/\\]/).includes('..')) {
    return join(dirname(metadataFile), name);
  }
  throw new ExportFormatError(`it names the file ${JSON.stringify(name)}, which is not in the export`);
}
