import { isUtf8 } from 'node:buffer';
import { decodeFileText, type FileEncoding } from '../support/file-text';
import { ExportFormatError } from './format-error';

/** A document of 1 MiB that holds nothing but booleans takes 23 MiB as a line. */
const MAX_LINE_BYTES = 64 * 1024 * 1024;
const [LF, CR] = [0x0a, 0x0d];

/** The first bytes of files that are mistaken for an export, and what to do with each. */
const OTHER_FORMATS: [start: string, advice: string][] = [
  ['1f8b', 'compressed with gzip. Unpack it first'],
  ['504b0304', 'a zip archive. Unpack it first'],
  ['fffe0000', 'in UTF-32. Save it as UTF-8'],
  ['0000feff', 'in UTF-32. Save it as UTF-8'],
];

/**
 * Cuts a file's bytes into lines of text as they arrive: UTF-8 or UTF-16, ended by LF, CRLF or CR.
 * Each line is decoded by itself, so that bytes which are not text are refused with their line.
 */
export class LineSplitter {
  #charset: FileEncoding['charset'] | undefined;
  /** Bytes that are too few to tell the encoding by, or half a UTF-16 unit. */
  #undecided: Buffer = Buffer.alloc(0);
  #parts: Buffer[] = [];
  #partBytes = 0;
  #afterCarriageReturn = false;

  /** The lines that this chunk completes. */
  *push(chunk: Uint8Array, last = false): Generator<string> {
    const bytes = Buffer.concat([this.#undecided, chunk]);
    if (this.#charset === undefined && (last || bytes.length >= 4)) this.#charset = charsetOf(bytes);
    const width = this.#charset === 'utf8' ? 1 : 2;
    const end = this.#charset === undefined ? 0 : bytes.length - (bytes.length % width);
    this.#undecided = bytes.subarray(end);
    if (this.#charset === 'utf16be') bytes.subarray(0, end).swap16();
    let start = 0;
    for (let at = 0; at < end; at += width) {
      const byte = bytes[at];
      if (byte > CR || (byte !== LF && byte !== CR) || (width === 2 && bytes[at + 1] !== 0)) continue;
      const endsCrlf = byte === LF && this.#afterCarriageReturn && at === start && this.#partBytes === 0;
      if (!endsCrlf) yield this.#takeLine(bytes.subarray(start, at));
      this.#afterCarriageReturn = byte === CR;
      start = at + width;
    }
    this.#keep(bytes.subarray(start, end));
  }

  /** What is left when the file ends. */
  *end(): Generator<string> {
    yield* this.push(new Uint8Array(), true);
    if (this.#undecided.length > 0) throw new ExportFormatError('the file ends in the middle of a UTF-16 character');
    if (this.#partBytes > 0) yield this.#takeLine(Buffer.alloc(0));
  }

  #keep(part: Buffer): void {
    this.#parts.push(part);
    this.#partBytes += part.length;
    if (this.#partBytes <= MAX_LINE_BYTES) return;
    throw new ExportFormatError('the line is longer than 64 MiB. Each document must be on a line of its own');
  }

  #takeLine(lastPart: Buffer): string {
    this.#keep(lastPart);
    const bytes = this.#parts.length === 1 ? lastPart : Buffer.concat(this.#parts);
    [this.#parts, this.#partBytes] = [[], 0];
    if (this.#charset !== 'utf8') return bytes.toString('utf16le');
    if (isUtf8(bytes)) return bytes.toString();
    throw new ExportFormatError('this is not UTF-8 or UTF-16 text. Save the file as UTF-8');
  }
}

function charsetOf(bytes: Buffer): FileEncoding['charset'] {
  const start = bytes.subarray(0, 4);
  const other = OTHER_FORMATS.find(([mark]) => start.toString('hex').startsWith(mark));
  if (other) throw new ExportFormatError(`the file is ${other[1]}`);
  return decodeFileText(start).encoding.charset;
}
