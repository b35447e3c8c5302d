import { NAME_FIELD, segmentsOf } from '../../values/field-path';
import { compareValues, typeOrder } from '../../values/ordering';
import { leafFilters, type LeafFilter, type Sortable } from '../../values/query-order';
import type { WireFilter, WireValue } from '../../values/wire';
import { valueAt } from '../store/mask';

export type DocumentTest = (document: Sortable) => boolean;

const isNull = (value: WireValue): boolean => value.nullValue === null;
const isNaNValue = (value: WireValue): boolean => value.doubleValue === 'NaN';

/** A query's filter as a test of one document. */
export function compileFilter(filter: WireFilter | undefined): DocumentTest {
  if (!filter) return () => true;
  if (!filter.compositeFilter) return compileLeaf(leafFilters(filter)[0]);
  const tests = filter.compositeFilter.filters.map(compileFilter);
  return filter.compositeFilter.op === 'AND'
    ? (document) => tests.every((test) => test(document))
    : (document) => tests.some((test) => test(document));
}

function compileLeaf(leaf: LeafFilter): DocumentTest {
  const read = fieldReader(leaf.fieldPath);
  const test = valueTest(leaf);
  return (document) => {
    const stored = read(document);
    return stored !== undefined && test(stored);
  };
}

export function fieldReader(fieldPath: string): (document: Sortable) => WireValue | undefined {
  if (fieldPath === NAME_FIELD) return ({ name }) => ({ referenceValue: name });
  const path = segmentsOf(fieldPath);
  return ({ fields }) => valueAt(fields, path);
}

/** A filter as alternatives, each a list of conditions that must all hold. Lists such as IN's stay whole. */
export function disjunctions(filter: WireFilter | undefined): LeafFilter[][] {
  if (!filter?.compositeFilter) return [leafFilters(filter)];
  const parts = filter.compositeFilter.filters.map(disjunctions);
  if (filter.compositeFilter.op === 'OR') return parts.flat();
  return parts.reduce((left, right) => left.flatMap((first) => right.map((second) => [...first, ...second])));
}

/** Whether a stored value passes a filter on its field. */
export function valueTest({ op, value: operand = {} }: LeafFilter): (stored: WireValue) => boolean {
  const list = operand.arrayValue?.values ?? [];
  switch (op) {
    case 'IS_NULL':
      return isNull;
    case 'IS_NAN':
      return isNaNValue;
    case 'IS_NOT_NULL':
      return (stored) => !isNull(stored);
    case 'IS_NOT_NAN':
      return (stored) => !isNull(stored) && !isNaNValue(stored);
    case 'EQUAL':
      return equalsAny([operand]);
    case 'IN':
      return equalsAny(list);
    case 'NOT_EQUAL':
      return equalsNone([operand]);
    case 'NOT_IN':
      return equalsNone(list);
    case 'ARRAY_CONTAINS':
      return containsAny([operand]);
    case 'ARRAY_CONTAINS_ANY':
      return containsAny(list);
    case 'LESS_THAN':
      return inRange(operand, (order) => order < 0);
    case 'LESS_THAN_OR_EQUAL':
      return inRange(operand, (order) => order <= 0);
    case 'GREATER_THAN':
      return inRange(operand, (order) => order > 0);
    case 'GREATER_THAN_OR_EQUAL':
      return inRange(operand, (order) => order >= 0);
  }
}

/** Null and NaN equal nothing here: the unary operators are for them. */
function equalsAny(operands: readonly WireValue[]): (stored: WireValue) => boolean {
  const comparable = operands.filter((operand) => !isNull(operand) && !isNaNValue(operand));
  return (stored) => comparable.some((operand) => compareValues(stored, operand) === 0);
}

function equalsNone(operands: readonly WireValue[]): (stored: WireValue) => boolean {
  if (operands.some(isNull)) return () => false;
  const equals = equalsAny(operands);
  return (stored) => !isNull(stored) && !equals(stored);
}

function containsAny(operands: readonly WireValue[]): (stored: WireValue) => boolean {
  const equals = equalsAny(operands);
  return (stored) => stored.arrayValue?.values?.some(equals) ?? false;
}

function inRange(bound: WireValue, accepts: (order: number) => boolean): (stored: WireValue) => boolean {
  if (isNull(bound) || isNaNValue(bound)) return () => false;
  const type = typeOrder(bound);
  return (stored) => typeOrder(stored) === type && !isNaNValue(stored) && accepts(compareValues(stored, bound));
}
