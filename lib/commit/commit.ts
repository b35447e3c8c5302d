import type { Session } from '../client/session';
import { UnknownOutcomeError } from '../errors';
import type { BackendCall, CallOptions, ReadCall } from '../rest/backend';
import { outsideTransaction } from '../support/async-context';
import { segmentsOf } from '../values/field-path';
import { fieldAt, nameOfWrite } from '../values/fields';
import type { CommitResponse, FieldTransform, WireDocument, WireWriteResult, Write } from '../values/wire';
import { isArrayTransform } from '../write/outcome';

/** A write's result, whose time is the commit's where the write has none of its own. */
export type Applied = WireWriteResult & { updateTime: string };

/** A write that is ready to send, and what depends on how it ends. */
export interface PendingWrite {
  write: Write;
  /** The model that it saves or deletes. */
  readonly model?: object;
  /** It creates a document under a random id of ours, so nobody else can have made that document. */
  ownsId?: boolean;
  /** It wants the results of array transforms, which the server does not give. */
  readsBack?: boolean;
  /** Records the result. Must not throw: the write is stored. */
  applied?(result: Applied): void;
  /** Users' hooks, run once every write of the commit is recorded. */
  afterCommit?(): Promise<void> | undefined;
  failed?(mayHaveApplied: boolean): void;
  /** Present on a write that was worked out from a read, outside a transaction. */
  guard?: ReadGuard;
}

/** The precondition that keeps a write true to the read that it rests on. */
export interface ReadGuard {
  /** Takes the precondition off again. */
  lift(): void;
  /** Reads again, and gives the write to send now, if one is still needed. */
  renew(call: CallOptions): Promise<PendingWrite | undefined>;
}

/** How a commit is sent. */
export type CommitCall = BackendCall & { transaction?: string; checkUser?: () => void };

/** Commits writes atomically, and tells each how it ended. `checks` are further writes that only verify. */
export async function commitAll(
  session: Session,
  database: string,
  pending: readonly PendingWrite[],
  call: CommitCall,
  checks?: readonly Write[],
): Promise<Applied[]> {
  let results: Applied[];
  try {
    results = await sendCommit(session, database, pending, call, checks);
  } catch (error) {
    failAll(session, pending, error);
    throw error;
  }
  await recordResults(session, database, pending, results, call);
  return results;
}

/** Sends a commit, and settles a lost answer where that can be done. The writes are not told how it ended. */
export async function sendCommit(
  session: Session,
  database: string,
  pending: readonly PendingWrite[],
  call: CommitCall,
  checks: readonly Write[] = [],
): Promise<Applied[]> {
  const writes = pending.map(({ write }) => write);
  try {
    call.checkUser?.();
    return resultsOf(writes, await session.backend.commit(database, [...writes, ...checks], call));
  } catch (error) {
    const settled = error instanceof UnknownOutcomeError ? await settle(session, database, pending, call) : undefined;
    if (!settled) throw error;
    return settled;
  }
}

/** Each write's result in a commit's answer. */
function resultsOf(writes: readonly Write[], { writeResults, commitTime }: CommitResponse): Applied[] {
  return writes.map((_, i) => {
    const result = writeResults?.[i];
    return result?.updateTime ? (result as Applied) : { ...result, updateTime: commitTime as string };
  });
}

/** Tells writes that they failed. The last is told first, since each takes its model back to the state before it. */
export function failAll(session: Session, pending: readonly PendingWrite[], error: unknown): void {
  for (const write of [...pending].reverse()) fail(session, write, error);
}

/** Tells a write that it failed, and drops its document from the cache. */
export function fail(session: Session, pending: PendingWrite, error: unknown): void {
  const { cache } = session.client;
  const mayHaveApplied = error instanceof UnknownOutcomeError;
  if (mayHaveApplied) cache.distrust(nameOfWrite(pending.write));
  else cache.drop(nameOfWrite(pending.write));
  pending.failed?.(mayHaveApplied);
}

