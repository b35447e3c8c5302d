// What follows from a query's filters on one field. Where nothing follows the result is an error, not false,
// since `!` would turn a false into a grant for documents that the rule refuses.
import { builtin, type Builtins } from '../builtins/builtin';
import type { Comparison } from '../syntax/ast';
import { compare, equals, strictKey, unproven } from '../values/equality';
import { Constraint, isNumber, typeOf, type FieldCondition, type Value } from '../values/value';

/** Each comparison with its sides swapped. */
export const MIRRORED: Record<Comparison, Comparison> = {
  '==': '==',
  '!=': '!=',
  '<': '>',
  '<=': '>=',
  '>': '<',
  '>=': '<=',
};

/** Which of less, equal and greater a comparison lets through. */
const ACCEPTED: Record<Comparison, readonly number[]> = {
  '==': [0],
  '!=': [-1, 1],
  '<': [-1],
  '<=': [-1, 0],
  '>': [1],
  '>=': [0, 1],
};

export const CONSTRAINT_METHODS: Builtins = { hasAny: builtin(['constraint', 'list'], proveContains) };

/** `field operator value` holds if one filter alone implies it. */
export function proveComparison(field: Constraint, operator: Comparison, value: Value): true {
  return follows(field, operator, value) || unproven(field);
}

/** `value in field` and `field.hasAny(values)` hold given an array-contains filter. */
export function proveContains(field: Constraint, values: readonly Value[]): true {
  const contained = field.conditions.filter(({ operator }) => operator === 'array-contains');
  return (
    contained.some(({ value }) => values.some((other) => strictKey(other) === strictKey(value))) || unproven(field)
  );
}

/** `field in values` is never true. It is false if the filters rule out every value. */
export function proveMembership(field: Constraint, values: readonly Value[]): false {
  return values.every((value) => follows(field, '!=', value)) ? false : unproven(field);
}

/** `field is type` is true of no stored type. It is false if a filter lets only another type through. */
export function proveType(field: Constraint, type: string): boolean {
  if (type === 'constraint') return true;
  const wanted = ['int', 'float'].includes(type) ? 'number' : type;
  const excludes = ({ operator, value }: FieldCondition): boolean => {
    const passing = operator === 'array-contains' ? 'list' : isNumber(value) ? 'number' : typeOf(value);
    return operator !== '!=' && passing !== wanted;
  };
  return field.conditions.some(excludes) ? false : unproven(field);
}

function follows({ conditions }: Constraint, operator: Comparison, value: Value): boolean {
  if (value instanceof Constraint) return false;
  // Only an equality with null lets null through.
  if (value === null && operator === '!=') return conditions.some((c) => c.operator !== '==' || c.value !== null);
  return conditions.some((condition) => implies(condition, operator, value));
}

function implies({ operator: given, value: bound }: FieldCondition, wanted: Comparison, value: Value): boolean {
  // Google's emulator does not compare a filter's float with a rule's int.
  if (given === 'array-contains' || (typeof bound === 'number' && typeof value === 'bigint')) return false;
  const order = compare(bound, value);
  if (order === undefined || given === '!=') {
    return given === wanted && (given === '==' || given === '!=') && equals(bound, value);
  }
  if (order === 0) return ACCEPTED[given].every((sign) => ACCEPTED[wanted].includes(sign));
  // The filter must keep the field on the far side of its bound, as seen from the rule's value.
  return !ACCEPTED[given].includes(-order) && ACCEPTED[wanted].includes(order);
}
