import { closeSync, existsSync, mkdirSync, openSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { ApiError } from '../api-error';
import type { Change } from '../store/document';
import { DataFile, draftOf } from './data-file';
import { commitRecords, contentsRecords, type Commit, type Contents } from './entries';
import { FolderLock } from './folder-lock';
import { DataFileError } from './records';
import { replay } from './replay';
import { Usage } from './usage';

const FILE_NAME = 'kindling.data';
/** A smaller file is not worth writing anew, however much of it is waste. */
const MIN_COMPACTED_BYTES = 256 * 1024;
const DISK_FULL = ['ENOSPC', 'EDQUOT', 'EFBIG'];
const BLANK: Contents = { time: 0, blank: true, seed: [], databases: new Map() };

/** Tells the user of something that no caller hears of. */
export type Warn = (message: string) => void;

/** The folder in which a server keeps its documents: one file, to which each commit is appended. */
export class DataFolder {
  /** After a failed compaction, the next waits until the file has grown. */
  #compactFrom = MIN_COMPACTED_BYTES;
  #lastFailure?: string;

  private constructor(
    private readonly path: string,
    private readonly lock: FolderLock,
    private readonly file: DataFile,
    private usage: Usage,
    private readonly warn: Warn,
  ) {}

  /** Takes a folder, which is made if need be, and reads it. If that fails, nothing in it has changed. */
  static open(folder: string, warn: Warn): { folder: DataFolder; contents: Contents } {
    // Absolute, because the process may change its directory.
    const path = join(resolve(folder), FILE_NAME);
    let lock: FolderLock | undefined;
    try {
      mkdirSync(folder, { recursive: true });
      lock = new FolderLock(resolve(folder));
      const { file, contents, usage } = openFile(path, warn);
      lock.removeStale();
      rmSync(draftOf(path), { force: true });
      return { folder: new DataFolder(path, lock, file, usage, warn), contents };
    } catch (error) {
      lock?.release();
      throw new Error(`Cannot use the data folder ${folder}: ${reasonOf(error)}.`, { cause: error });
    }
  }

  /** Keeps a commit, or throws and keeps none of it. */
  append(commit: Commit, changes: readonly Change[]): void {
    this.#write(() => this.file.append(commitRecords(commit)));
    for (const { before, after } of changes) this.usage.count(before, after);
  }

  /** Keeps these contents in place of all that was there, or throws and changes nothing. */
  replace(contents: Contents): void {
    this.#write(() => this.#rewrite(contents));
  }

  /** Writes the file anew if most of it is waste. The waste pays for that, so a write's average cost is level. */
  compact(contents: () => Contents): void {
    if (this.file.size < this.#compactFrom || !this.usage.isMostlyWaste) return;
    try {
      this.#checkOwned();
      this.#rewrite(contents());
    } catch (error) {
      this.warn(`${this.path} could not be compacted: ${reasonOf(error)}.`);
      this.#compactFrom = this.file.size * 1.25;
    }
  }

  close(): void {
    try {
      this.file.close();
    } finally {
      this.lock.release();
    }
  }

  #rewrite(contents: Contents): void {
    this.file.replace(contentsRecords(contents));
    [this.usage, this.#compactFrom] = [Usage.of(contents), MIN_COMPACTED_BYTES];
  }

  #checkOwned(): void {
    if (!this.file.isUnlinked && this.lock.isHeld) return;
    throw new Error('it or its lock was deleted or replaced while the server ran. Start the server again');
  }

  #write(write: () => void): void {
    try {
      this.#checkOwned();
      write();
      this.#lastFailure = undefined;
    } catch (error) {
      const message = `Nothing was stored, because ${this.path} cannot be written: ${reasonOf(error)}.`;
      // Google's clients retry in silence, so the terminal says it too.
      if (message !== this.#lastFailure) this.warn((this.#lastFailure = message));
      throw new ApiError(isDiskFull(error) ? 'RESOURCE_EXHAUSTED' : 'FAILED_PRECONDITION', message);
    }
  }
}

function openFile(path: string, warn: Warn): { file: DataFile; contents: Contents; usage: Usage } {
  if (!existsSync(path)) {
    return { file: DataFile.create(path, contentsRecords(BLANK)), contents: BLANK, usage: new Usage() };
  }
  const fd = openSync(path, 'r+');
  try {
    const { contents, end, usage } = replay(fd);
    const file = new DataFile(path, fd, end);
    if (file.dropTail()) warn(`The last commit in ${path} was not completely written, and has been dropped.`);
    return { file, contents, usage };
  } catch (error) {
    closeSync(fd);
    throw error;
  }
}

function isDiskFull(error: unknown): boolean {
  return DISK_FULL.includes((error as NodeJS.ErrnoException).code ?? '');
}

function reasonOf(error: unknown): string {
  const { code, message, syscall } = error as NodeJS.ErrnoException;
  if (error instanceof DataFileError) return `${FILE_NAME} ${message}. Nothing has been changed`;
  if (isDiskFull(error)) return `the disk is full (${code})`;
  return syscall === 'mkdir' && (code === 'EEXIST' || code === 'ENOTDIR') ? 'it is not a folder' : message;
}
