import { NAME_FIELD, segmentsOf } from './field-path';
import { fieldAt } from './fields';
import { compareNames, comparePaths, compareValues } from './ordering';
import type {
  FieldOperator,
  StructuredQuery,
  UnaryOperator,
  WireFields,
  WireFilter,
  WireOrder,
  WireValue,
} from './wire';

/** As much of a document as its place in an order depends on. */
export interface Sortable {
  name: string;
  fields?: WireFields;
}

/** A filter on one field. */
export interface LeafFilter {
  fieldPath: string;
  op: FieldOperator | UnaryOperator;
  value?: WireValue;
}

const EQUALITIES = new Set(['EQUAL', 'IN', 'ARRAY_CONTAINS', 'ARRAY_CONTAINS_ANY', 'IS_NULL', 'IS_NAN']);

/** Whether an operator is a range or a negation, and so orders the results by its field. */
export function isInequality(op: LeafFilter['op']): boolean {
  return !EQUALITIES.has(op);
}

/** Every filter on a field, however deep in `and` and `or`. */
export function leafFilters(filter: WireFilter | undefined): LeafFilter[] {
  if (filter?.compositeFilter) return filter.compositeFilter.filters.flatMap(leafFilters);
  const leaf = filter?.fieldFilter ?? filter?.unaryFilter;
  return leaf ? [{ fieldPath: leaf.field.fieldPath, op: leaf.op, value: filter?.fieldFilter?.value }] : [];
}

/**
 * The order that results have on Standard edition: the explicit one, then other inequality fields by path, then the
 * name. Enterprise edition implies nothing, so whatever relies on this order must send it.
 */
export function effectiveOrder(query: Pick<StructuredQuery, 'where' | 'orderBy'>): WireOrder[] {
  const explicit = query.orderBy ?? [];
  const ordered = new Set(explicit.map((order) => order.field.fieldPath));
  if (ordered.has(NAME_FIELD)) return explicit;
  const inequalities = leafFilters(query.where).filter(({ op }) => isInequality(op));
  const implied = [...new Set(inequalities.map((leaf) => leaf.fieldPath))]
    .filter((path) => path !== NAME_FIELD && !ordered.has(path))
    .sort((a, b) => comparePaths(segmentsOf(a), segmentsOf(b)));
  const direction = explicit.at(-1)?.direction ?? 'ASCENDING';
  return [...explicit, ...[...implied, NAME_FIELD].map((fieldPath) => ({ field: { fieldPath }, direction }))];
}

/** The query with its whole order spelled out, so that both editions give it. */
export function withTotalOrder(query: StructuredQuery): StructuredQuery {
  return { ...query, orderBy: effectiveOrder(query) };
}

/** Whether the query's own words fix the place of every result. */
export function hasTotalOrder({ orderBy, findNearest }: StructuredQuery): boolean {
  return !findNearest && orderBy?.at(-1)?.field.fieldPath === NAME_FIELD;
}

/** A document's values in an order's fields: the cursor that points at it. Undefined where it lacks one. */
export function positionOf(document: Sortable, order: readonly WireOrder[]): (WireValue | undefined)[] {
  return order.map(({ field: { fieldPath } }) =>
    fieldPath === NAME_FIELD ? { referenceValue: document.name } : fieldAt(document.fields, segmentsOf(fieldPath)),
  );
}

/** Compares documents in an order from {@link effectiveOrder}. */
export function documentComparator(order: readonly WireOrder[]): (a: Sortable, b: Sortable) => number {
  const keys = order.map(({ field, direction }) => ({
    path: field.fieldPath === NAME_FIELD ? undefined : segmentsOf(field.fieldPath),
    sign: direction === 'DESCENDING' ? -1 : 1,
  }));
  return (a, b) => {
    for (const { path, sign } of keys) {
      const result = path
        ? compareValues(fieldAt(a.fields, path) ?? {}, fieldAt(b.fields, path) ?? {})
        : compareNames(a.name, b.name);
      if (result !== 0) return result * sign;
    }
    return 0;
  };
}
