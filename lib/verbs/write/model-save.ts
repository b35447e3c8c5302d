import { describeValue } from '../../codec/kinds';
import { renewOrigins } from '../../codec/untouched';
import { ModelError, UnknownOutcomeError } from '../../errors';
import { changesBetween, hasChanges } from '../../model/changes';
import { draftOf, type Draft } from '../../model/draft';
import type { Instance } from '../../model/field';
import type { Mapper } from '../../model/mapper';
import { rebase } from '../../model/rebase';
import { trackingOf, type Changes, type Tracking } from '../../model/tracking';
import type { Validator } from '../../model/validator';
import { widen } from '../../query/projection';
import type { CallOptions } from '../../rest/backend';
import { autoId } from '../../values/auto-id';
import { whenReady, type Eventually } from '../../support/eventually';
import { fieldAt } from '../../values/fields';
import { fullName, pathOfName } from '../../values/resource-path';
import { compareTimes } from '../../values/timestamp';
import type { WireDocument, WireFields, Write } from '../../values/wire';
import { documentWrite, MUST_EXIST, MUST_NOT_EXIST } from '../../write/document-write';
import { contentOfEdits, withEdits, withResults } from '../../write/outcome';
import { callSafely } from '../../client/client';
import type { Applied, PendingWrite } from '../../commit/commit';
import { isPartial } from '../../scope/mapping';
import { checkBelongs, checkUnmoved, collectionFor, nameFromId } from '../../scope/placement';
import type { Scope } from '../../scope/scope';
import type { Session } from '../../client/session';
import { within } from '../../client/waiting';

