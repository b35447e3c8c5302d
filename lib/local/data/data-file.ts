import fs from 'node:fs';
import { dirname } from 'node:path';
import { formatRecord, HEADER, type Position } from './records';

const CLOSED = -1;

/** A data file that is open for writing. Each write is whole or, once it has failed, as if it had not begun. */
export class DataFile {
  /** Whether bytes of a failed or torn write may lie past the end. */
  #hasTail: boolean;

  constructor(
    private readonly path: string,
    private fd: number,
    private end: Position,
  ) {
    this.#hasTail = fs.fstatSync(fd).size > end.offset;
  }

  /** Makes a file that holds these records. It gets its name only when they are on disk. */
  static create(path: string, records: Iterable<string>): DataFile {
    const end = writeDraft(path, records);
    moveDraft(path);
    return new DataFile(path, fs.openSync(path, 'r+'), end);
  }

  get size(): number {
    return this.end.offset;
  }

  /** Whether the file has been deleted or replaced, after which nobody would find what is written to it. */
  get isUnlinked(): boolean {
    return this.fd === CLOSED || fs.fstatSync(this.fd).nlink === 0;
  }

  /** Hands the records to the operating system, which keeps them whatever becomes of this process. */
  append(records: Iterable<string>): void {
    this.dropTail();
    this.#hasTail = true;
    this.end = writeRecords(this.fd, records, this.end);
    this.#hasTail = false;
  }

  /** Puts these records in the place of all others. A crash leaves either the old file or the new. */
  replace(records: Iterable<string>): void {
    const end = writeDraft(this.path, records);
    // Windows replaces no file that is open.
    fs.closeSync(this.fd);
    this.fd = CLOSED;
    try {
      moveDraft(this.path);
      this.end = end;
    } finally {
      this.fd = fs.openSync(this.path, 'r+');
    }
  }

  /** Cuts off what an unfinished write left, and says whether there was any. */
  dropTail(): boolean {
    if (!this.#hasTail) return false;
    fs.ftruncateSync(this.fd, this.end.offset);
    this.#hasTail = false;
    return true;
  }

  /** Closes the file, once the disk has everything. */
  close(): void {
    if (this.fd === CLOSED) return;
    try {
      this.dropTail();
      fs.fsyncSync(this.fd);
    } finally {
      fs.closeSync(this.fd);
    }
  }
}

/** Where a file's replacement is written. */
export function draftOf(path: string): string {
  return `${path}.new`;
}

function writeDraft(path: string, records: Iterable<string>): Position {
  const fd = fs.openSync(draftOf(path), 'w');
  try {
    writeAt(fd, Buffer.from(HEADER), 0);
    const end = writeRecords(fd, records, { offset: HEADER.length, checksum: 0 });
    fs.fsyncSync(fd);
    return end;
  } catch (error) {
    fs.rmSync(draftOf(path), { force: true });
    throw error;
  } finally {
    fs.closeSync(fd);
  }
}

function moveDraft(path: string): void {
  fs.renameSync(draftOf(path), path);
  syncFolder(dirname(path));
}

function writeRecords(fd: number, records: Iterable<string>, { offset, checksum }: Position): Position {
  for (const json of records) {
    const line = formatRecord(json, checksum);
    writeAt(fd, line.bytes, offset);
    [offset, checksum] = [offset + line.bytes.length, line.checksum];
  }
  return { offset, checksum };
}

/** A write that fills the disk takes only some of its bytes, and the next one fails. */
function writeAt(fd: number, bytes: Buffer, offset: number): void {
  for (let done = 0; done < bytes.length;) done += fs.writeSync(fd, bytes, done, bytes.length - done, offset + done);
}

/** Makes a rename outlast a power cut. */
function syncFolder(path: string): void {
  try {
    const fd = fs.openSync(path, 'r');
    try {
      fs.fsyncSync(fd);
    } finally {
      fs.closeSync(fd);
    }
  } catch {
    // Windows and some network file systems cannot sync a folder. The rename stands all the same.
  }
}
