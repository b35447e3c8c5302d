import { AsyncLocalStorage } from 'node:async_hooks';
import { ModelError } from '../errors';

const dryRuns = new AsyncLocalStorage<true>();

/** Runs a task in which no client can send a write: a migration's `up`, when it is only previewed. */
export function asDryRun<R>(task: () => R): R {
  return dryRuns.run(true, task);
}

/** Is called just before writes are sent. */
export function refuseInDryRun(): void {
  if (!dryRuns.getStore()) return;
  throw new ModelError('A dry run cannot write. In a migration, write through .in(batch), which a dry run previews.');
}
