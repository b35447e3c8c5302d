import { isInequality, type LeafFilter } from '../../values/query-order';
import type { WireFilter, WireValue } from '../../values/wire';
import { isArrayFilter } from './check-query';
import { disjunctions, valueTest } from './filter';

/** A field that a branch holds to one value: it equals the value or, with `contains`, is an array that has it. */
export interface Pin {
  fieldPath: string;
  value: WireValue;
  contains?: boolean;
}

/** One alternative of a filter, whose matches lie together in one index. */
export interface Branch {
  /** An array's pin comes first, and the others by their paths. */
  pins: Pin[];
  /** The ranges and negations. */
  inequalities: LeafFilter[];
}

/** Splits a filter at each OR, IN and ARRAY_CONTAINS_ANY. An alternative that contradicts itself is left out. */
export function branchesOf(filter: WireFilter | undefined): Branch[] {
  return disjunctions(filter).flatMap((conditions) => {
    const inequalities = conditions.filter(({ op }) => isInequality(op));
    const combinations = pinChoices(conditions).reduce<Pin[][]>(
      (earlier, choices) => earlier.flatMap((pins) => choices.map((pin) => [...pins, pin])),
      [[]],
    );
    return combinations.map((pins) => ({ pins, inequalities }));
  });
}

/** For each pinned field, the values that it may have. */
function pinChoices(conditions: readonly LeafFilter[]): Pin[][] {
  const comparisons = conditions.filter((leaf) => !isArrayFilter(leaf));
  const equalities = new Map(comparisons.filter(({ op }) => !isInequality(op)).map((leaf) => [leaf.fieldPath, leaf]));
  const choices = [...equalities.keys()].sort().map((fieldPath) => {
    const tests = comparisons.filter((leaf) => leaf.fieldPath === fieldPath).map(valueTest);
    const values = operandsOf(equalities.get(fieldPath)!).filter((value) => tests.every((test) => test(value)));
    return values.map((value): Pin => ({ fieldPath, value }));
  });
  const array = conditions.find(isArrayFilter);
  if (!array) return choices;
  const elements = operandsOf(array).filter((value) => valueTest(array)({ arrayValue: { values: [value] } }));
  return [elements.map((value) => ({ fieldPath: array.fieldPath, value, contains: true })), ...choices];
}

function operandsOf({ op, value = {} }: LeafFilter): WireValue[] {
  if (op === 'IS_NULL') return [{ nullValue: null }];
  if (op === 'IS_NAN') return [{ doubleValue: 'NaN' }];
  return op === 'IN' || op === 'ARRAY_CONTAINS_ANY' ? (value.arrayValue?.values ?? []) : [value];
}
