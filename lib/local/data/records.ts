// The lines of a data file. After a header, each is `CHECKSUM LENGTH JSON`, and each checksum continues the one
// before it, so that a missing or misplaced line is found like a changed byte.
import { readSync } from 'node:fs';
import { crc32 } from 'node:zlib';

const FORMAT = 'kindling-odm data';
const VERSION = 1;
const PREFIX = /^([0-9a-f]{8}) (\d{1,10}) /;
const MAX_PREFIX_BYTES = 20;
const BLOCK_BYTES = 1024 * 1024;
const NEWLINE = 0x0a;

export const HEADER = `${JSON.stringify({ format: FORMAT, version: VERSION })}\n`;

/** A place between two lines. */
export interface Position {
  offset: number;
  /** The checksum of the line before. */
  checksum: number;
}

/** A data file cannot be read. The message completes a sentence about the file. */
export class DataFileError extends Error {}

/** The line that holds a record's JSON, after a line with the checksum `previous`. */
export function formatRecord(json: string, previous: number): { bytes: Buffer; checksum: number } {
  const checksum = crc32(json, previous);
  const prefix = `${checksum.toString(16).padStart(8, '0')} ${Buffer.byteLength(json)} `;
  return { bytes: Buffer.from(`${prefix}${json}\n`), checksum };
}

/** Each record's JSON and where its line ends. A last line that was cut short is left out; other faults throw. */
export function* readRecords(fd: number): Generator<{ json: string; end: Position }> {
  const lines = readLines(fd);
  const header = lines.next().value ?? Buffer.alloc(0);
  checkHeader(header);
  let position: Position = { offset: header.length, checksum: 0 };
  let number = 1;
  for (const line of lines) {
    number++;
    const [prefix, checksum, length] = PREFIX.exec(line.toString('latin1', 0, MAX_PREFIX_BYTES)) ?? [''];
    const jsonEnd = prefix.length + Number(length);
    const json = line.subarray(prefix.length, jsonEnd);
    if (line.at(-1) !== NEWLINE && !(line.length > jsonEnd)) return;
    // Git on Windows may have turned the line ends into CRLF.
    const isWhole = prefix !== '' && /^\r?\n$/.test(line.toString('latin1', jsonEnd, jsonEnd + 3));
    if (!isWhole || crc32(json, position.checksum) !== parseInt(checksum, 16)) {
      throw new DataFileError(`is damaged: line ${number}, at byte ${position.offset}, does not match its checksum`);
    }
    position = { offset: position.offset + line.length, checksum: parseInt(checksum, 16) };
    yield { json: json.toString(), end: position };
  }
}

function checkHeader(line: Buffer): void {
  let header: { format?: unknown; version?: unknown } | null = null;
  try {
    if (line.at(-1) === NEWLINE) header = JSON.parse(line.toString());
  } catch {
    // Reported below, like any other first line that is not the header.
  }
  if (header?.format !== FORMAT || typeof header.version !== 'number') {
    throw new DataFileError('is damaged, or is not a data file: its first line is not the header');
  }
  if (header.version !== VERSION) {
    throw new DataFileError(
      `has format version ${header.version}, and this release of kindling-odm reads version ${VERSION}`,
    );
  }
}

/** A file's lines, with their line ends. */
function* readLines(fd: number): Generator<Buffer, undefined> {
  let parts: Buffer[] = [];
  for (let offset = 0; ;) {
    const buffer = Buffer.allocUnsafe(BLOCK_BYTES);
    const block = buffer.subarray(0, readSync(fd, buffer, 0, BLOCK_BYTES, offset));
    if (block.length === 0) break;
    offset += block.length;
    let start = 0;
    for (let end; (end = block.indexOf(NEWLINE, start) + 1) > 0; start = end) {
      yield parts.length === 0 ? block.subarray(start, end) : Buffer.concat([...parts, block.subarray(start, end)]);
      parts = [];
    }
    if (start < block.length) parts.push(block.subarray(start));
  }
  if (parts.length > 0) yield Buffer.concat(parts);
}
