import type { ValidationArguments, ValidatorConstraintInterface } from 'class-validator';
import type { AnyClass } from '../codec/value-codec';

/** As much of a class-validator rule as is needed here. */
export interface Rule {
  type: string;
  name?: string;
  propertyName: string;
  each?: boolean;
  message?: string | ((args: ValidationArguments) => string);
  constraints: unknown[];
  constraintCls?: unknown;
  validateIf?: (object: object, value: unknown) => unknown;
}

/** A registered validator class. Its `instance` comes from class-validator's container. */
export interface ValidatorClass {
  name?: string;
  target: AnyClass;
  readonly instance: ValidatorConstraintInterface;
}

interface RuleStorage {
  getTargetValidationMetadatas(
    type: unknown,
    schema: string,
    always: boolean,
    strictGroups: boolean,
    groups?: readonly string[],
  ): Rule[];
  getTargetValidatorConstraints(validatorClass: unknown): ValidatorClass[];
}

/** class-validator's store is a global, so asking it does not load that library, which is slow. */
function storage(): RuleStorage | undefined {
  return (globalThis as { classValidatorMetadataStorage?: RuleStorage }).classValidatorMetadataStorage;
}

/** A class's class-validator rules: all of them, or those of some groups and those without a group. */
export function rulesOf(type: AnyClass, groups?: readonly string[]): Rule[] {
  const grouped = groups !== undefined;
  return storage()?.getTargetValidationMetadatas(type, '', grouped, grouped, groups) ?? [];
}

/** The validator classes that carry out a rule. */
export function validatorClassesOf(rule: Rule): ValidatorClass[] {
  return storage()?.getTargetValidatorConstraints(rule.constraintCls) ?? [];
}

/** Whether a property has `@IsOptional()`. */
export function isOptionalByRule(type: AnyClass, property: string): boolean {
  return rulesOf(type).some((rule) => rule.propertyName === property && rule.name === 'isOptional');
}

/** Whether a subclass has rules that its base lacks. */
export function addsRules(subclass: AnyClass, base: AnyClass): boolean {
  const inherited = new Set(rulesOf(base));
  return rulesOf(subclass).some((rule) => !inherited.has(rule));
}
