import { callSafely } from '../../client/handlers';
import type { Session } from '../../client/session';
import { renewOrigins } from '../../codec/untouched';
import type { Applied, PendingWrite, ReadGuard } from '../../commit/commit';
import { changesBetween, hasChanges } from '../../model/changes';
import { draftOf, type Draft } from '../../model/draft';
import type { Instance } from '../../model/field';
import type { Mapper } from '../../model/mapper';
import { rebase } from '../../model/rebase';
import type { Undo } from '../../model/hooks/snapshot';
import { trackingOf, type Changes, type Tracking } from '../../model/tracking';
import { widen } from '../../query/projection';
import { checkBelongs, checkUnmoved, collectionFor, nameFromId } from '../../scope/placement';
import type { Scope } from '../../scope/scope';
import { autoId } from '../../values/auto-id';
import { fieldAt } from '../../values/fields';
import { fullName, pathOfName } from '../../values/resource-path';
import { compareTimes } from '../../values/timestamp';
import type { WireDocument, WireFields, Write } from '../../values/wire';
import { documentWrite, MUST_EXIST, MUST_NOT_EXIST } from '../../write/document-write';
import { contentOfEdits, withEdits, withResults } from '../../write/outcome';

/** What was done to a model so that it could be saved, and has to be taken back when the save ends. */
export interface Preparation {
  /** Undoes what its `@BeforeSave` hooks changed. */
  undoHooks?: Undo;
  /** Makes a filled model partial again. */
  endFill?: (stored: boolean) => void;
}

/** Tells a model's `$onChange` handlers. */
export function announce(session: Session, model: object, changes: () => Changes, source: 'commit' | 'listener'): void {
  const { handlers } = trackingOf(model);
  const told = handlers?.size ? changes() : undefined;
  if (!told || !hasChanges(told)) return;
  for (const handler of [...(handlers ?? [])])
    callSafely(
      () => handler(told, source),
      (error) => session.report(error, false),
    );
}

/** One save of one model: its write, and what the model learns from the result. */
export class PendingSave<T> implements PendingWrite {
  write: Write;
  readonly ownsId: boolean = false;
  readonly readsBack = true;
  readonly name: string;
  readonly draft: Draft;
  /** What the draft was made against; undefined for a new document. */
  readonly baseline: WireFields | undefined;
  guard: ReadGuard | undefined;
  readonly #tracking: Tracking;
  readonly #stagedBefore: { name: string; fields: WireFields } | undefined;
  #preparation: Preparation | undefined;
  /** What the model's path properties held before they were filled in. */
  #unplaced: unknown[] | undefined;
  #unmarkHooked: Undo | undefined;
  #end: (() => void) | undefined;
  #hasFailed = false;
  #before: WireFields | undefined;
  #after: WireFields;

