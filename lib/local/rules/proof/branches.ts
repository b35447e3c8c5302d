import { NAME_FIELD, segmentsOf } from '../../../values/field-path';
import type { LeafFilter } from '../../../values/query-order';
import type { WireFilter } from '../../../values/wire';
import { disjunctions } from '../../query/filter';
import { fromWire } from '../values/convert';
import { strictKey } from '../values/equality';
import { Constraint, FilteredMap, type FieldCondition, type Value } from '../values/value';

/** A condition, and the field that it is on. */
export type BranchFilter = FieldCondition & { readonly fieldPath: string };

/** One way in which a document can pass a query's filter. A query is allowed if each of its branches is. */
export interface Branch {
  readonly filters: readonly BranchFilter[];
  /** The full name of the only document that can pass, if the branch names one. */
  readonly document: string | undefined;
}

const OPERATORS: Record<LeafFilter['op'], FieldCondition['operator']> = {
  EQUAL: '==',
  IN: '==',
  IS_NULL: '==',
  IS_NAN: '==',
  NOT_EQUAL: '!=',
  NOT_IN: '!=',
  IS_NOT_NULL: '!=',
  IS_NOT_NAN: '!=',
  LESS_THAN: '<',
  LESS_THAN_OR_EQUAL: '<=',
  GREATER_THAN: '>',
  GREATER_THAN_OR_EQUAL: '>=',
  ARRAY_CONTAINS: 'array-contains',
  ARRAY_CONTAINS_ANY: 'array-contains',
};

/** Takes a checked filter apart. Each side of an `or`, and each value of `in` and `array-contains-any`, is a branch. */
export function branchesOf(filter: WireFilter | undefined): Branch[] {
  const withSingleValues = disjunctions(filter).flatMap((leaves) =>
    leaves.reduce<LeafFilter[][]>(
      (branches, leaf) => branches.flatMap((branch) => alternativesOf(leaf).map((more) => [...branch, ...more])),
      [[]],
    ),
  );
  return withSingleValues.map((leaves) => {
    const named = leaves.find(({ fieldPath, op }) => fieldPath === NAME_FIELD && OPERATORS[op] === '==');
    return { filters: leaves.map(toBranchFilter), document: named?.value?.referenceValue };
  });
}

/** The `resource.data` of a branch: just its filtered fields, each as a value or as a constraint. */
export function dataOf({ filters }: Branch): FilteredMap {
  const data = new FilteredMap([]);
  // Longer paths go first, so that a filter on a whole map replaces those on its fields.
  const fieldPaths = [...new Set(filters.map(({ fieldPath }) => fieldPath))].sort((a, b) => b.length - a.length);
  for (const fieldPath of fieldPaths) {
    if (fieldPath === NAME_FIELD) continue;
    const field = segmentsOf(fieldPath);
    const conditions = filters.filter((filter) => filter.fieldPath === fieldPath);
    const key = strictKey(conditions[0].value);
    const isFixed = conditions.every(({ operator, value }) => operator === '==' && strictKey(value) === key);
    let map = data;
    for (const name of field.slice(0, -1)) {
      if (!map.has(name)) map.set(name, new FilteredMap([...map.field, name]));
      map = map.get(name) as FilteredMap;
    }
    map.set(field.at(-1)!, isFixed ? conditions[0].value : new Constraint(field, conditions));
  }
  return data;
}

/** A filter with a list, as alternatives that each hold filters with one value. */
function alternativesOf(leaf: LeafFilter): LeafFilter[][] {
  if (leaf.op !== 'IN' && leaf.op !== 'ARRAY_CONTAINS_ANY' && leaf.op !== 'NOT_IN') return [[leaf]];
  const singles = (leaf.value?.arrayValue?.values ?? []).map((value) => ({ ...leaf, value }));
  return leaf.op === 'NOT_IN' ? [singles] : singles.map((single) => [single]);
}

function toBranchFilter({ fieldPath, op, value }: LeafFilter): BranchFilter {
  const operand: Value = value ? fromWire(value) : op.endsWith('NAN') ? NaN : null;
  return { fieldPath, operator: OPERATORS[op], value: operand };
}
