import type { FirestoreOptions } from '../client/options';
import type { Usage } from '../client/usage';
import { FirestoreError } from '../errors';
import { asError } from '../listen/transient';
import type { Target } from '../tools/command/conduct';
import { showProgress } from '../tools/command/terminal';
import { Probe } from './doctor-probe';

/** The checks, in their order, with what the report calls them. */
export const CHECKS = {
  credentials: 'Credentials',
  write: 'Write',
  query: 'Query',
  transaction: 'Transaction',
  webchannel: 'Listener over WebChannel',
  grpc: 'Listener over gRPC',
  cleanup: 'Clean-up',
} as const;

export type CheckName = keyof typeof CHECKS;

/** How a check that was run went. */
export interface Outcome {
  durationMs: number;
  error?: Error;
}

/** All that a run found. A check without an outcome was skipped. */
export interface Findings {
  target?: Target;
  /** The path of the document that was written. */
  document?: string;
  outcomes: Partial<Record<CheckName, Outcome>>;
  usage?: Usage;
  /** Tokens that the run used, which must not be shown. */
  secrets: string[];
  interrupted: boolean;
}

/** Runs each check that can still tell something. The signal skips the rest, but never the clean-up. */
export async function runChecks(options: FirestoreOptions, signal: AbortSignal): Promise<Findings> {
  const outcomes: Findings['outcomes'] = {};
  const check = async (name: CheckName, task: () => Promise<unknown>): Promise<boolean> => {
    if (signal.aborted && name !== 'cleanup') return false;
    showProgress(() => `${CHECKS[name]}…`);
    const startedAt = performance.now();
    const error = await task().then(() => undefined, asError);
    if (error && error === signal.reason) return false;
    outcomes[name] = { durationMs: Math.round(performance.now() - startedAt), error };
    return !error;
  };

  // Making the client is part of the first check, since a variable of the environment can make that fail.
  let probe: Probe | undefined;
  const signedIn = await check('credentials', async () => (probe = new Probe(options)).signIn());
  if (probe && signedIn) await checkDatabase(probe, check, outcomes, signal);
  await probe?.close();
  const { target, document, usage, secrets = [] } = probe ?? {};
  return { target, document, usage, secrets, outcomes, interrupted: signal.aborted };
}

async function checkDatabase(
  probe: Probe,
  check: (name: CheckName, task: () => Promise<unknown>) => Promise<boolean>,
  outcomes: Findings['outcomes'],
  signal: AbortSignal,
): Promise<void> {
  const written = await check('write', () => probe.write());
  const error = outcomes.write?.error;
  // An account that may only read still learns whether its queries and listeners work.
  if (written || (error instanceof FirestoreError && error.status === 'PERMISSION_DENIED')) {
    const read = await check('query', () => probe.query());
    if (written) await check('transaction', () => probe.transact());
    if (written || read) {
      await check('webchannel', () => probe.listen('webchannel', signal));
      await check('grpc', () => probe.listen('grpc', signal));
    }
  }
  if (probe.mayHaveWritten) await check('cleanup', () => probe.cleanUp());
}
