import { randomBytes } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';

const LOCK_NAME = /^kindling\.lock\.([1-9]\d{0,8})\.[0-9a-f]+$/;

/** What a lock file says of its process, whose id is in the file's name. */
interface Holder {
  host?: string;
  /** The folder's inode: a lock that was copied along with the folder holds nothing. */
  folder?: string;
  /** When the process started, where the system tells, since a later process may get the same id. */
  started?: string;
}

/**
 * Keeps a folder to one server. Node has no file locks, so each server first writes a lock file of its own and then
 * looks for others: of two that start at once, at least one sees the other. A killed server's lock is ignored.
 */
export class FolderLock {
  readonly #path: string;
  readonly #stale: string[] = [];

  /** Throws if another server has the folder. */
  constructor(folder: string) {
    const name = `kindling.lock.${process.pid}.${randomBytes(4).toString('hex')}`;
    const self = {
      host: hostname(),
      folder: String(statSync(folder, { bigint: true }).ino),
      started: startOf(process.pid),
    };
    this.#path = join(folder, name);
    try {
      writeFileSync(this.#path, JSON.stringify(self satisfies Holder), { flag: 'wx' });
      for (const other of readdirSync(folder)) {
        const pid = Number(LOCK_NAME.exec(other)?.[1]);
        if (pid && other !== name) this.#inspect(join(folder, other), pid, self);
      }
    } catch (error) {
      this.release();
      throw error;
    }
  }

  /** False once the lock file has been deleted, after which another server may have the folder. */
  get isHeld(): boolean {
    return existsSync(this.#path);
  }

  /** Deletes the locks that killed servers left. */
  removeStale(): void {
    for (const path of this.#stale) rmSync(path, { force: true });
  }

  release(): void {
    rmSync(this.#path, { force: true });
  }

  #inspect(path: string, pid: number, self: Holder): void {
    const { host = self.host, folder = self.folder, started } = readHolder(path);
    // A process of another machine or container cannot be asked, so it counts as running.
    if (folder !== self.folder || (host === self.host && !isRunning(pid, started))) return void this.#stale.push(path);
    const holder = `process ${pid}${host === self.host ? '' : ` on ${host}`}`;
    throw new Error(
      `it is in use by another server (${holder}). Stop that one, or choose another folder. ` +
        `If no such server is running, delete ${path}`,
    );
  }
}

/** A lock that is still being written is empty, and is judged by its process id alone. */
function readHolder(path: string): Holder {
  try {
    return (JSON.parse(readFileSync(path, 'utf8')) as Holder | null) ?? {};
  } catch {
    return {};
  }
}

function isRunning(pid: number, started: string | undefined): boolean {
  try {
    process.kill(pid, 0);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ESRCH') return false;
  }
  const now = startOf(pid);
  return now !== 'dead' && (now === undefined || started === undefined || now === started);
}

/** On Linux, the tick at which a process started, or `dead` for one whose parent has yet to collect it. */
function startOf(pid: number): string | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
    const columns = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return columns[0] === 'Z' ? 'dead' : columns[19];
  } catch {
    return undefined;
  }
}
