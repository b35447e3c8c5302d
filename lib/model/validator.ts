import type { Selection } from '../codec/reader';
import { ValidationError } from '../errors';
import { whenReady, type Eventually } from '../support/eventually';
import type { Segments } from '../values/fields';
import type { ObjectCodec } from './compile';
import type { Instance } from './field';
import { trackingOf } from './tracking';
import { ModelCheck } from './validation/model-check';
import { PartialCheck, type DeferredRule } from './validation/partial-check';
import { PartialObject } from './validation/partial-object';
import type { RuleBook } from './validation/rule-book';

export type { DeferredRule };

type During = 'read' | 'write';

const NONE_DEFERRED: readonly DeferredRule[] = Object.freeze([]);

/**
 * Runs class-validator's rules on a model and on every class nested in it, with or without `@ValidateNested`.
 * A broken rule is a `ValidationError`. Each check reads its values before it returns.
 */
export class Validator {
  constructor(
    private readonly root: ObjectCodec,
    private readonly book: RuleBook,
  ) {}

  /** Checks a model as it stands. With `partial`, rules that need a field which was not read are left out. */
  async checkModel(model: object, subject: string, partial: boolean, during: During = 'write'): Promise<void> {
    const selection = partial ? trackingOf(model).selection : undefined;
    await conclude(this.run(model, selection, partial && trackingOf(model).lenient), subject, during);
  }

  /** Checks a model that replaces a document. `placed`: its id and path parameters are the call's, not the data's. */
  checkWhole(model: object, subject: string, placed: boolean): Eventually<unknown> {
    const check = new ModelCheck(this.book);
    check.excusesPath = placed;
    return conclude(this.runWhole(check, model), subject);
  }

  /** Checks a model and its queued transforms for a save; with `only`, just those stored fields. Gives the rules that need unread ones. */
  checkSave(model: object, subject: string, only?: Selection): Eventually<readonly DeferredRule[]> {
    const { stored, selection, lenient, transforms } = trackingOf(model);
    if (transforms.length === 0) return conclude(this.run(model, selection, lenient, only), subject);

    const check = stored ? this.runAroundTransforms(model, only) : this.run(model, selection, lenient, only);
    const queued = new PartialCheck(this.book);
    queued.findings = check.findings;
    const entries = transforms.map(({ path, transform }) => ({ path, value: transform }));
    queued.checkPartial(PartialObject.ofPatch(this.root.classOf(model) ?? this.root, entries, {}));
    return whenReady(conclude(queued, subject), (deferred) => {
      if (check instanceof PartialCheck) return [...check.deferred, ...deferred];
      return whenReady(this.checkDeferred(model, deferred, subject), () => NONE_DEFERRED);
    });
  }

  /** Checks the fields that a patch names. Gives the rules that need others. `identity` holds the id and path parameters. */
  checkPatch(
    entries: readonly { path: Segments; value: unknown }[],
    identity: Instance,
    subject: string,
  ): Eventually<readonly DeferredRule[]> {
    const check = new PartialCheck(this.book);
    check.checkPartial(PartialObject.ofPatch(this.root, entries, identity));
    return conclude(check, subject);
  }

  /** Judges deferred rules, on a model of the whole document as the write will leave it. */
  checkDeferred(model: object, deferred: readonly DeferredRule[], subject: string): Eventually<unknown> {
    const check = new PartialCheck(this.book);
    check.checkDeferred(this.root, model, deferred);
    return conclude(check, subject);
  }

  private run(model: object, selection: Selection | undefined, lenient: boolean, only?: Selection): ModelCheck {
    const check = selection ? new PartialCheck(this.book) : new ModelCheck(this.book);
    check.excusesUndefined = lenient;
    if (!selection) return this.runWhole(check, model, only);
    (check as PartialCheck).checkPartial(PartialObject.ofSelected(this.root, model, selection), only);
    return check;
  }

  /** Defers the rules that read a field which a queued transform is about to change. */
  private runAroundTransforms(model: object, only?: Selection): PartialCheck {
    const { selection, lenient, transforms, queue } = trackingOf(model);
    const part = PartialObject.ofSelected(this.root, model, selection);
    for (const queued of transforms) if (!queue.isClaimed(queued)) part.markTransformed(queued.path);
    const check = new PartialCheck(this.book);
    check.excusesUndefined = lenient;
    check.checkPartial(part, only);
    return check;
  }

  private runWhole(check: ModelCheck, model: object, only?: Selection): ModelCheck {
    // A class that the discriminator does not list is refused by encoding.
    const codec = this.root.classOf(model);
    if (codec) check.checkInstance(codec, model, only);
    return check;
  }
}

/** Throws what a check found, once its validators have answered, or gives the rules that it deferred. */
function conclude(check: ModelCheck, subject: string, during: During = 'write'): Eventually<readonly DeferredRule[]> {
  const deferred = check instanceof PartialCheck ? check.deferred : NONE_DEFERRED;
  if (!check.findings) return deferred;
  return whenReady(check.findings.issues(), (issues) => {
    if (issues.length > 0) throw new ValidationError(subject, issues, during);
    return deferred;
  });
}
