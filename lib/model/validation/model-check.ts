import { entriesOf, isDataObject } from '../../codec/kinds';
import type { Step } from '../../codec/place';
import type { Selection } from '../../codec/reader';
import type { AnyClass, ValueCodec } from '../../codec/value-codec';
import { MAX_DEPTH, MAX_DOCUMENT_BYTES } from '../../values/size';
import { isTransform } from '../../values/transforms';
import type { ClassCodec } from '../class-codec';
import type { Instance } from '../field';
import type { Rule } from '../rules';
import { Findings } from './findings';
import { fillMessage, isCollection, type PropertyRules } from './property-rules';
import { classOfValue, type PropertyPlan, type RuleBook } from './rule-book';

/** Up to this length, a list is quicker to make and search than a `Set`. */
const SHORT_LIST = 16;

/** One run of the rules over values that are wholly known. It reads them at once, and allocates little until one is broken. */
export class ModelCheck {
  /** The place in hand, in property names. */
  readonly steps: Step[] = [];
  /** Absent while every rule has passed. */
  findings: Findings | undefined;
  /** A stored value that does not fit was read as undefined, so undefined breaks no rule. */
  excusesUndefined = false;
  /** The id and path parameters are the call's, not the data's, so their own rules do not run. */
  excusesPath = false;
  /** The nested objects so far: one that is held twice, or holds itself, is checked once. */
  #seen: object[] | Set<object> = [];

  constructor(readonly book: RuleBook) {}

  /** Checks an instance and the classes nested in it. With `only`, just those stored fields count. */
  checkInstance(codec: ClassCodec, instance: object, only?: Selection): void {
    const { name, properties, nested } = this.book.planOf(codec);
    for (const plan of properties) {
      const value = (instance as Instance)[plan.rules.property];
      if (this.isDue(plan, value, only)) this.checkProperty(plan.rules, instance, value, name, !plan.holdsClasses);
    }
    for (const field of nested) {
      if (only?.has(field.stored) === false) continue;
      this.checkUnder(field.property, field.codec, (instance as Instance)[field.property], only?.get(field.stored));
    }
  }

  /** Checks the classes within a value that lies one step on. Past Firestore's limits, encoding refuses the value. */
  checkUnder(step: Step, codec: ValueCodec, value: unknown, only?: Selection): void {
    if (typeof value !== 'object' || value === null || this.steps.length > MAX_DEPTH || isTooLong(value)) return;
    const { element, entry } = codec;
    this.steps.push(step);
    if (element && Symbol.iterator in value) {
      let index = 0;
      for (const item of value as Iterable<unknown>) this.checkUnder(index++, element, item);
    } else if (entry) {
      for (const [key, item] of entriesOf(value))
        if (only?.has(key) !== false) this.checkUnder(key, entry, item, only?.get(key));
    } else {
      const classCodec = classOfValue(codec, value);
      const isInstance = classCodec !== undefined && value instanceof classCodec.type;
      if (classCodec && (isInstance || isDataObject(value)) && this.isNew(value))
        this.checkInstance(classCodec, isInstance ? value : classCodec.assign(new classCodec.type(), value), only);
    }
    this.steps.pop();
  }

  /** Whether a property's rules are to run on a value. What a transform will store cannot be checked. */
  isDue({ field, inPath, excusesEmpty }: PropertyPlan, value: unknown, only?: Selection): boolean {
    if (value == null ? excusesEmpty || (value === undefined && this.excusesUndefined) : isTransform(value))
      return false;
    if (inPath) return !only && !this.excusesPath;
    // Whether a property that is not stored has changed cannot be told, so it counts if it is set.
    return !only || (field ? only.has(field.stored) : value !== undefined);
  }

  /** Runs one property's rules. With `descends`, its `@ValidateNested` goes into the value. */
  checkProperty(rules: PropertyRules, object: object, value: unknown, targetName: string, descends: boolean): void {
    if (rules.awaitsValue && value instanceof Promise) return this.checkLater(rules, object, value, targetName);
    if (isTooLong(value) || !rules.apply(object, value)) return;
    for (const constraint of rules.constraints) {
      const message = constraint.test(object, value, targetName);
      if (message !== undefined) this.report(rules.property, constraint.name, message);
    }
    if (rules.nested) this.checkNested(rules.nested, rules.property, object, value, descends);
  }

  /** Notes a broken rule, or one that is still being checked, one step on. */
  report(step: Step, name: string, message: Promise<string | undefined> | string): void {
    (this.findings ??= new Findings()).add([...this.steps, step], name, message);
  }

  /** `@ValidateNested`, as class-validator has it: by the class that the value turns out to have. */
  checkNested(rule: Rule, step: Step, object: object, value: unknown, descends: boolean): void {
    if (value === undefined) return;
    if (Object(value) !== value) {
      const args = { targetName: object.constructor.name, property: rule.propertyName, object, value, constraints: [] };
      return this.report(step, rule.type, fillMessage(rule.message, args));
    }
    if (!descends || this.steps.length > MAX_DEPTH || !this.isNew(value as object)) return;
    this.steps.push(step);
    if (isCollection(value)) {
      const entries = value instanceof Map ? value.entries() : [...value].entries();
      for (const [key, item] of entries)
        this.checkNested(rule, Array.isArray(value) ? (key as number) : String(key), object, item, true);
    } else {
      const type: unknown = (value as object).constructor;
      for (const rules of typeof type === 'function' ? this.book.rulesOf(type as AnyClass) : [])
        this.checkProperty(rules, value as object, (value as Instance)[rules.property], (type as AnyClass).name, true);
    }
    this.steps.pop();
  }

  private checkLater(rules: PropertyRules, object: object, promise: Promise<unknown>, targetName: string): void {
    const steps = [...this.steps];
    (this.findings ??= new Findings()).waitFor(
      promise.then((value) => {
        this.steps.splice(0, Infinity, ...steps);
        this.checkProperty(rules, object, value, targetName, true);
      }),
    );
  }

  private isNew(value: object): boolean {
    const seen = this.#seen;
    if (!Array.isArray(seen)) return seen.size !== seen.add(value).size;
    if (seen.includes(value)) return false;
    if (seen.push(value) > SHORT_LIST) this.#seen = new Set(seen);
    return true;
  }
}

/** No document holds this many elements, so checking them would only delay the refusal. */
function isTooLong(value: unknown): boolean {
  return Array.isArray(value) && value.length > MAX_DOCUMENT_BYTES;
}
