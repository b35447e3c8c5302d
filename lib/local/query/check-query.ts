// What production refuses in a query that is well formed.
import { NAME_FIELD } from '../../values/field-path';
import { isInequality, leafFilters, type LeafFilter } from '../../values/query-order';
import type { QueryTarget, StructuredQuery, WireFilter, WireValue } from '../../values/wire';
import { invalid } from '../api-error';
import { checkDatabaseOf } from '../request/read-name';
import { disjunctions } from './filter';

const MAX_LIST_LENGTHS: Partial<Record<LeafFilter['op'], number>> = { IN: 30, ARRAY_CONTAINS_ANY: 30, NOT_IN: 10 };
const NEGATIONS: readonly string[] = ['NOT_EQUAL', 'NOT_IN', 'IS_NOT_NULL', 'IS_NOT_NAN'];
const MAX_DISJUNCTIONS = 30;
const MAX_INEQUALITY_FIELDS = 10;
const MAX_COMPONENTS = 100;

export function isArrayFilter({ op }: LeafFilter): boolean {
  return op === 'ARRAY_CONTAINS' || op === 'ARRAY_CONTAINS_ANY';
}

/** Refuses a query on `database` whose clauses are over a limit, or do not go together. */
export function checkQuery({ parent, structuredQuery: query }: QueryTarget, database: string): void {
  if (query.from.length > 1) throw invalid('StructuredQuery.from cannot have more than one collection selector.');
  if ((query.limit ?? 0) < 0) throw invalid('limit is negative');
  if ((query.offset ?? 0) < 0) throw invalid('offset is negative');
  const leaves = leafFilters(query.where);
  checkComponents(leaves.length, query.orderBy?.length ?? 0, parent !== `${database}/documents`);
  for (const leaf of leaves) checkLeaf(leaf, database);
  checkCombination(query.where, leaves);
  checkOrder(query, leaves, database);
  if (query.from[0]?.collectionId === undefined) checkKindless(query, leaves);
  if (query.findNearest) checkNearest(query);
}

function checkComponents(filters: number, orders: number, hasAncestor: boolean): void {
  if (filters + orders + Number(hasAncestor) <= MAX_COMPONENTS) return;
  throw invalid(
    `The query may not have more than ${MAX_COMPONENTS} filters + sort orders + ancestor total. ` +
      `Currently there are ${filters} filters, ${orders} sort orders, and ${hasAncestor ? 'one' : 'no'} ancestor filter.`,
  );
}

function checkLeaf(leaf: LeafFilter, database: string): void {
  const { fieldPath, op, value } = leaf;
  const most = MAX_LIST_LENGTHS[op];
  const list = value?.arrayValue?.values ?? [];
  if (most !== undefined) {
    if (!value?.arrayValue) throw invalid(`'${op}' requires an ArrayValue.`);
    if (list.length === 0) throw invalid(`'${op}' requires an non-empty ArrayValue.`);
    if (list.length > most) throw invalid(`'${op}' supports up to ${most} comparison values.`);
  }
  if (fieldPath !== NAME_FIELD) return;
  if (isArrayFilter(leaf)) throw invalid(`'${op}' cannot be used on __name__, which is not an array.`);
  for (const key of most === undefined ? [value] : list) checkKey(key, database, '__key__ filter value must be a Key');
}

/** Whatever `__name__` is compared with must be a reference into the query's own database. */
function checkKey(value: WireValue | undefined, database: string, refusal: string): void {
  if (value?.referenceValue === undefined) throw invalid(refusal);
  checkDatabaseOf(value.referenceValue, database);
}

