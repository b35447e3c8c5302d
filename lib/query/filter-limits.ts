import { isInequality, leafFilters } from '../values/query-order';
import type { WireFilter } from '../values/wire';

const MOST_DISJUNCTIONS = 30;
const MOST_INEQUALITY_FIELDS = 10;
const NEGATIONS = new Set(['NOT_EQUAL', 'NOT_IN', 'IS_NOT_NULL', 'IS_NOT_NAN']);

/** Why Standard edition is certain to refuse this combination of filters, or undefined. */
export function filterProblem(filter: WireFilter): string | undefined {
  if (!filter.compositeFilter) return undefined;
  const leaves = leafFilters(filter);
  const count = disjunctions(filter);
  if (count > MOST_DISJUNCTIONS) {
    return `or(), oneOf() and containsAny() multiply out to ${count} alternatives, and Firestore takes ${MOST_DISJUNCTIONS}; split the query`;
  }
  if (leaves.filter(({ op }) => NEGATIONS.has(op)).length > 1) {
    return 'a query takes one ne() or noneOf(); filter the rest in your own code';
  }
  if (leaves.some(({ op }) => op === 'NOT_IN') && offersChoice(filter)) {
    return 'noneOf() cannot be combined with or(), oneOf() or containsAny(); split the query';
  }
  if (mostContainments(filter) > 1)
    return 'only one contains() or containsAny() may apply at a time; filter the rest in your own code';
  const ranged = new Set(leaves.filter(({ op }) => isInequality(op)).map(({ fieldPath }) => fieldPath));
  return ranged.size > MOST_INEQUALITY_FIELDS
    ? `at most ${MOST_INEQUALITY_FIELDS} fields may have a range or a negation`
    : undefined;
}

function isChoice({ fieldFilter }: WireFilter): boolean {
  return fieldFilter?.op === 'IN' || fieldFilter?.op === 'ARRAY_CONTAINS_ANY';
}

function disjunctions(filter: WireFilter): number {
  if (!filter.compositeFilter)
    return isChoice(filter) ? (filter.fieldFilter?.value.arrayValue?.values?.length ?? 1) : 1;
  const { op, filters } = filter.compositeFilter;
  return filters.map(disjunctions).reduce((total, count) => (op === 'AND' ? total * count : total + count));
}

function offersChoice(filter: WireFilter): boolean {
  const composite = filter.compositeFilter;
  return composite ? composite.op === 'OR' || composite.filters.some(offersChoice) : isChoice(filter);
}

function mostContainments({ compositeFilter, fieldFilter }: WireFilter): number {
  if (!compositeFilter) return fieldFilter?.op.startsWith('ARRAY_CONTAINS') ? 1 : 0;
  return compositeFilter.filters
    .map(mostContainments)
    .reduce((a, b) => (compositeFilter.op === 'AND' ? a + b : Math.max(a, b)));
}
