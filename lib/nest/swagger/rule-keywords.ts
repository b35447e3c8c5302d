import type { Rule } from '../../model/rules';
import type { Schema } from './value-schema';

type Keywords = (...constraints: never[]) => Schema;

/** What class-validator's rules say of each type of schema. A rule that OpenAPI cannot state exactly is left out. */
const KEYWORDS: Record<string, Record<string, Keywords>> = {
  number: {
    min: (minimum: number) => ({ minimum, exclusiveMinimum: undefined }),
    max: (maximum: number) => ({ maximum, exclusiveMaximum: undefined }),
    isPositive: () => ({ minimum: 0, exclusiveMinimum: true }),
    isNegative: () => ({ maximum: 0, exclusiveMaximum: true }),
    isDivisibleBy: (multipleOf: number) => ({ multipleOf }),
    isInt: () => ({ type: 'integer' }),
  },
  string: {
    isNotEmpty: () => ({ minLength: 1 }),
    minLength: (minLength: number) => ({ minLength }),
    maxLength: (maxLength: number) => ({ maxLength }),
    isLength: (minLength: number, maxLength?: number) => ({ minLength, ...(maxLength !== undefined && { maxLength }) }),
    matches: patternKeywords,
    isEmail: () => ({ format: 'email' }),
    isUuid: () => ({ format: 'uuid' }),
    isUrl: (options?: { require_protocol?: boolean }) => (options?.require_protocol ? { format: 'uri' } : {}),
  },
  array: {
    arrayNotEmpty: () => ({ minItems: 1 }),
    arrayMinSize: (minItems: number) => ({ minItems }),
    arrayMaxSize: (maxItems: number) => ({ maxItems }),
    arrayUnique: () => ({ uniqueItems: true }),
  },
};

/** These set a bound that an exact rule on the same property narrows, so they are applied first. */
const LOOSE_RULES = new Set<unknown>(['isPositive', 'isNegative', 'isNotEmpty', 'arrayNotEmpty']);

/** What a rule says a value without a known type is. */
const TYPE_RULES = new Map<unknown, Schema>([
  ['isString', { type: 'string' }],
  ['isBoolean', { type: 'boolean' }],
  ['isNumber', { type: 'number' }],
  ['isInt', { type: 'integer' }],
  ['isArray', { type: 'array', items: {} }],
]);

/** A property's schema with the keywords that its rules amount to. */
export function withRules(schema: Schema, rules: readonly Rule[]): Schema {
  // Under `@ValidateIf`, any rule may be skipped.
  if (rules.some(({ type, name }) => type === 'conditionalValidation' && name !== 'isOptional')) return schema;
  const certain = rules.filter(({ validateIf }) => !validateIf);
  const [own, ofEach] = [certain.filter(({ each }) => !each), certain.filter(({ each }) => each)];
  const result = applied(schema, own);
  if (result.items) result.items = applied(result.items, ofEach);
  return result;
}

function applied(schema: Schema, rules: readonly Rule[]): Schema {
  const result = { ...schema };
  if (Object.keys(schema).length === 0) for (const { name } of rules) Object.assign(result, TYPE_RULES.get(name));
  const table = KEYWORDS[result.type === 'integer' ? 'number' : (result.type ?? '')];
  // A time, a bigint or bytes are text only in JSON; rules see the value itself.
  if (!table || result.format || result.pattern) return result;
  const ordered = rules.toSorted((a, b) => Number(LOOSE_RULES.has(b.name)) - Number(LOOSE_RULES.has(a.name)));
  for (const { name = '', constraints = [] } of ordered) {
    if (Object.hasOwn(table, name)) Object.assign(result, table[name](...(constraints as never[])));
    const choices = name === 'isIn' ? constraints[0] : name === 'isEnum' ? constraints[1] : undefined;
    if (Array.isArray(choices) && result.type !== 'array') result.enum = choices;
  }
  return Object.fromEntries(Object.entries(result).filter(([, value]) => value !== undefined));
}

/** A schema's pattern has no flags. */
function patternKeywords(pattern: RegExp | string, modifiers?: string): Schema {
  const { source, flags } = typeof pattern === 'string' ? new RegExp(pattern, modifiers) : pattern;
  return /[imsvy]/.test(flags) ? {} : { pattern: source };
}
