import { formatFieldPath } from '../../../values/field-path';
import { compareText } from '../../../values/ordering';
import { fail, failUnknown } from './failure';
import { Constraint, Duration, FilteredMap, Instant, isNumber, typeOf, ValueSet, type Value } from './value';

/** What `==` gives. `1 == 1.0`, but inside lists and maps the two differ. */
export function equals(a: Value, b: Value): boolean {
  if (isNumber(a) && isNumber(b)) return compare(a, b) === 0;
  if (typeOf(a) !== typeOf(b)) return false;
  return typeof a === 'object' ? strictKey(a) === strictKey(b) : a === b;
}

/** The sign of `a - b`; NaN if either is NaN; undefined if the two have no order. */
export function compare(a: Value, b: Value): number | undefined {
  if (isNumber(a) && isNumber(b)) return a < b ? -1 : a > b ? 1 : a >= b ? 0 : NaN;
  if (typeof a === 'string' && typeof b === 'string') return compareText(a, b);
  if (Buffer.isBuffer(a) && Buffer.isBuffer(b)) return Buffer.compare(a, b);
  if ((a instanceof Instant && b instanceof Instant) || (a instanceof Duration && b instanceof Duration)) {
    return compare(a.nanos, b.nanos);
  }
  return undefined;
}

/** A text that two values share only if they are equal as elements of a list, where 1 is not 1.0. */
export function strictKey(value: Value): string {
  return keyOf(value, (float) => `${float}f`);
}

/** A text that two values share only if they are equal in a set or a diff, where 1 is 1.0. */
export function looseKey(value: Value): string {
  return keyOf(value, (float) => (Number.isInteger(float) ? String(BigInt(float)) : `${float}f`));
}

export function setOf(values: Iterable<Value>): ValueSet {
  return new ValueSet(new Map(Array.from(values, (value) => [looseKey(value), value])));
}

/** Refuses to draw a conclusion about a field of which a query's filters tell too little. */
export function unproven({ field }: Constraint | FilteredMap): never {
  const subject = field.length === 0 ? 'the whole document' : `the field ${formatFieldPath(field)}`;
  return fail(`The query's filters do not prove this of ${subject}.`);
}

function keyOf(value: Value, floatKey: (float: number) => string): string {
  const key = (inner: Value): string => keyOf(inner, floatKey);
  if (typeof value === 'number') return floatKey(value);
  if (typeof value === 'string') return JSON.stringify(value);
  if (value === null || typeof value !== 'object') return String(value);
  if (value instanceof Constraint || value instanceof FilteredMap) return unproven(value);
  if (Array.isArray(value)) return `[${value.map(key).join()}]`;
  if (value instanceof Map) return `{${Array.from(value, ([name, inner]) => `${key(name)}:${key(inner)}`).sort()}}`;
  if (Buffer.isBuffer(value)) return `bytes(${value.toString('base64')})`;
  switch (value.type) {
    case 'timestamp':
    case 'duration':
      return `${value.type}(${value.nanos})`;
    case 'set':
      return `set(${[...value.members.keys()].sort()})`;
    case 'unknown':
      return failUnknown(value.what);
    default:
      return JSON.stringify(value);
  }
}
