import { valueUnder } from '../../codec/kinds';
import type { Selection } from '../../codec/reader';
import type { ValueCodec } from '../../codec/value-codec';
import type { Eventually } from '../../support/eventually';
import type { Segments } from '../../values/fields';
import type { Instance } from '../field';
import { ModelCheck } from './model-check';
import { Elements, PartialObject } from './partial-object';
import type { Constraint } from './property-rules';
import { classOfValue, type PropertyPlan } from './rule-book';

/** Rules that could not be judged without the rest of the document. */
export interface DeferredRule {
  /** The object that has them, in property names. */
  place: Segments;
  property: string;
  /** The one rule that is left. Without it, all of the property's rules are. */
  constraint?: Constraint;
  /** The value to judge in place of the property's own: an `arrayUnion`'s elements, or a deletion's undefined. */
  given?: { value: unknown };
}

/** A run of the rules over a partly known document. A rule that reads an unknown field is stopped there, and deferred. */
export class PartialCheck extends ModelCheck {
  readonly deferred: DeferredRule[] = [];

  /** Checks what is known of an object. With `only`, just those stored fields count. */
  checkPartial(part: PartialObject, only?: Selection): void {
    const members = part.classes.length === 1 ? part.classes[0] : part.codec.members;
    for (const [property, value] of part.known) {
      const member = members?.byProperty(property);
      if (!member || only?.has(member.stored) === false) continue;
      this.checkKnown(part, property, value);
      const within = only?.get(member.stored);
      if (value instanceof PartialObject) {
        this.steps.push(property);
        this.checkPartial(value, within);
        this.steps.pop();
      } else if (this.book.hasRulesWithin(member.codec))
        this.checkUnder(property, member.codec, value instanceof Elements ? value.values : value, within);
    }
    if (part.instance && part.classes.length === 1) this.checkUnstored(part, only);
  }

  /** Judges deferred rules, on a model that holds the whole document. */
  checkDeferred(root: ValueCodec, model: object, deferred: readonly DeferredRule[]): void {
    for (const { place, property, constraint, given } of deferred) {
      let [codec, object]: [ValueCodec | undefined, unknown] = [root, model];
      for (const key of place) {
        codec = codec && (classOfValue(codec, object) ?? codec.members)?.byProperty(key)?.codec;
        object = valueUnder(object, key);
      }
      const owner = codec && object != null ? classOfValue(codec, object) : undefined;
      const plan = owner && this.book.propertyOf(owner, property);
      if (!plan) continue;
      const held = given ? given.value : valueUnder(object, property);
      const value = held instanceof Elements ? held.values : held;
      if (!constraint && !(this.isDue(plan, value) && plan.rules.apply(object as object, value))) continue;
      this.steps.splice(0, Infinity, ...place);
      for (const due of constraint ? [constraint] : constraintsFor(plan, held)) {
        const message = due.test(object as object, value, owner.type.name);
        if (message !== undefined) this.report(property, due.name, message);
      }
    }
  }

  private checkKnown(part: PartialObject, property: string, held: unknown): void {
    const owners = part.classes.filter((codec) => codec.byProperty(property));
    const [plan, ...others] = owners.map((codec) => this.book.propertyOf(codec, property));
    const given = held instanceof Elements || held === undefined ? { value: held } : undefined;
    const rule: DeferredRule = { place: this.steps.map(String), property, given };
    // Where subclasses have different rules for it, only the stored document says which apply.
    if (others.some((other) => !haveSameRules(plan, other))) this.deferred.push(rule);
    else if (plan && this.isDue(plan, held)) this.tryProperty(part, plan, held, rule, owners[0].type.name);
  }

  /** The rules of a selected model's id, getters and other properties that are not stored. */
  private checkUnstored(part: PartialObject, only: Selection | undefined): void {
    const { name, properties } = this.book.planOf(part.classes[0]);
    for (const plan of properties.filter(({ field }) => !field)) {
      const rule: DeferredRule = { place: this.steps.map(String), property: plan.rules.property };
      const read = this.attempt(part, rule, (object) => ({ value: object[rule.property] }));
      const value = (read as { value: unknown } | undefined)?.value;
      if (value !== undefined && this.isDue(plan, value, only)) this.tryProperty(part, plan, value, rule, name);
    }
  }

  private tryProperty(part: PartialObject, plan: PropertyPlan, held: unknown, rule: DeferredRule, name: string): void {
    const { rules } = plan;
    const valueIn = (object: Instance, each = false): unknown => {
      if (held instanceof PartialObject) return each ? knownEntries(held) : object[rules.property];
      return held instanceof Elements ? held.values : held;
    };
    if (!this.attempt(part, rule, (object) => rules.apply(object, valueIn(object)))) return;
    for (const constraint of constraintsFor(plan, held)) {
      const message = this.attempt(part, { ...rule, constraint }, (object) =>
        constraint.test(object, valueIn(object, constraint.rule.each), name),
      );
      if (message !== undefined) this.report(rules.property, constraint.name, message);
    }
    if (rules.nested && !(held instanceof PartialObject || held instanceof Elements))
      this.checkNested(rules.nested, rules.property, { constructor: { name } }, held, !plan.holdsClasses);
  }

  /** Runs an application's code on a stand-in. If that reads an unknown field, its result is dropped and the rule deferred. */
  private attempt<R>(
    part: PartialObject,
    rule: DeferredRule,
    evaluate: (object: Instance) => Eventually<R>,
  ): Eventually<R | undefined> {
    let readUnknown = false;
    const object = part.proxy(() => {
      readUnknown = true;
      throw new Error('This field is not read yet. The rule will run again on the stored document.');
    });
    // A validator may have caught the error.
    const returned = (result: R): R | undefined => (readUnknown ? void this.deferred.push(rule) : result);
    const threw = (error: unknown): undefined => {
      // A stand-in has no `#private` members, and reading one is a TypeError.
      if (!readUnknown && (error as Error | undefined)?.name !== 'TypeError') throw error;
      this.deferred.push(rule);
    };
    try {
      const result = evaluate(object);
      return result instanceof Promise ? result.then(returned, threw) : returned(result);
    } catch (error) {
      return threw(error);
    }
  }
}

/** Of some elements only the `each` rules can judge, and they go through no partly known value but a `Map`. */
function constraintsFor({ rules }: PropertyPlan, held: unknown): readonly Constraint[] {
  if (held instanceof Elements) return rules.constraints.filter(({ rule }) => rule.each);
  return held instanceof PartialObject && !held.isMap
    ? rules.constraints.filter(({ rule }) => !rule.each)
    : rules.constraints;
}

function knownEntries({ known }: PartialObject): Map<string, unknown> {
  const isWhole = (value: unknown): boolean =>
    value !== undefined && !(value instanceof PartialObject || value instanceof Elements);
  return new Map([...known].filter(([, value]) => isWhole(value)));
}

function haveSameRules(a: PropertyPlan | undefined, b: PropertyPlan | undefined): boolean {
  const [left, right] = [a?.rules.all ?? [], b?.rules.all ?? []];
  return left.length === right.length && left.every((rule) => right.includes(rule));
}