/** The mapper of a repository, once it is sure that `model` is one of its models. */
export function mapperFor<T>(scope: Scope<T>, model: unknown, call: string): Mapper {
  const mapper = scope.mapping.mapper as Mapper;
  if (model instanceof mapper.type) return mapper;
  throw new ModelError(
    `${call}() takes a ${mapper.subject}, not ${describeValue(model)}. Make one with ${mapper.subject}.from(data).`,
  );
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

/** The save of a model, or undefined if there is nothing to send. With `ifUnchanged`, another writer makes it fail. */
export function prepareSave<T>(
  scope: Scope<T>,
  database: string,
  model: T & object,
  call: CallOptions,
  ifUnchanged = false,
): Eventually<ModelSave<T> | undefined> {
  const mapper = mapperFor(scope, model, 'save');
  const inTurn = (): Eventually<ModelSave<T> | undefined> => {
    const { busy } = trackingOf(model);
    return busy ? within(busy, call).then(inTurn) : beginSave(scope, mapper, database, model, ifUnchanged);
  };
  return whenReady(mapper.runHooks('beforeSave', model), inTurn);
}

function beginSave<T>(
  scope: Scope<T>,
  mapper: Mapper,
  database: string,
  model: object,
  ifUnchanged: boolean,
): Eventually<ModelSave<T> | undefined> {
  const tracking = trackingOf(model);
  if (tracking.inDoubt !== undefined) {
    throw new UnknownOutcomeError(
      'UNKNOWN',
      `An earlier save of ${pathOfName(tracking.inDoubt)} may or may not have been applied. Call reload(model) before saving it again.`,
    );
  }

  // Both read the model now, so that an edit made from here on stays pending. A broken rule is the better message.
  let save: ModelSave<T> | undefined;
  let failure: { error: unknown } | undefined;
  try {
    save = new ModelSave(scope, mapper, model, database, ifUnchanged);
    if (!save.hasWork) return undefined;
  } catch (error) {
    if (!mapper.validator || error instanceof ModelError) throw error;
    failure = { error };
  }
  const validating = mapper.validator && validate(mapper.validator, mapper.subject, model);
  save?.begin();
  if (!validating) return save;
  return validating.then(
    () => (failure ? Promise.reject(failure.error) : save),
    (error: unknown) => {
      save?.failed(false);
      throw error;
    },
  );
}

async function validate(validator: Validator, subject: string, model: object): Promise<void> {
  const queued = trackingOf(model).transforms.map(({ path, transform }) => ({
    path,
    value: transform,
  }));
  await Promise.all([
    validator.checkModel(model, subject, isPartial(model)),
    queued.length > 0 && validator.checkPatch(queued, subject),
  ]);
}

/** One save of one model: its write, and what the model learns from the result. */
export class ModelSave<T> implements PendingWrite {
  readonly write: Write;
  readonly ownsId: boolean = false;
  readonly readsBack = true;
  readonly #tracking: Tracking;
  readonly #name: string;
  readonly #draft: Draft;
  readonly #creates: boolean;
  /** What the model's path properties held before they were filled in. */
  #unplaced: unknown[] | undefined;
  #stagedBefore: { name: string; fields: WireFields } | undefined;
  #release: (() => void) | undefined;
  #before: WireFields | undefined;
  #after: WireFields;

  constructor(
    private readonly scope: Scope<T>,
    private readonly mapper: Mapper,
    readonly model: object,
    database: string,
    ifUnchanged: boolean,
  ) {
    const tracking = (this.#tracking = trackingOf(model));
    const stored = tracking.stored?.document;
    const known = (this.#stagedBefore = scope.unit?.staged.get(model)) ?? stored;
    this.#creates = known === undefined;
    if (known) {
      this.#name = known.name;
      checkBelongs(scope, database, known.name);
      checkUnmoved(scope, mapper, model, known.name);
    } else {
      const collection = collectionFor(scope, model);
      const given = nameFromId(scope, database, collection, model);
      this.ownsId = given === undefined;
      this.#name = given ?? fullName(database, `${collection}/${autoId()}`);
    }

    this.#before = known && (known.fields ?? {});
    const document = this.ownsId ? undefined : pathOfName(this.#name);
    const draft = (this.#draft = draftOf(mapper, model, this.#before, { database, document }));
    this.#after = draft.fields;
    const guarded = stored && (ifUnchanged || mapper.options.optimistic);
    this.write = this.#creates
      ? documentWrite(this.#name, draft, MUST_NOT_EXIST)
      : documentWrite(
          this.#name,
          contentOfEdits(draft.differences, draft.transforms),
          guarded ? { updateTime: tracking.guardTime } : MUST_EXIST,
        );
  }

  get hasWork(): boolean {
    return this.#creates || this.#draft.differences.length > 0 || this.#draft.transforms.length > 0;
  }

  /** What it sends or, once applied, what it changed. */
  changes(): Changes {
    return changesBetween(this.mapper, this.model, this.#before, this.#after);
  }

  /** Gives a new model its id, and keeps other saves from sending the same. `applied` or `failed` must follow. */
  begin(): void {
    const { scope, mapper, model } = this;
    if (this.#creates) {
      this.#unplaced = mapper.pathProperties.map((property) => (model as Instance)[property]);
      mapper.place(model, this.#name, scope.template);
    }
    this.#tracking.claimTransforms(this.#draft.queued);
    scope.unit?.staged.set(model, { name: this.#name, fields: this.#draft.own });
    // A staged save is registered for `listenTo(model)` to wait on, and a new model cannot be listened to.
    if (!scope.unit || !this.#creates) this.#release = this.#tracking.beginSave(scope.unit !== undefined);
  }

  applied(result: Applied): void {
    try {
      this.recordResult(result);
    } catch (error) {
      // A setter may throw, or the model be frozen. The write is stored all the same, and only a reload can tell it.
      this.#tracking.markInDoubt(this.#name);
      this.scope.session.report(error, false);
    }
    this.#release?.();
  }

  afterCommit(): Promise<void> | undefined {
    if (this.#tracking.handlers) announce(this.scope.session, this.model, () => this.changes(), 'commit');
    return this.mapper.runHooks('afterSave', this.model);
  }

  failed(mayHaveApplied: boolean): void {
    const { scope, mapper, model } = this;
    this.#tracking.releaseTransforms(this.#draft.queued);
    if (this.#stagedBefore) scope.unit?.staged.set(model, this.#stagedBefore);
    else scope.unit?.staged.delete(model);
    if (mayHaveApplied) this.#tracking.markInDoubt(this.#name);
    else this.#unplaced?.forEach((value, i) => ((model as Instance)[mapper.pathProperties[i]] = value));
    this.#release?.();
  }

  private recordResult({ updateTime, transformResults }: Applied): void {
    const tracking = this.#tracking;
    const { fields, differences, transforms, queued, rewritten, nulled } = this.#draft;
    tracking.completeTransforms(queued);
    renewOrigins(rewritten);
    // As a read would give them, unless they were set meanwhile.
    for (const [instance, property] of nulled)
      if (Reflect.get(instance, property) === undefined) Reflect.set(instance, property, null);
    const known = this.#creates ? undefined : tracking.stored?.document;
    this.#before = known?.fields;
    this.#after = withResults(known ? withEdits(known.fields, differences) : fields, transforms, transformResults);
    // In a transaction, a reload or another save may have brought the model past this write already.
    if (known && compareTimes(known.updateTime, updateTime) > 0) return;
    const document = { name: this.#name, fields: this.#after, createTime: known?.createTime ?? updateTime, updateTime };
    tracking.markSaved(document, this.mapper.type);
    if (transforms.length + queued.length > 0) this.copyServerValues(known, document);
  }

  /** A result that does not fit its field, such as a count past 2^53, reads as empty and stays as stored. */
  private copyServerValues(known: WireDocument | undefined, document: WireDocument): void {
    const { mapper, model } = this;
    const tracking = this.#tracking;
    const { own, differences, transforms, targets } = this.#draft;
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
