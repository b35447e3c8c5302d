// Reads the shape of a query. What a well-formed query may ask for is in query/check-query.ts.
import { formatFieldPath, NAME_FIELD } from '../../values/field-path';
import { isVectorValue } from '../../values/fields';
import { isReservedName } from '../../values/resource-path';
import type * as wire from '../../values/wire';
import { invalid } from '../api-error';
import * as proto from './proto-json';
import { checkId, readFieldPath } from './read-name';
import { checkFieldName, readValue } from './read-value';

const FIELD_OPERATORS: Record<wire.FieldOperator, number> = {
  LESS_THAN: 1,
  LESS_THAN_OR_EQUAL: 2,
  GREATER_THAN: 3,
  GREATER_THAN_OR_EQUAL: 4,
  EQUAL: 5,
  NOT_EQUAL: 6,
  ARRAY_CONTAINS: 7,
  IN: 8,
  ARRAY_CONTAINS_ANY: 9,
  NOT_IN: 10,
};
const UNARY_OPERATORS: Record<wire.UnaryOperator, number> = { IS_NAN: 2, IS_NULL: 3, IS_NOT_NAN: 4, IS_NOT_NULL: 5 };
const FILTERS = ['compositeFilter', 'fieldFilter', 'unaryFilter'] as const;
const CLAUSES = ['select', 'from', 'where', 'orderBy', 'startAt', 'endAt', 'offset', 'limit', 'findNearest'] as const;
const MAX_FILTER_DEPTH = 50;
const MAX_AGGREGATIONS = 5;
const MAX_NEIGHBOURS = 1000;

export function readQuery(json: unknown, at: string): wire.StructuredQuery {
  if (json === undefined) throw invalid(`The request has no query: set '${at}'.`);
  const query = proto.readMessage(json, at, CLAUSES);
  const optional = <T>(clause: (typeof CLAUSES)[number], read: (json: unknown, at: string) => T): T | undefined =>
    query[clause] === undefined ? undefined : read(query[clause], `${at}.${clause}`);
  return {
    select: optional('select', readProjection),
    from: proto.readList(query.from, `${at}.from`, readSelector),
    where: optional('where', (filter, place) => readFilter(filter, place, 1)),
    orderBy: proto.readList(query.orderBy, `${at}.orderBy`, readOrder),
    startAt: optional('startAt', readCursor),
    endAt: optional('endAt', readCursor),
    offset: optional('offset', proto.readInt32),
    limit: optional('limit', (limit, place) => proto.readInt32(proto.unwrap(limit, place), place)),
    findNearest: optional('findNearest', readFindNearest),
  };
}

export function readAggregations(json: unknown, at: string): wire.Aggregation[] {
  let unnamed = 0;
  const aggregations = proto.readList(json, at, (element, place): wire.Aggregation => {
    const aggregation = proto.readMessage(element, place, ['alias', 'count', 'sum', 'avg']);
    const alias = proto.readString(aggregation.alias ?? '', `${place}.alias`) || `field_${++unnamed}`;
    if (isReservedName(alias)) throw invalid(`The property.name "${alias}" is reserved.`);
    checkFieldName(alias);
    const kind = proto.oneOf(aggregation, place, ['count', 'sum', 'avg']);
    if (!kind) throw invalid('Operator field in Aggregation is not set.');
    if (kind === 'count') return { alias, count: readCount(aggregation.count, `${place}.count`) };
    const field = readField(proto.readMessage(aggregation[kind], place, ['field']).field, place);
    if (field.fieldPath === NAME_FIELD) throw invalid('Aggregations are not supported for the property: __key__');
    return { alias, [kind]: { field } };
  });
  if (aggregations.length === 0) throw invalid('Aggregations can not be empty.');
  if (aggregations.length > MAX_AGGREGATIONS) {
    throw invalid(
      `The maximum number of aggregations allowed in an aggregation query is ${MAX_AGGREGATIONS}. ` +
        `Received: ${aggregations.length}`,
    );
  }
  const repeated = aggregations.find(({ alias }, i) => aggregations.findIndex((other) => other.alias === alias) < i);
  if (repeated) throw invalid(`Aggregation aliases contain duplicate alias: ${repeated.alias}.`);
  return aggregations;
}

function readCount(json: unknown, at: string): { upTo?: string } {
  const { upTo } = proto.readMessage(json, at, ['upTo']);
  if (upTo === undefined) return {};
  const bound = proto.readInt64(proto.unwrap(upTo, at), `${at}.up_to`);
  if (Number(bound) < 0)
    throw invalid('The `up_to` value in a COUNT aggregation must be greater than or equal to zero.');
  return { upTo: bound };
}

/** The path is respelled, so that one field has one text however it was quoted. */
function readField(json: unknown, at: string): wire.FieldReference {
  const { fieldPath } = proto.readMessage(json ?? {}, at, ['fieldPath']);
  const path = readFieldPath(fieldPath, `${at}.field_path`);
  const reserved = path.length === 1 && path[0] === NAME_FIELD ? undefined : path.find(isReservedName);
  if (reserved) throw invalid(`Invalid reserved name in field path ${reserved}`);
  return { fieldPath: formatFieldPath(path) };
}

/** An empty projection gives names only in production, although Google's reference says that it gives every field. */
function readProjection(json: unknown, at: string): { fields: wire.FieldReference[] } {
  const fields = proto.readList(proto.readMessage(json, at, ['fields']).fields, `${at}.fields`, readField);
  return { fields: fields.length > 0 ? fields : [{ fieldPath: NAME_FIELD }] };
}