function checkCombination(filter: WireFilter | undefined, leaves: readonly LeafFilter[]): void {
  if (leaves.filter(({ op }) => NEGATIONS.includes(op)).length > 1) {
    throw invalid("Only a single 'NOT_EQUAL', 'NOT_IN', 'IS_NOT_NAN', or 'IS_NOT_NULL' filter allowed per query.");
  }
  const uses = (wanted: string): boolean => leaves.some(({ op }) => op === wanted);
  const count = countDisjunctions(filter);
  if (uses('NOT_IN') && (uses('IN') || uses('ARRAY_CONTAINS_ANY') || count > 1)) {
    throw invalid("'NOT_IN' cannot be used in the same query with 'IN', 'ARRAY_CONTAINS_ANY' or 'OR'.");
  }
  if (count > MAX_DISJUNCTIONS) {
    throw invalid(
      `Too many disjunctions after normalization. Result had ${count} disjunctions ` +
        `which is more than the maximum of ${MAX_DISJUNCTIONS}`,
    );
  }
  if (disjunctions(filter).some((conditions) => conditions.filter(isArrayFilter).length > 1)) {
    throw invalid("A maximum of 1 'ARRAY_CONTAINS' filter is allowed per disjunction.");
  }
  const ranged = new Set(leaves.filter(({ op }) => isInequality(op)).map(({ fieldPath }) => fieldPath));
  if (ranged.size > MAX_INEQUALITY_FIELDS) {
    throw invalid(
      `The query contains ${ranged.size} distinct inequality fields: [${[...ranged].join(', ')}]. ` +
        `A query may not have more than ${MAX_INEQUALITY_FIELDS} distinct inequality fields.`,
    );
  }
  const pinsName = leaves.some(({ fieldPath, op }) => fieldPath === NAME_FIELD && (op === 'EQUAL' || op === 'IN'));
  if (pinsName && ranged.size > 0 && !ranged.has(NAME_FIELD)) {
    throw invalid(
      'Equality on key is not allowed if there are other inequality fields and key does not appear in inequalities.',
    );
  }
}

/** Counts without expanding, since the expansion of a refused query can be vast. */
function countDisjunctions(filter: WireFilter | undefined): number {
  if (filter?.compositeFilter) {
    const { op, filters } = filter.compositeFilter;
    return filters.map(countDisjunctions).reduce((a, b) => (op === 'OR' ? a + b : a * b));
  }
  const leaf = filter?.fieldFilter;
  return leaf?.op === 'IN' || leaf?.op === 'ARRAY_CONTAINS_ANY' ? leaf.value.arrayValue!.values!.length : 1;
}

function checkOrder(
  { orderBy = [], startAt, endAt }: StructuredQuery,
  leaves: readonly LeafFilter[],
  database: string,
): void {
  const paths = orderBy.map(({ field }) => field.fieldPath);
  const repeated = paths.find((path, i) => paths.indexOf(path) < i);
  if (repeated) throw invalid(`order by clause cannot contain duplicate fields ${repeated}`);
  const nameIndex = paths.indexOf(NAME_FIELD);
  // An inequality that is not ordered explicitly adds its field to the end of the order.
  const implied = leaves.some(({ op, fieldPath }) => isInequality(op) && !paths.includes(fieldPath));
  if (nameIndex >= 0 && (nameIndex < paths.length - 1 || implied)) {
    throw invalid('order by clause cannot contain more fields after the key');
  }
  for (const { values } of [startAt, endAt].filter((cursor) => cursor !== undefined)) {
    if (values.length > paths.length) throw invalid('Cursor has too many values.');
    if (values[nameIndex]) checkKey(values[nameIndex], database, 'Cursor __key__ value is not a document reference.');
  }
}

function checkKindless({ orderBy = [], findNearest }: StructuredQuery, leaves: readonly LeafFilter[]): void {
  const filtered = leaves.find(({ fieldPath }) => fieldPath !== NAME_FIELD) ?? findNearest?.vectorField;
  if (filtered) throw invalid(`kind is required for filter: ${filtered.fieldPath}`);
  if (orderBy.some(({ field, direction }) => field.fieldPath !== NAME_FIELD || direction !== 'ASCENDING')) {
    throw invalid('kind is required for all orders except __key__ ascending');
  }
}

function checkNearest({ limit, offset, startAt, endAt }: StructuredQuery): void {
  if (limit !== undefined) throw invalid('A query limit cannot be used with FindNearest.');
  if (offset) throw invalid('A query offset cannot be used with FindNearest.');
  if (startAt || endAt) throw invalid('A cursor cannot be used with FindNearest.');
}
