// Values and queries as short text for people.
import { COMPARISON_SIGNS } from '../../values/comparison-signs';
import { formatFieldPath } from '../../values/field-path';
import { isVectorValue, vectorElements } from '../../values/fields';
import { leafFilters, type LeafFilter } from '../../values/query-order';
import { pathOfName, splitName } from '../../values/resource-path';
import type { Aggregation, QueryTarget, WireCursor, WireFields, WireFilter, WireValue } from '../../values/wire';
import { childPath } from '../store/scope';
import { typeOf, type ValueType } from './value-type';

const MAX_TEXT = 60;
const MAX_ITEMS = 6;
/** Fields that tend to say which document this is. */
const LABEL = /(?:name|title|label|subject|email)$/i;
const TELLING_TYPES: ValueType[] = ['string', 'integer', 'double', 'boolean'];

const OPERATORS: Partial<Record<LeafFilter['op'], string>> = {
  ...COMPARISON_SIGNS,
  IS_NULL: '== null',
  IS_NOT_NULL: '!= null',
  IS_NAN: '== NaN',
  IS_NOT_NAN: '!= NaN',
};

export function clip(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length).toWellFormed()}…` : text;
}

/** A few fields, those first that tell documents apart. What lies inside a map's own maps and arrays is left out. */
export function describeFields(fields: WireFields = {}, depth = 0): string {
  const describeKey = (key: string): string =>
    `${formatFieldPath([clip(key, MAX_TEXT)])}: ${describeValue(fields[key], depth)}`;
  const keys = Object.keys(fields).sort();
  return firstOf(
    keys.sort((a, b) => rankOf(a, fields[a]) - rankOf(b, fields[b])),
    describeKey,
  );
}

function rankOf(key: string, value: WireValue): number {
  if (value.stringValue !== undefined && LABEL.test(key)) return 0;
  return TELLING_TYPES.includes(typeOf(value)) ? 1 : 2;
}

export function describeValue(value: WireValue, depth = 0): string {
  const { stringValue, doubleValue, referenceValue, geoPointValue, bytesValue, arrayValue, mapValue } = value;
  if (stringValue !== undefined) return JSON.stringify(clip(stringValue, MAX_TEXT));
  if (doubleValue !== undefined) return String(doubleValue).replace(/^-?\d+$/, '$&.0');
  if (referenceValue !== undefined) return `ref(${clip(pathOfName(referenceValue), MAX_TEXT)})`;
  if (geoPointValue) return `geo(${geoPointValue.latitude ?? 0}, ${geoPointValue.longitude ?? 0})`;
  if (bytesValue !== undefined) return `bytes(${Buffer.byteLength(bytesValue, 'base64')})`;
  if (isVectorValue(value)) return `vector(${vectorElements(value).length})`;
  if (mapValue) return depth > 0 ? '{…}' : `{${describeFields(mapValue.fields, 1)}}`;
  if (arrayValue) return depth > 0 ? '[…]' : `[${firstOf(arrayValue.values ?? [], (each) => describeValue(each, 1))}]`;
  return String(value.integerValue ?? value.booleanValue ?? value.timestampValue ?? null);
}

/** Such as `books where year > 1900 order by year desc limit 10`. */
export function describeQuery({ parent, structuredQuery }: QueryTarget, aggregations: readonly Aggregation[]): string {
  const { from, where, orderBy = [], startAt, endAt, offset, limit, findNearest } = structuredQuery;
  const { collectionId = '*', allDescendants } = from[0] ?? {};
  const figures = aggregations.map(({ sum, avg }) =>
    sum ? `sum(${sum.field.fieldPath})` : avg ? `avg(${avg.field.fieldPath})` : 'count()',
  );
  const order = orderBy.map(({ field, direction }) => field.fieldPath + (direction === 'DESCENDING' ? ' desc' : ''));
  const position = ({ values }: WireCursor): string => firstOf(values, (value) => describeValue(value));
  const clauses = [
    figures.length > 0 && `${figures.join(', ')} of`,
    childPath(splitName(parent)?.path ?? '', allDescendants ? `**/${collectionId}` : collectionId),
    where && `where ${describeFilter(where)}`,
    order.length > 0 && `order by ${order.join(', ')}`,
    startAt && `start ${startAt.before ? 'at' : 'after'} ${position(startAt)}`,
    endAt && `end ${endAt.before ? 'before' : 'at'} ${position(endAt)}`,
    offset && `offset ${offset}`,
    limit !== undefined && `limit ${limit}`,
    findNearest && `nearest ${findNearest.limit} by ${findNearest.vectorField.fieldPath}`,
  ];
  return clauses.filter(Boolean).join(' ');
}

function describeFilter(filter: WireFilter, isNested = false): string {
  if (filter.compositeFilter) {
    const { op, filters } = filter.compositeFilter;
    const text = filters.map((inner) => describeFilter(inner, true)).join(` ${op.toLowerCase()} `);
    return isNested && filters.length > 1 ? `(${text})` : text;
  }
  const [{ fieldPath, op, value }] = leafFilters(filter);
  const operator = OPERATORS[op] ?? op.toLowerCase().replaceAll('_', '-');
  return value ? `${fieldPath} ${operator} ${describeValue(value)}` : `${fieldPath} ${operator}`;
}

function firstOf<T>(items: readonly T[], describe: (item: T) => string): string {
  return [...items.slice(0, MAX_ITEMS).map(describe), ...(items.length > MAX_ITEMS ? ['…'] : [])].join(', ');
}