/** Counts stored writes, and gives each its result. */
export async function recordResults(
  session: Session,
  database: string,
  pending: readonly PendingWrite[],
  results: Applied[],
  call: CallOptions,
): Promise<void> {
  const { usage, client } = session;
  for (const { write } of pending) {
    client.cache.drop(nameOfWrite(write));
    usage[write.delete ? 'deletes' : 'writes']++;
  }
  if (pending.some(({ readsBack, write }) => readsBack && write.updateTransforms?.some(isArrayTransform))) {
    const { signal, timeoutMs } = call;
    // The writes are stored, so a failure to read them back is reported rather than thrown.
    await readResults(session, database, pending, results, isArrayTransform, { signal, timeoutMs }).catch((error) =>
      session.report(error),
    );
  }
  pending.forEach((write, i) => write.applied?.(results[i]));
}

/** Runs the hooks of stored writes in turn, outside any transaction. All of them run, and the first failure is thrown. */
export function runAfterCommit(pending: readonly PendingWrite[]): Promise<void> {
  return outsideTransaction(async () => {
    const failures: unknown[] = [];
    for (const write of pending) {
      const running = write.afterCommit?.();
      if (running) await running.catch((error) => failures.push(error));
    }
    if (failures.length > 0) throw failures[0];
  });
}

/**
 * Finds out whether a commit whose answer was lost has been applied, by reading a document that it creates under a random
 * id. Returns the writes' results if so, and undefined if that cannot be shown.
 */
export async function settle(
  session: Session,
  database: string,
  pending: readonly PendingWrite[],
  { signal, timeoutMs, keepsTrying }: BackendCall,
): Promise<Applied[] | undefined> {
  const witness = pending.find(({ ownsId }) => ownsId);
  if (!witness || signal?.aborted) return undefined;
  try {
    const [document] = (
      await readDocuments(session, database, [nameOfWrite(witness.write)], [], { signal, timeoutMs, keepsTrying })
    ).values();
    if (!document) return undefined;
    const results = pending.map((): Applied => ({ updateTime: document.createTime }));
    const readTime = session.user ? undefined : document.createTime;
    await readResults(session, database, pending, results, () => true, { signal, timeoutMs, readTime });
    return results;
  } catch {
    return undefined;
  }
}

/** Fills in the results of some transforms from the documents themselves. */
async function readResults(
  session: Session,
  database: string,
  pending: readonly PendingWrite[],
  results: Applied[],
  isWanted: (transform: FieldTransform) => boolean,
  call: ReadCall,
): Promise<void> {
  const wanting = pending.filter(({ readsBack, write }) => readsBack && write.updateTransforms?.some(isWanted));
  if (wanting.length === 0) return;
  const paths = wanting.flatMap(
    ({ write }) => write.updateTransforms?.filter(isWanted).map(({ fieldPath }) => fieldPath) ?? [],
  );
  const documents = await readDocuments(
    session,
    database,
    wanting.map(({ write }) => nameOfWrite(write)),
    paths,
    call,
  );
  pending.forEach(({ write }, i) => {
    const fields = documents.get(nameOfWrite(write))?.fields;
    const given = results[i].transformResults;
    results[i].transformResults = write.updateTransforms?.map(
      (transform, at) =>
        (isWanted(transform) ? fieldAt(fields, segmentsOf(transform.fieldPath)) : undefined) ??
        given?.[at] ?? { nullValue: null },
    );
  });
}

async function readDocuments(
  session: Session,
  database: string,
  names: string[],
  paths: string[],
  call: ReadCall,
): Promise<Map<string, WireDocument>> {
  const documents = new Map<string, WireDocument>();
  const request = { names: [...new Set(names)], mask: paths.length > 0 ? [...new Set(paths)] : undefined };
  await session.backend.batchGet(database, request, (document) => void documents.set(document.name, document), call);
  session.usage.reads += request.names.length;
  return documents;
}
