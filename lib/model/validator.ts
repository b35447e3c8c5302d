import type { ValidationError as RuleFailure } from 'class-validator';
import { entriesOf, isDataObject, valueUnder } from '../codec/kinds';
import { formatPlace, type Step } from '../codec/place';
import { RecordCodec } from '../codec/record-codec';
import { adopt, type ValueCodec } from '../codec/value-codec';
import { ValidationError, type ValidationIssue } from '../errors';
import type { Segments } from '../values/fields';
import { isTransform } from '../values/transforms';
import { ClassCodec } from './class-codec';
import type { ObjectCodec } from './compile';
import { mayBeEmpty, type Instance } from './field';
import { rulesOf, type Rule } from './rules';
import { SubclassCodec } from './subclass-codec';

/** One object whose rules are to run. */
interface Check {
  codec: ClassCodec;
  instance: object;
  place: readonly Step[];
  /** For a patch: the only properties that count. */
  only?: Set<string>;
  /** Properties that hold just some elements (an `arrayUnion`'s, or entries of a `Map`), so that only `each` rules apply. */
  fragments?: Set<string>;
  /** An absent value was not read or not given, so it breaks no rule. */
  partial: boolean;
}

/** Runs class-validator's rules on a model and on every class nested in it, with or without `@ValidateNested`. */
export class Validator {
  private constructor(
    private readonly root: ObjectCodec,
    private readonly rules: ReadonlyMap<ClassCodec, readonly Rule[]>,
  ) {}

  /** Undefined if neither the class nor any nested in it has a rule. */
  static of(root: ObjectCodec): Validator | undefined {
    const rules = new Map([...classesWithin(root)].map((codec) => [codec, rulesOf(codec.type)]));
    return [...rules.values()].some((list) => list.length > 0) ? new Validator(root, rules) : undefined;
  }

  /** Rejects with a `ValidationError`. The values are read before this returns. */
  checkModel(model: object, subject: string, partial: boolean, during: 'read' | 'write' = 'write'): Promise<void> {
    const checks = new Map<unknown, Check>();
    collect(this.root, model, [], partial, checks);
    return this.run(checks, subject, during);
  }

  /** Checks only the fields that a patch names. */
  checkPatch(entries: readonly { path: Segments; value: unknown }[], subject: string): Promise<void> {
    const checks = new Map<unknown, Check>();
    for (const { path, value: given } of entries) {
      const isUnion = isTransform(given) && given.kind === 'arrayUnion';
      const codec = this.codecAt(path);
      if (!codec || (isTransform(given) && !isUnion && given.kind !== 'deleteField')) continue;
      const value = adopt(codec, isTransform(given) ? (isUnion ? given.operands : undefined) : given);
      collect(codec, value, path, false, checks);
      const parent = this.codecAt(path.slice(0, -1));
      if (!(parent instanceof RecordCodec)) this.stage(checks, path, isUnion, () => value);
      else if (parent.asMap && value !== undefined) {
        this.stage(checks, path.slice(0, -1), true, (held) =>
          ((held ?? new Map()) as Map<unknown, unknown>).set(path.at(-1), value),
        );
      }
    }
    return this.run(checks, subject, 'write');
  }

  private codecAt(path: Segments): ValueCodec | undefined {
    return path.reduce<ValueCodec | undefined>((codec, key) => codec?.members?.byProperty(key)?.codec, this.root);
  }

  /** Puts a patched value on a blank instance of the class that has its rules, beside the others of that object. */
  private stage(
    checks: Map<unknown, Check>,
    path: Segments,
    isFragment: boolean,
    valueOf: (held: unknown) => unknown,
  ): void {
    const [place, property] = [path.slice(0, -1), path[path.length - 1]];
    const owner = classesOf(this.codecAt(place) as ValueCodec).find((candidate) => candidate.byProperty(property));
    if (!owner) return;
    const key = `${formatPlace(place)} ${owner.tag?.value}`;
    const check = checks.get(key) ?? {
      codec: owner,
      instance: new owner.type(),
      place,
      partial: false,
      only: new Set(),
      fragments: new Set(),
    };
    const instance = check.instance as Instance;
    const value = valueOf(check.only?.has(property) ? instance[property] : undefined);
    if (value === undefined && owner.byProperty(property)?.rules.hasDefault) return;
    checks.set(key, check);
    instance[property] = value;
    check.only?.add(property);
    if (isFragment) check.fragments?.add(property);
  }

