import { describeValue, isDataObject, isNull } from '../codec/kinds';
import { isOperator, OPERATOR, type Operator } from '../values/operators';
import type { FieldOperator, UnaryOperator, WireFilter, WireValue } from '../values/wire';
import type { QueryEncoder, QueryField } from './query-source';

/** A filter, or the knowledge that everything (`true`) or nothing (`false`) matches. */
export type Filter = WireFilter | boolean;

const RANGES = {
  gt: 'GREATER_THAN',
  gte: 'GREATER_THAN_OR_EQUAL',
  lt: 'LESS_THAN',
  lte: 'LESS_THAN_OR_EQUAL',
} as const;
/** On Standard edition. */
const MOST_VALUES = { oneOf: 30, containsAny: 30, noneOf: 10 } as const;
/** Far beyond any real query, but within what the stack and the memory hold. */
const MOST_DEPTH = 1000;
const MOST_CLAUSES = 100_000;

/** The filter for a `where`. */
export function encodeWhere(where: unknown, encoder: QueryEncoder): Filter {
  return encodeClause(where, encoder, 0, { clauses: 0 });
}

function encodeClause(where: unknown, encoder: QueryEncoder, depth: number, met: { clauses: number }): Filter {
  if (depth > MOST_DEPTH) encoder.fail(`and() and or() nest at most ${MOST_DEPTH} deep; give one of them many clauses`);
  if (++met.clauses > MOST_CLAUSES) encoder.fail(`where has more than ${MOST_CLAUSES} clauses; split the query`);
  if (isOperator(where) && (where[OPERATOR] === 'and' || where[OPERATOR] === 'or')) {
    const filters = where.operands.map((clause) => encodeClause(clause, encoder, depth + 1, met));
    return join(where[OPERATOR] === 'and' ? 'AND' : 'OR', filters);
  }
  if (!isDataObject(where))
    return encoder.fail(`expected an object of paths, and() or or() as where, found ${describeValue(where)}`);
  return join(
    'AND',
    Object.entries(where).map(([path, condition]) => encodeCondition(encoder.field(path), condition, encoder)),
  );
}

/** Joins filters, folding away what is already decided. */
export function join(op: 'AND' | 'OR', parts: readonly Filter[]): Filter {
  const decisive = op === 'OR';
  if (parts.includes(decisive)) return decisive;
  const filters = parts.flatMap((part) => {
    if (typeof part === 'boolean') return [];
    return part.compositeFilter?.op === op ? part.compositeFilter.filters : [part];
  });
  return filters.length > 1 ? { compositeFilter: { op, filters } } : (filters[0] ?? !decisive);
}

export function fieldFilter(fieldPath: string, op: FieldOperator, value: WireValue): WireFilter {
  return { fieldFilter: { field: { fieldPath }, op, value } };
}

function unaryFilter(fieldPath: string, op: UnaryOperator): WireFilter {
  return { unaryFilter: { field: { fieldPath }, op } };
}

/** Null and NaN, which match nothing as an operand, and have filters of their own. */
function specialOf(value: WireValue): 'NULL' | 'NAN' | undefined {
  return isNull(value) ? 'NULL' : value.doubleValue === 'NaN' ? 'NAN' : undefined;
}

function equality(fieldPath: string, value: WireValue, negated = false): WireFilter {
  const special = specialOf(value);
  if (special) return unaryFilter(fieldPath, negated ? `IS_NOT_${special}` : `IS_${special}`);
  return fieldFilter(fieldPath, negated ? 'NOT_EQUAL' : 'EQUAL', value);
}

function encodeCondition(field: QueryField, condition: unknown, encoder: QueryEncoder): Filter {
  const { fieldPath } = field;
  if (!isOperator(condition)) return equality(fieldPath, encoder.value(field.codec, condition));
  const kind = condition[OPERATOR];
  const values = encodeOperands(field, condition, encoder);
  const ordinary = values.filter((value) => !specialOf(value));
  const list: WireValue = { arrayValue: { values: ordinary } };
  if (kind === 'ne') return equality(fieldPath, values[0], true);
  if (kind === 'oneOf') {
    const special = values.filter(specialOf).map((value) => equality(fieldPath, value));
    return join('OR', [ordinary.length > 0 && fieldFilter(fieldPath, 'IN', list), ...special]);
  }
  // NOT_IN leaves nulls out by itself.
  if (kind === 'noneOf' && !values.some((value) => specialOf(value) === 'NAN')) {
    return ordinary.length > 0
      ? fieldFilter(fieldPath, 'NOT_IN', list)
      : !field.codec || unaryFilter(fieldPath, 'IS_NOT_NULL');
  }
  if (ordinary.length < values.length) {
    encoder.writer.fail(
      `Firestore cannot match null or NaN with ${kind}(); test for them by equality, ne() or oneOf()`,
    );
  }
  if (kind === 'contains') return fieldFilter(fieldPath, 'ARRAY_CONTAINS', values[0]);
  if (kind === 'containsAny') return values.length > 0 && fieldFilter(fieldPath, 'ARRAY_CONTAINS_ANY', list);
  if (kind === 'between')
    return join('AND', [fieldFilter(fieldPath, RANGES.gte, values[0]), fieldFilter(fieldPath, RANGES.lte, values[1])]);
  return fieldFilter(fieldPath, RANGES[kind as keyof typeof RANGES], values[0]);
}

function encodeOperands(
  { codec }: QueryField,
  { [OPERATOR]: kind, operands }: Operator,
  encoder: QueryEncoder,
): WireValue[] {
  const { writer } = encoder;
  if (kind === 'and' || kind === 'or')
    writer.fail(`${kind}() joins whole clauses, as in ${kind}({ a: 1 }, { b: 2 }); it cannot stand under a path`);
  if (!Array.isArray(operands)) writer.fail(`${kind}() takes an array, not ${describeValue(operands)}`);
  const most = MOST_VALUES[kind as keyof typeof MOST_VALUES];
  if (operands.length > most && encoder.isStandard)
    writer.fail(`${kind}() takes at most ${most} values, not ${operands.length}; split the query`);
  writer.needRoom(operands.length);
  if (kind !== 'contains' && kind !== 'containsAny')
    return Array.from(operands, (operand) => encoder.value(codec, operand));
  const element =
    codec?.element ?? writer.fail(`${kind}() needs an array, but the field holds ${codec?.expected ?? 'an id'}`);
  const values = Array.from(operands, (operand) => encoder.value(element, operand));
  if (encoder.isStandard && values.some((value) => value.arrayValue))
    writer.fail(`no array holds an array, so ${kind}() cannot take one`);
  return values;
}
