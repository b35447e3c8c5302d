import { FirestoreError, type FirestoreStatus } from '../errors';
import { errorOfStatus } from '../rest/status-error';
import { statusOfGrpcCode } from '../values/status';
import { parseTimestamp } from '../values/timestamp';
import type { ListenRequest, ListenResponse, TargetChange } from './listen-stream';
import type { TargetState } from './target-state';
import type { WatchSnapshot } from './watcher';

/** What the machine asks of its owner. Each may call back into the machine. */
export interface MachineEffects {
  send(request: ListenRequest): void;
  publish(target: TargetState, snapshot: WatchSnapshot): void;
  /** The target has failed for good, and the machine has let go of it. */
  fail(target: TargetState, error: FirestoreError): void;
  /** The token was refused. That ends the whole stream, whichever target the server named. */
  unauthenticated(error: FirestoreError): void;
  /** Every target has reached a consistent point: the stream works. */
  settled(): void;
}

/** Whether a status can be caused by one target's query or resume token, rather than by the caller's rights. */
export function blamesTarget(status: FirestoreStatus): boolean {
  return status === 'INVALID_ARGUMENT' || status === 'FAILED_PRECONDITION' || status === 'OUT_OF_RANGE';
}

/** Turns one stream's responses into its targets' snapshots. It does no I/O and keeps no time. */
export class WatchMachine {
  readonly #effects: MachineEffects;
  readonly #targets = new Map<number, TargetState>();
  /** Targets that are being read from scratch because their count was wrong. */
  readonly #recounting = new Set<TargetState>();
  /** Ids are never used twice, so late responses for a removed target cannot be taken for another's. */
  #lastId = 0;

  constructor(effects: MachineEffects) {
    this.#effects = effects;
  }

  add(target: TargetState): void {
    const id = ++this.#lastId;
    this.#targets.set(id, target);
    this.#effects.send({ addTarget: target.start(id) });
  }

  remove(target: TargetState): void {
    this.#recounting.delete(target);
    for (const [id, known] of this.#targets) {
      if (known !== target) continue;
      this.#targets.delete(id);
      this.#effects.send({ removeTarget: id });
    }
  }

  /** Takes the stream's next response. If this throws, the stream cannot be trusted and a new one must take over. */
  receive({ targetChange, documentChange, documentDelete, documentRemove, filter }: ListenResponse): void {
    const gone = documentDelete ?? documentRemove;
    if (targetChange) {
      this.#changeTargets(targetChange);
    } else if (documentChange) {
      const { document, targetIds = [], removedTargetIds = [] } = documentChange;
      if (typeof document?.name !== 'string') throw malformed('a document without a name');
      if (targetIds.length > 0 && typeof document.updateTime !== 'string') throw malformed('a document without a time');
      for (const id of removedTargetIds) this.#targets.get(id)?.drop(document.name);
      for (const id of targetIds) this.#targets.get(id)?.put(document);
    } else if (gone) {
      for (const [, target] of this.#named(gone.removedTargetIds)) target.drop(gone.document);
    } else if (filter) {
      for (const [, target] of this.#named(filter.targetId ? [filter.targetId] : [])) {
        if (target.size !== (filter.count ?? 0)) this.#recount(target);
      }
    }
  }

  #changeTargets({ targetChangeType = 'NO_CHANGE', targetIds = [], cause, readTime, resumeToken }: TargetChange): void {
    switch (targetChangeType) {
      case 'NO_CHANGE':
        if (targetIds.length === 0 && readTime !== undefined) this.#reach(readTime, resumeToken);
        return;
      case 'ADD':
        if (targetIds.every((id) => id <= this.#lastId)) return;
        for (const [id, target] of this.#named([])) this.#fail(id, target, malformed('a target that nobody added'));
        return;
      case 'CURRENT':
        for (const [, target] of this.#named(targetIds)) target.markCurrent();
        return;
      case 'RESET':
        for (const [, target] of this.#named(targetIds)) target.reset();
        return;
      case 'REMOVE':
        for (const [id, target] of this.#named(targetIds)) this.#removed(id, target, cause);
        return;
      default:
        throw malformed('an unknown kind of target change');
    }
  }

  #reach(readTime: string, resumeToken: string | undefined): void {
    if (!parseTimestamp(readTime)) throw malformed('a read time that is not a time');
    let settled = true;
    for (const target of this.#targets.values()) {
      const snapshot = target.reach(readTime, resumeToken);
      if (target.current) this.#recounting.delete(target);
      else settled = false;
      if (snapshot) this.#effects.publish(target, snapshot);
    }
    if (settled) this.#effects.settled();
  }

  /** Reads a target from scratch. The server's count differs from ours when documents left during a disconnection. */
  #recount(target: TargetState): void {
    target.reset();
    // Every read from scratch is billed, so one that did not help is not repeated without a pause.
    if (this.#recounting.has(target)) throw malformed('a count that does not match its own documents');
    this.remove(target);
    this.#recounting.add(target);
    this.add(target);
  }

  #removed(id: number, target: TargetState, cause: TargetChange['cause']): void {
    if (!cause) return this.#fail(id, target, malformed('the removal of a target, unasked and without a cause'));
    const status = statusOfGrpcCode(cause.code);
    const error = errorOfStatus(status, cause.message ?? `Firestore ended the listener with ${status}.`);
    if (status === 'UNAUTHENTICATED') {
      this.#effects.unauthenticated(error);
    } else if (target.resuming && blamesTarget(status)) {
      // The target worked before, so the server probably refuses its resume token, as after losing its history.
      this.#targets.delete(id);
      target.reset();
      this.add(target);
    } else {
      this.#fail(id, target, error);
    }
  }

  #fail(id: number, target: TargetState, error: FirestoreError): void {
    this.#recounting.delete(target);
    if (this.#targets.delete(id)) this.#effects.fail(target, error);
  }

  /** The live targets among these ids; no ids at all stand for every target. */
  #named(ids: readonly number[] = []): [number, TargetState][] {
    if (ids.length === 0) return [...this.#targets];
    return ids.filter((id) => this.#targets.has(id)).map((id) => [id, this.#targets.get(id)!]);
  }
}

function malformed(what: string): FirestoreError {
  return new FirestoreError('INTERNAL', `The server broke the Listen protocol: it sent ${what}. Listen again.`);
}