  private async run(checks: ReadonlyMap<unknown, Check>, subject: string, during: 'read' | 'write'): Promise<void> {
    const { validate } = require('class-validator') as typeof import('class-validator');
    const pending = [...checks.values()]
      .filter(({ codec }) => this.rules.get(codec)?.length)
      .map(async (check) => {
        const failures = await validate(check.instance, { forbidUnknownValues: false });
        return failures.flatMap((failure) => this.issuesOf(check, failure));
      });
    const issues = (await Promise.all(pending)).flat();
    if (issues.length > 0) throw new ValidationError(subject, issues, during);
  }

  private issuesOf({ codec, place, only, fragments, partial }: Check, failure: RuleFailure): ValidationIssue[] {
    const { property } = failure;
    const value: unknown = failure.value;
    if (only?.has(property) === false || isTransform(value) || (partial && value === undefined)) return [];
    const field = codec.byProperty(property);
    const rules = this.rules.get(codec)?.filter((rule) => rule.propertyName === property) ?? [];
    if (value == null) {
      // The id and server timestamps are filled later. An optional may be empty, unless a rule is about just that.
      if (codec.pathProperties.includes(property) || field?.rules.serverTimestamp) return [];
      const insists = rules.some(({ type }) => type === 'isDefined' || type === 'conditionalValidation');
      if (field && mayBeEmpty(field.rules) && !insists) return [];
    }
    if (fragments?.has(property)) {
      const applies = ([name]: [string, string]): boolean => rules.some((rule) => rule.each && rule.name === name);
      failure.constraints = Object.fromEntries(Object.entries(failure.constraints ?? {}).filter(applies));
    }
    // Nested classes have checks of their own.
    return flatten(failure, [...place, property], !field || classesWithin(field.codec).size === 0);
  }
}

function flatten(failure: RuleFailure, place: readonly Step[], withChildren: boolean): ValidationIssue[] {
  const own = Object.values(failure.constraints ?? {}).map((message) => ({ path: formatPlace(place), message }));
  const stepTo = ({ property }: RuleFailure): Step => (Array.isArray(failure.value) ? Number(property) : property);
  const children = withChildren ? (failure.children ?? []) : [];
  return [...own, ...children.flatMap((child) => flatten(child, [...place, stepTo(child)], true))];
}

function classesOf(codec: ValueCodec): ClassCodec[] {
  const { members } = codec;
  return members instanceof SubclassCodec
    ? [...members.subclasses.values()]
    : members instanceof ClassCodec
      ? [members]
      : [];
}

function classesWithin(codec: ValueCodec, found = new Set<ClassCodec>()): Set<ClassCodec> {
  const inner = codec.open ? undefined : (codec.element ?? codec.entry);
  if (inner) return classesWithin(inner, found);
  for (const classCodec of classesOf(codec)) {
    if (found.has(classCodec)) continue;
    found.add(classCodec);
    for (const field of classCodec.declared) classesWithin(field.codec, found);
  }
  return found;
}

function collect(
  codec: ValueCodec,
  value: unknown,
  place: readonly Step[],
  partial: boolean,
  checks: Map<unknown, Check>,
): void {
  if (typeof value !== 'object' || value === null || codec.open || checks.has(value)) return;
  const { element, entry, members } = codec;
  if (element && Symbol.iterator in value) {
    [...(value as Iterable<unknown>)].forEach((item, i) => collect(element, item, [...place, i], partial, checks));
  } else if (entry) {
    for (const [key, item] of entriesOf(value)) collect(entry, item, [...place, key], partial, checks);
  } else if ((members instanceof ClassCodec || members instanceof SubclassCodec) && isDataObject(value)) {
    const classCodec = members.classOf(value);
    if (!classCodec) return;
    const instance = value instanceof classCodec.type ? value : classCodec.assign(new classCodec.type(), value);
    checks.set(value, { codec: classCodec, instance, place, partial });
    for (const field of classCodec.declared) {
      const nested = valueUnder(instance, field.property);
      if (typeof nested === 'object') collect(field.codec, nested, [...place, field.property], partial, checks);
    }
  }
}