function readSelector(json: unknown, at: string): wire.StructuredQuery['from'][number] {
  const selector = proto.readMessage(json, at, ['collectionId', 'allDescendants']);
  const collectionId = proto.readString(selector.collectionId ?? '', `${at}.collection_id`) || undefined;
  if (collectionId !== undefined) checkId(collectionId, 'Collection');
  return { collectionId, allDescendants: proto.readBoolean(selector.allDescendants ?? false, `${at}.all_descendants`) };
}

/** Gives undefined for a filter that every document passes, such as an AND of nothing. */
function readFilter(json: unknown, at: string, depth: number): wire.WireFilter | undefined {
  if (depth > MAX_FILTER_DEPTH) throw invalid(`Filters cannot be nested more than ${MAX_FILTER_DEPTH} deep.`);
  const filter = proto.readMessage(json, at, FILTERS);
  switch (proto.oneOf(filter, at, FILTERS)) {
    case 'compositeFilter': {
      const composite = proto.readMessage(filter.compositeFilter, at, ['op', 'filters']);
      const op = readOperator(composite.op, at, { AND: 1, OR: 2 });
      const all = proto.readList(composite.filters, `${at}.filters`, (inner, place) =>
        readFilter(inner, place, depth + 1),
      );
      if (op === 'OR' && all.length === 0) throw invalid('Composite filter must have at least one sub-filter.');
      const filters = all.filter((inner) => inner !== undefined);
      const passesAll = op === 'OR' ? filters.length < all.length : filters.length === 0;
      return passesAll ? undefined : { compositeFilter: { op, filters } };
    }
    case 'fieldFilter': {
      const leaf = proto.readMessage(filter.fieldFilter, at, ['field', 'op', 'value']);
      const field = readField(leaf.field, `${at}.field`);
      const op = readOperator(leaf.op, at, FIELD_OPERATORS);
      const takesList = op === 'IN' || op === 'NOT_IN' || op === 'ARRAY_CONTAINS_ANY';
      const value = readValue(leaf.value ?? {}, { at: `${at}.value`, property: field.fieldPath }, takesList ? 0 : 1);
      return { fieldFilter: { field, op, value } };
    }
    case 'unaryFilter': {
      const { field, op } = proto.readMessage(filter.unaryFilter, at, ['field', 'op']);
      return { unaryFilter: { field: readField(field, `${at}.field`), op: readOperator(op, at, UNARY_OPERATORS) } };
    }
    default:
      throw invalid('Unknown Filter type.');
  }
}

function readOperator<N extends string>(json: unknown, at: string, numbers: Record<N, number>): N {
  const op = proto.readEnum(json, `${at}.op`, numbers);
  if (op) return op;
  throw invalid(`The filter at '${at}' has no operator.`);
}

function readOrder(json: unknown, at: string): wire.WireOrder {
  const { field, direction } = proto.readMessage(json, at, ['field', 'direction']);
  return {
    field: readField(field, `${at}.field`),
    direction: proto.readEnum(direction, `${at}.direction`, { ASCENDING: 1, DESCENDING: 2 }) ?? 'ASCENDING',
  };
}

function readCursor(json: unknown, at: string): wire.WireCursor {
  const { values, before = false } = proto.readMessage(json, at, ['values', 'before']);
  return {
    values: proto.readList(values, `${at}.values`, (value, place) => readValue(value, { at: place, property: at }, 1)),
    before: proto.readBoolean(before, `${at}.before`),
  };
}

function readFindNearest(json: unknown, at: string): wire.FindNearest {
  const nearest = proto.readMessage(json, at, [
    'vectorField',
    'queryVector',
    'distanceMeasure',
    'limit',
    'distanceResultField',
    'distanceThreshold',
  ]);
  const queryVector = readValue(nearest.queryVector ?? {}, { at: `${at}.query_vector`, property: 'query_vector' }, 1);
  if (!isVectorValue(queryVector)) throw invalid('FindNearest.query_vector must be a vector.');
  const measures = { EUCLIDEAN: 1, COSINE: 2, DOT_PRODUCT: 3 };
  const distanceMeasure = proto.readEnum(nearest.distanceMeasure, `${at}.distance_measure`, measures);
  if (!distanceMeasure) throw invalid('FindNearest.distance_measure must be EUCLIDEAN, COSINE or DOT_PRODUCT.');
  const limit = proto.readInt32(proto.unwrap(nearest.limit ?? 0, at), `${at}.limit`);
  if (limit < 1 || limit > MAX_NEIGHBOURS) {
    throw invalid(`FindNearest.limit must be a positive integer of no more than ${MAX_NEIGHBOURS}.`);
  }
  const distanceResultField = proto.readString(nearest.distanceResultField ?? '', at) || undefined;
  if (distanceResultField !== undefined) checkFieldName(distanceResultField);
  const threshold = nearest.distanceThreshold;
  const distanceThreshold = threshold === undefined ? undefined : proto.readDouble(proto.unwrap(threshold, at), at);
  if (!Number.isFinite(distanceThreshold ?? 0)) throw invalid('distanceThreshold must be a finite number.');
  return {
    vectorField: readField(nearest.vectorField, `${at}.vector_field`),
    queryVector,
    distanceMeasure,
    limit,
    distanceResultField,
    distanceThreshold,
  };
}
