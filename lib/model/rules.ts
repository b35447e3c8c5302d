import type { AnyClass } from '../codec/value-codec';

/** As much of a class-validator rule as is needed here. */
export interface Rule {
  type: string;
  name?: string;
  propertyName: string;
  each?: boolean;
}

interface RuleStorage {
  getTargetValidationMetadatas(type: unknown, schema: string, always: boolean, strictGroups: boolean): Rule[];
}

/** A class's class-validator rules. Its store is a global, so asking does not load that library, which is slow. */
export function rulesOf(type: AnyClass): Rule[] {
  const storage = (globalThis as { classValidatorMetadataStorage?: RuleStorage }).classValidatorMetadataStorage;
  return storage?.getTargetValidationMetadatas(type, '', false, false) ?? [];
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
