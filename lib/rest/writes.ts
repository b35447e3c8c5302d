import { messageOf } from '../codec/kinds';
import { AuthError, ConflictError, FirestoreError, UnknownOutcomeError } from '../errors';
import { nameOfWrite } from '../values/fields';
import { pathOfName } from '../values/resource-path';
import { statusOfGrpcCode } from '../values/status';
import type { CommitResponse, WireWriteResult, Write } from '../values/wire';
import type { Call } from './call';
import { type Failure, failureOfError, isRateLimit } from './failure';
import { isRecord } from './json';
import { ObjectReader } from './object-reader';
import { isSafeToResend } from './resend-safety';
import { errorOfStatus } from './status-error';
import { bodyOfWrites } from './writes-body';

interface BatchWriteResponse {
  writeResults?: WireWriteResult[];
  status: { code?: number; message?: string }[];
}

/** Writes that apply together, and what their failed attempts leave known about them. */
class WriteAttempts {
  readonly #writes: readonly Write[];
  readonly #inTransaction: boolean;
  /** The first failure after which the writes may have applied. */
  #doubt: Failure | undefined;

  constructor(writes: readonly Write[], inTransaction: boolean) {
    this.#writes = writes;
    this.#inTransaction = inTransaction;
  }

  /** Notes a failure, and says whether to send the writes again. */
  shouldResend(failure: Failure): boolean {
    if (!failure.mayHaveApplied) {
      return failure.transient || (!this.#inTransaction && statusOf(failure.error) === 'ABORTED');
    }
    this.#doubt ??= failure;
    // A transaction commits once at most.
    return this.#inTransaction || isSafeToResend(this.#writes);
  }

  /** What to tell the caller when the attempts end with this error. */
  finalError(error: unknown): unknown {
    const changes = this.#writes.filter((write) => write.verify === undefined);
    if (this.#doubt && changes.length > 0) return unknownOutcome(changes, this.#doubt.error, error);
    if (statusOf(error) === 'FAILED_PRECONDITION' && this.#writes.some((write) => write.currentDocument?.updateTime)) {
      const guarded = this.#writes.filter((write) => write.currentDocument?.updateTime);
      const which = `${pathOfName(nameOfWrite(guarded[0]))}${guarded.length > 1 ? `, or one of ${guarded.length - 1} more,` : ''}`;
      const message = `${which} has changed since it was read. Read it anew, and try again. (${messageOf(error)})`;
      return new ConflictError('FAILED_PRECONDITION', message);
    }
    return error;
  }
}

/** Commits, and sends again only what cannot apply twice. */
export async function commit(call: Call, writes: readonly Write[], transaction?: string): Promise<CommitResponse> {
  const body = bodyOfWrites(writes, transaction);
  const attempts = new WriteAttempts(writes, transaction !== undefined);
  try {
    for (;;) {
      const reader = new ObjectReader<CommitResponse>(
        call,
        ({ writeResults, commitTime }) =>
          writes.length === 0 || Array.isArray(writeResults) || typeof commitTime === 'string',
      );
      const failure = await call.send({ verb: 'commit', body }, reader);
      if (!failure) return reader.value;
      if (!attempts.shouldResend(failure)) throw failure.error;
      await call.backOff(failure);
    }
  } catch (error) {
    throw attempts.finalError(error);
  }
}

/** Applies each write by itself, under the same rules as a commit. A failure of the whole request is each write's. */
export async function batchWrite(call: Call, writes: readonly Write[]): Promise<(WireWriteResult | FirestoreError)[]> {
  const outcomes = new Array<WireWriteResult | FirestoreError>(writes.length);
  let pending = writes.map((write, index) => ({ write, index, attempts: new WriteAttempts([write], false) }));
  while (pending.length > 0) {
    const sent = pending;
    const reader = new ObjectReader<BatchWriteResponse>(
      call,
      ({ status }) => Array.isArray(status) && status.length === sent.length && status.every(isRecord),
    );
    const body = bodyOfWrites(sent.map(({ write }) => write));
    const failureOfAll = await call.send({ verb: 'batchWrite', body }, reader);

    const failures: Failure[] = [];
    pending = sent.filter(({ index, attempts }, position) => {
      const failure = failureOfAll ?? failureOfWrite(reader.value.status[position]);
      if (failure && attempts.shouldResend(failure)) return failures.push(failure) > 0;
      outcomes[index] = failure
        ? asOutcome(attempts.finalError(failure.error))
        : (reader.value.writeResults?.[position] ?? {});
      return false;
    });
    if (pending.length === 0) break;

    // A rate limit is what a bulk call must hear of, to slow down.
    const gravest = failures.find(({ error }) => isRateLimit(error)) ?? failures[0];
    try {
      await call.backOff(gravest);
    } catch (error) {
      const outOfAttempts = error === gravest.error;
      pending.forEach(({ index, attempts }, position) => {
        outcomes[index] = asOutcome(attempts.finalError(outOfAttempts ? failures[position].error : error));
      });
      break;
    }
  }
  return outcomes;
}

function failureOfWrite({ code, message }: BatchWriteResponse['status'][number]): Failure | undefined {
  if (!code) return undefined;
  const status = statusOfGrpcCode(code);
  return failureOfError(errorOfStatus(status, message ?? `Firestore answered ${status}.`));
}

/** Throwing would lose the outcomes of the other writes. */
function asOutcome(error: unknown): FirestoreError {
  if (error instanceof FirestoreError) return error;
  const status = error instanceof AuthError ? 'UNAUTHENTICATED' : 'FAILED_PRECONDITION';
  return new FirestoreError(status, messageOf(error), { cause: error });
}

function unknownOutcome(writes: readonly Write[], first: unknown, last: unknown): UnknownOutcomeError {
  const others = writes.length > 1 ? ` and ${writes.length - 1} more` : '';
  const then = first === last ? '' : ` Then: ${messageOf(last)}`;
  const lastStatus = statusOf(last);
  // A resend's ABORTED or ALREADY_EXISTS must not become the status, or it would pass for a plain refusal.
  const status = lastStatus === 'CANCELLED' || lastStatus === 'DEADLINE_EXCEEDED' ? lastStatus : statusOf(first);
  return new UnknownOutcomeError(
    status ?? 'UNKNOWN',
    `The write to ${pathOfName(nameOfWrite(writes[0]))}${others} may or may not have been applied. ` +
      `Read the document to find out. ${messageOf(first)}${then}`,
    { cause: last },
  );
}

function statusOf(error: unknown): FirestoreError['status'] | undefined {
  return error instanceof FirestoreError ? error.status : undefined;
}
