import type { Shape } from '../../codec/member-path';
import type { ValueCodec } from '../../codec/value-codec';
import { COMPARISON_SIGNS } from '../../values/comparison-signs';
import { formatFieldPath, segmentsOf } from '../../values/field-path';
import type { StructuredQuery, WireFilter } from '../../values/wire';

// The texts by which observers know a call. They come from the program alone: never from ids, keys or values.

const OPERATORS: Readonly<Record<string, string>> = {
  ...COMPARISON_SIGNS,
  IS_NULL: '==',
  IS_NAN: '==',
  IS_NOT_NULL: '!=',
  IS_NOT_NAN: '!=',
};

/** A collection's path, with `?` for each document id that is written out in it. */
export function collectionText(path: string): string {
  return path
    .split('/')
    .map((id, i) => (i % 2 === 0 || /^\{[^{}]+\}$/.test(id) ? id : '?'))
    .join('/');
}

/** A query, such as `where pages >= ? order by pages desc limit ?`. That of a whole collection is `all`. */
export function queryText(query: StructuredQuery, shape: Shape | undefined): string {
  const nameOf = ({ fieldPath }: { fieldPath: string }): string => fieldText(fieldPath, shape?.root);
  const { where, orderBy = [], findNearest, startAt, endAt, offset, limit } = query;
  const order = orderBy.map(({ field, direction }) => nameOf(field) + (direction === 'DESCENDING' ? ' desc' : ''));
  const clauses = [
    where && `where ${filterText(where, nameOf)}`,
    order.length > 0 && `order by ${order.join(', ')}`,
    findNearest && `nearest ${nameOf(findNearest.vectorField)} to ?`,
    startAt && (startAt.before ? 'start at ?' : 'start after ?'),
    endAt && (endAt.before ? 'end before ?' : 'end at ?'),
    offset && 'offset ?',
    limit !== undefined && 'limit ?',
  ];
  return clauses.filter(Boolean).join(' ') || 'all';
}

function filterText(filter: WireFilter, nameOf: (field: { fieldPath: string }) => string, nested = false): string {
  const { compositeFilter, fieldFilter, unaryFilter } = filter;
  if (compositeFilter) {
    const parts = compositeFilter.filters.map((part) => filterText(part, nameOf, true));
    const text = parts.join(` ${compositeFilter.op.toLowerCase()} `);
    return nested ? `(${text})` : text;
  }
  const { field, op } = (fieldFilter ?? unaryFilter)!;
  return `${nameOf(field)} ${OPERATORS[op] ?? op.toLowerCase().replaceAll('_', '-')} ?`;
}

/** Below the top, only the fields that a class declares are named: a map's keys are often users' ids. */
function fieldText(fieldPath: string, root: ValueCodec | undefined): string {
  let codec = root;
  const names = segmentsOf(fieldPath).map((stored, depth) => {
    const member = codec?.members?.byStored(stored);
    codec = member?.codec;
    return depth === 0 || member?.rules ? formatFieldPath([stored]) : '*';
  });
  return names.join('.');
}
