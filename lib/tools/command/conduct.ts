// What every command that acts on a database does before and after its work.
import { sessions } from '../../client/session';
import type { Firestore } from '../../repository/firestore';
import { UsageError } from './command';
import { ask, clearProgress, counted, note } from './terminal';

/** The database that a command acts on. */
export interface Target {
  /** `projects/P/databases/D`. */
  database: string;
  /** The server's origin. */
  origin: string;
  emulated: boolean;
}

/** Says which database `task` acts on, runs it, and says what it read and wrote, even if it failed. */
export async function actOn<R>(db: Firestore, task: (target: Target) => Promise<R>): Promise<R> {
  const { client } = sessions.get(db)!;
  const { origin, emulated } = client.transport;
  const database = await client.database();
  note(`Database: ${database}, ${emulated ? 'on the emulator at' : 'at'} ${origin}`);
  const before = db.usage();
  try {
    return await task({ database, origin, emulated });
  } finally {
    clearProgress();
    const { reads, writes, deletes } = db.usage();
    const used = [counted(reads - before.reads, 'read'), counted(writes - before.writes, 'write')];
    if (deletes > before.deletes) used.push(counted(deletes - before.deletes, 'delete'));
    note(`Used ${used.join(', ')}.`);
  }
}

/** Throws unless the user agrees to `action`, such as "Write 5 documents". An emulator needs no agreement. */
export async function confirm(target: Target, yes: boolean | undefined, action: string): Promise<void> {
  if (!mustAsk(target, yes) || (await ask(`${action} in ${target.database}?`))) return;
  throw new Error('Cancelled. Nothing was written.');
}

/** Whether `confirm` will ask. It throws where it would have to but cannot, so call it before any request. */
export function mustAsk(target: Target, yes: boolean | undefined): boolean {
  if (yes || target.emulated) return false;
  if (process.stdin.isTTY) return true;
  throw new UsageError(`This writes to ${target.database}, and there is no terminal to ask on. Pass --yes to go on.`);
}

/**
 * Runs `task` with a signal that the first Ctrl-C or SIGTERM aborts. A second one ends the process at once.
 * `advice` tells the user what the interruption has left behind.
 */
export async function interruptible<R>(task: (signal: AbortSignal) => Promise<R>, advice = ''): Promise<R> {
  const controller = new AbortController();
  const release = (): unknown => process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
  const interrupt = (): void => {
    release();
    controller.abort(new Error('Interrupted.'));
  };
  process.on('SIGINT', interrupt).on('SIGTERM', interrupt);
  try {
    return await task(controller.signal);
  } catch (error) {
    throw advice && controller.signal.aborted ? new Error(`Interrupted. ${advice}`) : error;
  } finally {
    release();
  }
}
