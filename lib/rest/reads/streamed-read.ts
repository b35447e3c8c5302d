import { FirestoreError } from '../../errors';
import { pathOfName } from '../../values/resource-path';
import type { WireDocument } from '../../values/wire';
import type { DocumentSink, ReadCall } from '../backend';
import type { Call } from '../call';
import { ElementSplitter } from '../element-splitter';
import { isRecord, type JsonObject } from '../json';
import { errorOfMember, unreadableAnswer } from '../status-error';

/** A read whose answer is an array of elements, and which goes on where a broken attempt left off. */
export abstract class StreamedRead {
  /** The time of the state that was read, as the server last gave it. */
  protected readTime: string | undefined;

  readonly #call: Call;
  readonly #options: ReadCall;
  #transaction: string | undefined;
  #delivered = false;
  #lastName: string | undefined;

  constructor(call: Call, options: ReadCall) {
    this.#call = call;
    this.#options = options;
    this.#transaction = options.transaction;
  }

  /** The request for what is still missing, or undefined where nothing is. */
  protected abstract nextRequest(): JsonObject | undefined;

  protected abstract take(element: JsonObject, json: string): void;

  /** Whether an array that ended properly held all that was asked for. */
  protected abstract isComplete(): boolean;

  protected async read(verb: string, parent?: string): Promise<void> {
    const call = this.#call;
    call.throwIfStopped();
    for (let request = this.nextRequest(); request; request = this.nextRequest()) {
      const pinned = this.#delivered && this.#options.readTime === undefined;
      const splitter = new ElementSplitter((element, json) => this.#onElement(element, json));
      const body = JSON.stringify(this.#withConsistency(request));
      let failure = await call.send({ verb, parent, body }, splitter);
      const held = call.released();
      if (held) await held;

      if (!failure && this.isComplete()) return;
      failure ??= { error: unreadableAnswer('a part is missing'), transient: true, mayHaveApplied: false };
      if (this.#delivered && isTooOld(failure.error)) throw this.#tooOldToResume(failure.error);
      if (pinned && refusesReadTime(failure.error)) throw cannotResume(failure.error);
      if (!failure.transient || !this.#canGoOn()) throw failure.error;
      await call.backOff(failure);
    }
  }

  protected documentIn(member: unknown): WireDocument {
    if (isRecord(member) && typeof member.name === 'string') return member as unknown as WireDocument;
    throw unreadableAnswer('a document has no name');
  }

  protected deliver(sink: DocumentSink, document: WireDocument, json: string): void {
    const call = this.#call;
    call.throwIfStopped();
    call.progress();
    this.#delivered = true;
    this.#lastName = document.name;
    try {
      const waiting = sink(document, json);
      if (waiting && typeof waiting.then === 'function') call.hold(waiting);
    } catch (error) {
      call.stop(error);
      throw error;
    }
  }

  /** Delivers documents that have all arrived, and waits for the sink. */
  protected async deliverAll(sink: DocumentSink, documents: readonly [WireDocument, string][]): Promise<void> {
    for (const [document, json] of documents) this.deliver(sink, document, json);
    await this.#call.released();
  }

  /** Holds later attempts to the state that is being read, as a delivered document does. */
  protected keepState(): void {
    this.#delivered = true;
  }

  /** Whether the caller has seen a part of the result, so that the rest must come from the same state. */
  protected get started(): boolean {
    return this.#delivered;
  }

  #onElement(element: JsonObject, json: string): void {
    if (element.error !== undefined) throw errorOfMember(element.error, this.#call.token?.value);
    if (typeof element.readTime === 'string') this.readTime = element.readTime;
    if (this.#options.newTransaction && !this.#transaction && typeof element.transaction === 'string') {
      this.#transaction = element.transaction;
      this.#options.onTransaction?.(element.transaction);
    }
    this.take(element, json);
  }

  #tooOldToResume(cause: FirestoreError): FirestoreError {
    const where = this.#lastName === undefined ? '' : ` after ${pathOfName(this.#lastName)}`;
    const message =
      `The answer broke off${where} and cannot be resumed: it shows the database as of ${this.readTime}, and ` +
      'Firestore keeps an old state for only an hour. To go on in the present data, run the query again with the ' +
      'last document that you got as `startAfter`.';
    return new FirestoreError('FAILED_PRECONDITION', message, { cause });
  }

  #canGoOn(): boolean {
    if (!this.#delivered) return true;
    const inTransaction = this.#transaction !== undefined || this.#options.newTransaction !== undefined;
    return !inTransaction && (this.#options.readTime ?? this.readTime) !== undefined;
  }

  #withConsistency(request: JsonObject): JsonObject {
    if (this.#transaction) request.transaction = this.#transaction;
    else if (this.#options.newTransaction) request.newTransaction = this.#options.newTransaction;
    else request.readTime = this.#options.readTime ?? (this.#delivered ? this.readTime : undefined);
    return request;
  }
}

/** The read was allowed until it named a time, which Google's SDKs for end users never do. */
function refusesReadTime(error: unknown): error is FirestoreError {
  return (
    error instanceof FirestoreError && (error.status === 'PERMISSION_DENIED' || error.status === 'INVALID_ARGUMENT')
  );
}

function isTooOld(error: unknown): error is FirestoreError {
  return (
    error instanceof FirestoreError &&
    error.status === 'FAILED_PRECONDITION' &&
    /read.?time|too old/i.test(error.message)
  );
}

function cannotResume(cause: FirestoreError): FirestoreError {
  const message = `The answer broke off, and Firestore refused to go on with it (${cause.message}). Read again.`;
  return new FirestoreError('UNAVAILABLE', message, { cause });
}
