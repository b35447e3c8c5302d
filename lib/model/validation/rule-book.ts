import type { AnyClass, ValueCodec } from '../../codec/value-codec';
import { ClassCodec } from '../class-codec';
import { mayBeEmpty, type Field } from '../field';
import { isOptionalByRule, rulesOf } from '../rules';
import { SubclassCodec } from '../subclass-codec';
import { propertyRulesOf, type PropertyRules } from './property-rules';

/** A property's rules, and what its mapping means for them. */
export interface PropertyPlan {
  readonly rules: PropertyRules;
  /** Absent for a property that is not stored. */
  readonly field: Field | undefined;
  /** It is the id or a path parameter. */
  readonly inPath: boolean;
  /** An empty value breaks none of its rules. */
  readonly excusesEmpty: boolean;
  /** It holds mapped classes, which are checked with or without `@ValidateNested`. */
  readonly holdsClasses: boolean;
}

/** What there is to check in a mapped class. */
export interface ClassPlan {
  readonly name: string;
  readonly properties: readonly PropertyPlan[];
  /** The fields that hold classes with rules, at any depth. */
  readonly nested: readonly Field[];
}

/** The rules of classes under one choice of groups. Each class's are worked out once, when first needed. */
export class RuleBook {
  readonly #rules = new WeakMap<AnyClass, readonly PropertyRules[]>();
  readonly #plans = new Map<ClassCodec, ClassPlan>();
  readonly #ruled = new Map<ValueCodec, boolean>();

  constructor(private readonly groups: readonly string[] | undefined) {}

  /** Whether some class within a codec's values has a rule. */
  hasRulesWithin(codec: ValueCodec): boolean {
    let ruled = this.#ruled.get(codec);
    if (ruled === undefined) {
      ruled = [...classesWithin(codec)].some(({ type }) => rulesOf(type, this.groups).length > 0);
      this.#ruled.set(codec, ruled);
    }
    return ruled;
  }

  /** The rules of any class, mapped or not. */
  rulesOf(type: AnyClass): readonly PropertyRules[] {
    let rules = this.#rules.get(type);
    if (!rules) this.#rules.set(type, (rules = propertyRulesOf(type, this.groups)));
    return rules;
  }

  planOf(codec: ClassCodec): ClassPlan {
    let plan = this.#plans.get(codec);
    if (plan) return plan;
    plan = {
      name: codec.type.name,
      properties: this.rulesOf(codec.type).map((rules) => planProperty(codec, rules)),
      nested: codec.declared.filter((field) => this.hasRulesWithin(field.codec)),
    };
    this.#plans.set(codec, plan);
    return plan;
  }

  propertyOf(codec: ClassCodec, property: string): PropertyPlan | undefined {
    return this.planOf(codec).properties.find(({ rules }) => rules.property === property);
  }
}

function planProperty(codec: ClassCodec, rules: PropertyRules): PropertyPlan {
  const { property } = rules;
  const field = codec.byProperty(property);
  const inPath = codec.pathProperties.includes(property);
  // An `@IsOptional` of another group makes the field optional in storage, but excuses nothing in this group.
  const optionalByRule = !codec.metadata.fields.get(property)?.optional && isOptionalByRule(codec.type, property);
  const insists =
    optionalByRule || rules.all.some(({ type }) => type === 'isDefined' || type === 'conditionalValidation');
  // The id and server timestamps are filled later.
  const filledLater = inPath || field?.rules.serverTimestamp !== undefined;
  return {
    rules,
    field,
    inPath,
    excusesEmpty: filledLater || (field !== undefined && mayBeEmpty(field.rules) && !insists),
    holdsClasses: field !== undefined && classesWithin(field.codec).size > 0,
  };
}

/** The classes that a codec's own value can be. */
export function classesOf({ members }: ValueCodec): ClassCodec[] {
  if (members instanceof SubclassCodec) return [...members.subclasses.values()];
  return members instanceof ClassCodec ? [members] : [];
}

/** The class that maps a value of a codec, if it is one of a mapped class. */
export function classOfValue({ members }: ValueCodec, value: unknown): ClassCodec | undefined {
  return members instanceof ClassCodec || members instanceof SubclassCodec ? members.classOf(value) : undefined;
}

/** The mapped classes within a codec's values, at any depth. */
export function classesWithin(codec: ValueCodec, found = new Set<ClassCodec>()): Set<ClassCodec> {
  const inner = codec.open ? undefined : (codec.element ?? codec.entry);
  if (inner) return classesWithin(inner, found);
  for (const classCodec of classesOf(codec)) {
    if (found.has(classCodec)) continue;
    found.add(classCodec);
    for (const field of classCodec.declared) classesWithin(field.codec, found);
  }
  return found;
}
