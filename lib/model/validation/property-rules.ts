import type { ValidationArguments, ValidatorConstraintInterface } from 'class-validator';
import type { AnyClass } from '../../codec/value-codec';
import type { Eventually } from '../../support/eventually';
import { rulesOf, validatorClassesOf, type Rule, type ValidatorClass } from '../rules';

type Condition = (object: object, value: unknown) => unknown;

/** One rule and the validator that carries it out, called as class-validator would call it. */
export class Constraint {
  /** A property reports one message for each name. */
  readonly name: string;
  #stateless: ValidatorConstraintInterface | undefined;

  constructor(
    readonly rule: Rule,
    private readonly validatorClass: ValidatorClass,
  ) {
    this.name = validatorClass.name || rule.type;
  }

  /** The message if the value breaks the rule. There is a promise only where the validator gave one. */
  test(object: object, value: unknown, targetName: string): Eventually<string | undefined> {
    const { rule } = this;
    if (rule.validateIf && !rule.validateIf(object, value)) return undefined;
    const validator = this.#stateless ?? this.findValidator();
    const args = { targetName, property: rule.propertyName, object, value, constraints: rule.constraints };
    const valid = rule.each && isCollection(value) ? testEach(validator, value, args) : validator.validate(value, args);
    if (valid === true) return undefined;
    return isThenable(valid) ? this.awaitVerdict(valid, validator, args) : this.verdict(valid, validator, args);
  }

  /** The container searches a list on every call. An application's own class is still left to it, for injection. */
  private findValidator(): ValidatorConstraintInterface {
    const { instance, target } = this.validatorClass;
    // `CustomConstraint` is the class that class-validator wraps around its built-in rules and around plain objects.
    if (target.name === 'CustomConstraint' && Object.keys(instance).length === 0) this.#stateless = instance;
    return instance;
  }

  private async awaitVerdict(
    valid: PromiseLike<unknown>,
    validator: ValidatorConstraintInterface,
    args: ValidationArguments,
  ): Promise<string | undefined> {
    return this.verdict(await valid, validator, args);
  }

  private verdict(
    valid: unknown,
    validator: ValidatorConstraintInterface,
    args: ValidationArguments,
  ): string | undefined {
    return valid ? undefined : fillMessage(this.rule.message || validator.defaultMessage?.(args), args);
  }
}

/** The rules of one property, sorted by kind. */
export class PropertyRules {
  /** `@IsDefined` comes first. */
  readonly constraints: readonly Constraint[];
  /** Its `@ValidateNested`. */
  readonly nested: Rule | undefined;
  /** It has `@ValidatePromise`. */
  readonly awaitsValue: boolean;
  readonly #optional: boolean;
  readonly #conditions: readonly Condition[];

  constructor(
    readonly property: string,
    readonly all: readonly Rule[],
  ) {
    const ofType = (type: string): Rule[] => all.filter((rule) => rule.type === type);
    this.constraints = [...ofType('isDefined'), ...ofType('customValidation')].flatMap((rule) =>
      validatorClassesOf(rule).map((validatorClass) => new Constraint(rule, validatorClass)),
    );
    this.nested = ofType('nestedValidation').at(-1);
    this.awaitsValue = ofType('promiseValidation').length > 0;
    const conditions = ofType('conditionalValidation');
    this.#optional = conditions.some(({ name }) => name === 'isOptional');
    this.#conditions = conditions
      .filter(({ name }) => name !== 'isOptional')
      .map(({ constraints }) => constraints[0] as Condition);
  }

  /** Whether `@IsOptional` and `@ValidateIf` let the rules run. */
  apply(object: object, value: unknown): boolean {
    if (this.#optional && value == null) return false;
    for (const condition of this.#conditions) if (!condition(object, value)) return false;
    return true;
  }
}

/** A class's rules by property, in class-validator's order. */
export function propertyRulesOf(type: AnyClass, groups: readonly string[] | undefined): PropertyRules[] {
  const rules = rulesOf(type, groups);
  return [...new Set(rules.map(({ propertyName }) => propertyName))].map(
    (property) =>
      new PropertyRules(
        property,
        rules.filter(({ propertyName }) => propertyName === property),
      ),
  );
}

/** A message with `$property`, `$value` and the like filled in. */
export function fillMessage(message: Rule['message'], args: ValidationArguments): string {
  // The function has no public export, and is loaded only once a rule is broken.
  const { ValidationUtils } = require('class-validator/cjs/validation/ValidationUtils.js') as {
    ValidationUtils: { replaceMessageSpecialTokens(message: unknown, args: ValidationArguments): string | undefined };
  };
  return ValidationUtils.replaceMessageSpecialTokens(message, args) ?? '';
}

/** Whether `each` and `@ValidateNested` go through a value's elements. */
export function isCollection(value: unknown): value is unknown[] | Set<unknown> | Map<unknown, unknown> {
  return Array.isArray(value) || value instanceof Set || value instanceof Map;
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof value === 'object' && typeof (value as PromiseLike<unknown> | null)?.then === 'function';
}

function testEach(
  validator: ValidatorConstraintInterface,
  values: unknown[] | Set<unknown> | Map<unknown, unknown>,
  args: ValidationArguments,
): Eventually<boolean> {
  const results = (Array.isArray(values) ? values : [...values.values()]).map((item) => validator.validate(item, args));
  return results.some(isThenable) ? Promise.all(results).then((all) => all.every(Boolean)) : results.every(Boolean);
}
