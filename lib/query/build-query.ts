import { describeValue, isDataObject } from '../codec/kinds';
import type { Selection } from '../codec/reader';
import { formatFieldPath, NAME_FIELD } from '../values/field-path';
import { checkedCount } from '../support/options';
import { effectiveOrder, positionOf } from '../values/query-order';
import { fullName, lastId, parentOf, pathOfName } from '../values/resource-path';
import type { QueryTarget, StructuredQuery, WireCursor, WireOrder, WireValue } from '../values/wire';
import { encodeWhere, fieldFilter, join, type Filter } from './filter';
import { filterProblem } from './filter-limits';
import type { RawQuery } from './options';
import { projectionOf, selectionOf } from './projection';
import { QueryEncoder, type QuerySource } from './query-source';

export const CURSOR_OPTIONS = ['startAt', 'startAfter', 'endAt', 'endBefore'] as const;
export const QUERY_OPTIONS = ['where', 'orderBy', 'limit', 'limitToLast', 'offset', ...CURSOR_OPTIONS] as const;

/** A query that is ready to send. */
export interface BuiltQuery {
  target: QueryTarget;
  /** Nothing can match, so no request is needed. */
  empty: boolean;
  /** `where` leaves no document out. */
  unfiltered: boolean;
  /** The results arrive in the opposite of the order asked for. */
  reversed: boolean;
  selection: Selection | undefined;
}

/** Turns find options into Firestore's form, or throws `QueryError`. */
export function buildQuery(source: QuerySource, options: RawQuery): BuiltQuery {
  const encoder = new QueryEncoder(source);
  const { database, collection, group } = source;
  const query: StructuredQuery = {
    from: [group ? { collectionId: collection, allDescendants: true } : { collectionId: lastId(collection) }],
  };

  const asked = options.where === undefined || encodeWhere(options.where, encoder);
  const filter = join('AND', [subclassFilter(source), asked]);
  if (typeof filter === 'object') {
    const problem = encoder.isStandard && filterProblem(filter);
    if (problem) encoder.fail(problem);
    query.where = filter;
  }

  const order = encodeOrder(options.orderBy, encoder);
  if (order.length > 0) query.orderBy = order.map(({ wire }) => wire);
  for (const option of CURSOR_OPTIONS) {
    if (options[option] === undefined) continue;
    const side = option.startsWith('start') ? 'startAt' : 'endAt';
    if (query[side]) encoder.fail(`give ${side} or ${option}, not both`);
    const values = encodeCursor(option, options[option], order, query, encoder);
    query[side] = option === 'startAt' || option === 'endBefore' ? { values, before: true } : { values };
  }

  if (options.offset !== undefined) query.offset = checkedCount('offset', options.offset, 0);
  if (options.limit !== undefined) query.limit = checkedCount('limit', options.limit, 0);
  const reversed = options.limitToLast !== undefined;
  if (reversed) {
    if (options.limit !== undefined) encoder.fail('give limit or limitToLast, not both');
    if (order.length === 0) encoder.fail('limitToLast needs an orderBy to say which are last');
    query.limit = checkedCount('limitToLast', options.limitToLast, 0);
    reverse(query);
  }

  const selection = options.select === undefined ? undefined : encodeSelect(options.select, encoder);
  if (selection) query.select = projectionOf(selection);
  const target = { parent: fullName(database, group ? '' : parentOf(collection)), structuredQuery: query };
  return { target, empty: filter === false || query.limit === 0, unfiltered: asked === true, reversed, selection };
}

function subclassFilter({ shape: { discriminator } }: QuerySource): Filter {
  if (!discriminator?.only) return true;
  const path = formatFieldPath([discriminator.stored]);
  const values = discriminator.only.map((stringValue) => ({ stringValue }));
  return values.length === 1
    ? fieldFilter(path, 'EQUAL', values[0])
    : fieldFilter(path, 'IN', { arrayValue: { values } });
}

interface Ordering {
  /** In property names. */
  path: string;
  wire: WireOrder;
}

function encodeOrder(orderBy: unknown, encoder: QueryEncoder): Ordering[] {
  const order: Ordering[] = [];
  for (const part of orderBy === undefined ? [] : [orderBy].flat()) {
    if (!isDataObject(part))
      return encoder.fail(`expected { path: 'asc' | 'desc' } as orderBy, found ${describeValue(part)}`);
    for (const [path, direction] of Object.entries(part)) {
      const { fieldPath } = encoder.field(path);
      const earlier = order.map(({ wire }) => wire.field.fieldPath);
      if (direction !== 'asc' && direction !== 'desc') encoder.writer.fail("the direction must be 'asc' or 'desc'");
      if (earlier.includes(fieldPath)) encoder.writer.fail('orderBy names it twice');
      if (earlier.includes(NAME_FIELD)) encoder.writer.fail('nothing can be ordered after the id; put the id last');
      order.push({ path, wire: { field: { fieldPath }, direction: direction === 'asc' ? 'ASCENDING' : 'DESCENDING' } });
    }
  }
  return order;
}

function encodeCursor(
  option: string,
  cursor: unknown,
  order: readonly Ordering[],
  query: StructuredQuery,
  encoder: QueryEncoder,
): WireValue[] {
  if (Array.isArray(cursor)) {
    if (cursor.length === 0) encoder.fail(`${option} needs at least one value`);
    if (cursor.length > order.length)
      encoder.fail(`${option} has ${cursor.length} values, but orderBy has ${order.length} fields`);
    return Array.from(cursor, (value, i) => encoder.value(encoder.field(order[i].path).codec, value));
  }
  const document = encoder.source.storedOf(cursor);
  if (!document)
    return encoder.fail(
      `${option} takes a loaded model or a list of values, not ${describeValue(cursor)} that is neither`,
    );
  const path = pathOfName(document.name);
  if (!encoder.covers(document.name)) encoder.fail(`${option} is ${path}, which is not in this collection`);
  const whole = (query.orderBy = effectiveOrder(query));
  return positionOf(document, whole).map(
    (value, i) =>
      value ??
      encoder.fail(
        `${option} is ${path}, which lacks the ordered field ${whole[i].field.fieldPath}, or was read without it`,
      ),
  );
}

function reverse(query: StructuredQuery): void {
  const flip = (cursor: WireCursor | undefined): WireCursor | undefined =>
    cursor && (cursor.before ? { values: cursor.values } : { values: cursor.values, before: true });
  query.orderBy = query.orderBy?.map(({ field, direction }) => ({
    field,
    direction: direction === 'ASCENDING' ? 'DESCENDING' : 'ASCENDING',
  }));
  [query.startAt, query.endAt] = [flip(query.endAt), flip(query.startAt)];
}

function encodeSelect(select: unknown, encoder: QueryEncoder): Selection {
  if (!Array.isArray(select)) return encoder.fail(`expected a list of paths as select, found ${describeValue(select)}`);
  const { discriminator, pathProperties } = encoder.source.shape;
  const paths = discriminator ? [[discriminator.stored]] : [];
  for (const path of select as string[]) {
    const { members } = pathProperties?.includes(path) ? { members: [] } : encoder.field(path);
    const stored = members.map((member) => member.stored);
    if (stored.length > 0) paths.push(stored);
    // A nested object cannot be read without the field that picks its class.
    members.slice(0, -1).forEach(({ codec }, depth) => {
      if (codec.members?.marker) paths.push([...stored.slice(0, depth + 1), codec.members.marker.stored]);
    });
  }
  return selectionOf(paths);
}
