// What the operators make of values. `&&`, `||` and `?:` choose what to evaluate, so they are the evaluator's.
import { formatFieldPath } from '../../../values/field-path';
import { MIRRORED, proveComparison, proveContains, proveMembership, proveType } from '../proof/implication';
import type { Arithmetic, BinaryOperator, Comparison } from '../syntax/ast';
import { compare, equals, looseKey, strictKey, unproven } from '../values/equality';
import { fail } from '../values/failure';
import { aType, describe } from '../values/text';
import { checkedInt, Constraint, Duration, FilteredMap, Instant, isNumber, Path, typeOf } from '../values/value';
import { ValueSet, type Value } from '../values/value';
import { elementsOf } from './collections';

export function applyBinary(operator: BinaryOperator, left: Value, right: Value): Value {
  if (operator === 'in') return contains(right, left);
  if (operator in MIRRORED) return applyComparison(operator as Comparison, left, right);
  return applyArithmetic(operator as Arithmetic, left, right);
}

export function negate(value: Value): Value {
  if (typeof value === 'bigint') return checkedInt(-value);
  if (typeof value === 'number') return -value;
  return value instanceof Duration ? new Duration(-value.nanos) : fail(`Cannot negate ${aType(value)}.`);
}

export function asBoolean(value: Value): boolean {
  if (value instanceof Constraint) unproven(value);
  return typeof value === 'boolean' ? value : fail(`Expected true or false, found ${describe(value)}.`);
}

export function hasType(value: Value, type: string): boolean {
  if (value instanceof Constraint) return proveType(value, type);
  // Production compiles `is set`, and finds it false even of a set.
  return type === 'number' ? isNumber(value) : type !== 'set' && typeOf(value) === type;
}

/** `target.key` and `target[key]`. */
export function select(target: Value, key: Value): Value {
  if (target instanceof Map && typeof key === 'string') {
    if (target.has(key)) return target.get(key)!;
    if (target instanceof FilteredMap) fail(`The query has no filter on ${formatFieldPath([...target.field, key])}.`);
    return fail(`Property ${describe(key)} is undefined on ${describe(target)}.`);
  }
  const items = sequenceOf(target);
  if (items === undefined || typeof key !== 'bigint') return fail(`Cannot read ${describe(key)} of ${aType(target)}.`);
  return items[checkedIndex(key, items.length)];
}

/** `target[from:to]`. The first and the last index must both exist, so even `[0:0]` fails. */
export function slice(target: Value, from: Value, to: Value): Value {
  const items = sequenceOf(target) ?? fail(`Cannot take a range of ${aType(target)}.`);
  if (typeof from !== 'bigint' || typeof to !== 'bigint') return fail('The ends of a range must be ints.');
  const [start, end] = [checkedIndex(from, items.length), checkedIndex(to - 1n, items.length) + 1];
  if (start > end) fail(`The range [${from}:${to}] ends before it starts.`);
  return target instanceof Path ? new Path(target.segments.slice(start, end)) : items.slice(start, end);
}

function sequenceOf(value: Value): string | readonly Value[] | undefined {
  if (value instanceof Constraint) unproven(value);
  if (typeof value === 'string' || Array.isArray(value)) return value;
  return value instanceof Path ? value.segments : undefined;
}

function checkedIndex(index: bigint, length: number): number {
  return index >= 0n && index < length ? Number(index) : fail(`There is no index ${index} in a size of ${length}.`);
}

function contains(collection: Value, element: Value): boolean {
  if (collection instanceof Constraint) return proveContains(collection, [element]);
  if (Array.isArray(collection) || collection instanceof ValueSet) {
    if (element instanceof Constraint) return proveMembership(element, elementsOf(collection));
    if (collection instanceof ValueSet) return collection.members.has(looseKey(element));
    const key = strictKey(element);
    return collection.some((other) => strictKey(other) === key);
  }
  if (collection instanceof Map && typeof element === 'string') return collection.has(element);
  return fail(`Cannot look for ${aType(element)} in ${aType(collection)}.`);
}

function applyComparison(operator: Comparison, left: Value, right: Value): boolean {
  if (left instanceof Constraint) return proveComparison(left, operator, right);
  if (right instanceof Constraint) return proveComparison(right, MIRRORED[operator], left);
  if (operator === '==' || operator === '!=') return equals(left, right) === (operator === '==');
  const order = compare(left, right) ?? fail(`Cannot order ${aType(left)} and ${aType(right)}.`);
  return order === 0 ? operator.endsWith('=') : operator.startsWith('<') ? order < 0 : order > 0;
}

function applyArithmetic(operator: Arithmetic, left: Value, right: Value): Value {
  if (typeof left === 'bigint' && typeof right === 'bigint') {
    if (right === 0n && (operator === '/' || operator === '%')) fail('Cannot divide an int by zero.');
    return checkedInt(calculate(operator, left, right));
  }
  if (isNumber(left) && isNumber(right)) return calculate(operator, Number(left), Number(right));
  if (operator === '+' && typeof left === 'string' && typeof right === 'string') return left + right;
  if (isTime(left) && isTime(right)) {
    const Result = TIME_ARITHMETIC[`${left.type} ${operator} ${right.type}`];
    if (Result) return new Result(calculate(operator, left.nanos, right.nanos));
  }
  return fail(`Cannot apply ${operator} to ${aType(left)} and ${aType(right)}.`);
}

const TIME_ARITHMETIC: Record<string, typeof Instant | typeof Duration | undefined> = {
  'timestamp + duration': Instant,
  'duration + timestamp': Instant,
  'timestamp - duration': Instant,
  'timestamp - timestamp': Duration,
  'duration + duration': Duration,
  'duration - duration': Duration,
};

function isTime(value: Value): value is Instant | Duration {
  return value instanceof Instant || value instanceof Duration;
}

/** JavaScript's operators already mean what the rules' do, for two bigints as for two numbers. */
function calculate<T extends bigint | number>(operator: Arithmetic, left: T, right: T): T;
function calculate(operator: Arithmetic, left: number, right: number): number {
  if (operator === '+') return left + right;
  if (operator === '-') return left - right;
  if (operator === '*') return left * right;
  return operator === '/' ? left / right : left % right;
}