  /** Encodes the model as it is now. With `guarded`, another writer makes the save fail. */
  constructor(
    private readonly scope: Scope<T>,
    private readonly mapper: Mapper,
    readonly model: object,
    private readonly database: string,
    guarded: boolean,
  ) {
    const tracking = (this.#tracking = trackingOf(model));
    const stored = tracking.stored?.document;
    const known = (this.#stagedBefore = scope.unit?.staged.get(model)) ?? stored;
    if (known) {
      this.name = known.name;
      checkBelongs(scope, database, known.name);
      checkUnmoved(scope, mapper, model, known.name);
    } else {
      const collection = collectionFor(scope, model);
      const given = nameFromId(scope, database, collection, model);
      this.ownsId = given === undefined;
      this.name = given ?? fullName(database, `${collection}/${autoId()}`);
    }

    this.baseline = this.#before = known && (known.fields ?? {});
    const document = this.ownsId ? undefined : pathOfName(this.name);
    const { edition } = scope.session.client;
    const draft = (this.draft = draftOf(mapper, model, this.baseline, { database, document, edition }));
    this.#after = draft.fields;
    this.write = known
      ? documentWrite(
          this.name,
          contentOfEdits(draft.differences, draft.transforms),
          stored && guarded ? { updateTime: tracking.guardTime } : MUST_EXIST,
        )
      : documentWrite(this.name, draft, MUST_NOT_EXIST);
  }

  /** The save of a deleted model is always sent, since only the server knows whether the document is back. */
  get hasWork(): boolean {
    const { differences, transforms } = this.draft;
    return !this.baseline || differences.length > 0 || transforms.length > 0 || this.#tracking.deleted;
  }

  /** What it sends or, once applied, what it changed. */
  changes(): Changes {
    return changesBetween(this.mapper.classOf(this.model), this.model, this.#before, this.#after);
  }

  /** In a transaction or batch: whether the model has been neither edited nor saved since. */
  isLatest(): boolean {
    const { scope, mapper, model, draft } = this;
    if (scope.unit?.staged.get(model)?.fields !== draft.own) return false;
    const { differences, queued } = draftOf(mapper, model, draft.own, { database: this.database, tolerant: true });
    return differences.length === 0 && queued.length === 0;
  }

  /** Gives a new model its id, and keeps other saves from sending the same. `applied` or `failed` must follow. */
  begin(preparation: Preparation | undefined): void {
    const { scope, mapper, model, draft } = this;
    const { unit } = scope;
    this.#preparation = preparation;
    if (!this.baseline) {
      this.#unplaced = mapper.pathProperties.map((property) => (model as Instance)[property]);
      mapper.place(model, this.name, scope.template);
    }
    if (draft.queued.length > 0) this.#tracking.queue.claim(draft.queued);
    unit?.staged.set(model, { name: this.name, fields: draft.own });
    if (unit && preparation?.undoHooks) this.#unmarkHooked = this.#tracking.markHooked(draft.own);
    // Only `listenTo(model)` waits for a save in a transaction or batch. It takes no new model, so that needs no entry.
    if (!unit || this.baseline) this.#end = this.#tracking.beginSave(unit !== undefined);
  }

  applied(result: Applied): void {
    try {
      this.recordResult(result);
    } catch (error) {
      // A setter may throw, or the model be frozen. The write is stored all the same, and only a reload can tell it.
      this.#tracking.markInDoubt(this.name);
      this.scope.session.report(error, false);
    }
    this.#end?.();
  }

  afterCommit(): Promise<void> | undefined {
    const { mapper, model } = this;
    if (this.#tracking.handlers) announce(this.scope.session, model, () => this.changes(), 'commit');
    const endFill = this.#preparation?.endFill;
    if (!endFill && !mapper.hasHooks('afterSave')) return undefined;
    return (async () => {
      try {
        await mapper.runHooks('afterSave', model, this.changes());
      } finally {
        endFill?.(true);
      }
    })();
  }

  failed(mayHaveApplied: boolean): void {
    if (this.#hasFailed) return;
    this.#hasFailed = true;
    const { scope, mapper, model } = this;
    const { undoHooks, endFill } = this.#preparation ?? {};
    this.#tracking.queue.release(this.draft.queued);
    this.#unmarkHooked?.();
    if (this.#stagedBefore) scope.unit?.staged.set(model, this.#stagedBefore);
    else scope.unit?.staged.delete(model);
    try {
      if (mayHaveApplied) this.#tracking.markInDoubt(this.name, undoHooks);
      else {
        this.#unplaced?.forEach((value, i) => ((model as Instance)[mapper.pathProperties[i]] = value));
        undoHooks?.();
      }
      endFill?.(false);
    } catch (error) {
      // A setter may throw, which must not hide why the save failed.
      scope.session.report(error, false);
    }
    this.#end?.();
  }

  private recordResult({ updateTime, transformResults }: Applied): void {
    const tracking = this.#tracking;
    const { fields, differences, transforms, queued, rewritten, nulled } = this.draft;
    if (queued.length > 0) tracking.queue.complete(queued);
    renewOrigins(rewritten);
    // An undefined property that was stored as null becomes null, as a read would give it, unless it was set meanwhile.
    for (const [instance, property] of nulled)
      if (Reflect.get(instance, property) === undefined) Reflect.set(instance, property, null);
    const known = this.baseline && tracking.stored?.document;
    this.#before = known?.fields;
    this.#after = withResults(known ? withEdits(known.fields, differences) : fields, transforms, transformResults);
    // In a transaction, a reload or another save may have brought the model past this write already.
    if (known && compareTimes(known.updateTime, updateTime) > 0) return;
    const document = { name: this.name, fields: this.#after, createTime: known?.createTime ?? updateTime, updateTime };
    tracking.markSaved(document, this.mapper.type);
    if (transforms.length + queued.length > 0) this.copyServerValues(known, document);
  }

  /** A result that does not fit its field, such as a count past 2^53, reads as empty and stays as stored. */
  private copyServerValues(known: WireDocument | undefined, document: WireDocument): void {
    const { mapper, model } = this;
    const tracking = this.#tracking;
    const { own, differences, transforms, targets } = this.draft;
    const ownEdits = [...differences, ...targets.filter(({ inDefault }) => inDefault)].map(({ path }) => ({
      path,
      after: fieldAt(own, path),
    }));
    const transformed = transforms.map(({ path }) => path);
    if (tracking.selection) tracking.markSelected(widen(tracking.selection, transformed));
    const { fresh, faulty } = mapper.decodeLeniently(document, tracking.selection);
    rebase(mapper, model, known ? withEdits(known.fields, ownEdits) : own, document, fresh);
    if (faulty) tracking.markLenient();
  }
}
