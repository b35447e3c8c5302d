import { formatFieldPath, NAME_FIELD, splitFieldPath } from '../../values/field-path';
import { isVectorValue, type Segments } from '../../values/fields';
import { effectiveOrder, positionOf } from '../../values/query-order';
import { fullName, lastId, parentOf } from '../../values/resource-path';
import type { WireFields, WireValue } from '../../values/wire';
import { ApiError, invalid } from '../api-error';
import type { Database } from '../database';
import { checkQuery } from '../query/check-query';
import { fieldReader } from '../query/filter';
import { QueryPlan } from '../query/query-plan';
import { readQuery } from '../request/read-query';
import type { StoredDocument } from '../store/document';
import { childIds } from '../store/document-table';
import { describeFields, describeValue } from './describe';
import type { DocumentList, Filter, ViewRequest } from './protocol';
import { typeOf, type ValueType } from './value-type';

const PAGE_SIZE = 50;
const MAX_SUGGESTIONS = 200;

interface Found {
  /** A page's worth and one more. A missing document is only a name. */
  items: (StoredDocument | { name: string })[];
  /** The fields that the filter is about. */
  paths: string[];
  positionOf(item: { name: string }): WireValue[];
}

/** One page of a collection. Index files and rules do not apply to it. */
export function listDocuments(database: Database, collection: string, { filter, after }: ViewRequest): DocumentList {
  let found: Found;
  try {
    found =
      filter.where || filter.sort ? query(database, collection, filter, after) : browse(database, collection, after);
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    return { collection, rows: [], fields: [], error: error.message };
  }
  const items = found.items.slice(0, PAGE_SIZE);
  const types = new Map<string, ValueType>();
  for (const item of items) if ('fields' in item) gatherTypes(item.fields, [], types);
  return {
    collection,
    rows: items.map((item) => ({
      id: lastId(item.name),
      ...('fields' in item && { updateTime: item.updateTime, preview: previewOf(item, found.paths) }),
    })),
    next: found.items.length > PAGE_SIZE ? found.positionOf(items[PAGE_SIZE - 1]) : undefined,
    fields: [...types.keys()].sort().map((path) => ({ path, type: types.get(path)! })),
  };
}

/** The first `count` items. */
export function take<T>(items: Iterable<T>, count: number): T[] {
  const taken: T[] = [];
  for (const item of items) if (taken.push(item) === count) break;
  return taken;
}

/** In the order of the ids, with the missing documents that have subcollections. */
function browse({ name: database, store }: Database, collection: string, after: WireValue[] | undefined): Found {
  const ids = take(childIds(store.present, collection, after?.[0]?.stringValue), PAGE_SIZE + 1);
  return {
    items: ids
      .map((id) => fullName(database, `${collection}/${id}`))
      .map((name) => store.present.get(name) ?? { name }),
    paths: [],
    positionOf: ({ name }) => [{ stringValue: lastId(name) }],
  };
}

function query(database: Database, collection: string, { where, sort }: Filter, after: WireValue[] | undefined): Found {
  const structuredQuery = readQuery(
    {
      from: [{ collectionId: lastId(collection) }],
      where: where && filterOf(where),
      orderBy: sort && [{ field: fieldOf(sort.field), direction: sort.descending ? 'DESCENDING' : 'ASCENDING' }],
      startAt: after && { values: after },
      limit: PAGE_SIZE + 1,
    },
    'filter',
  );
  const orderBy = effectiveOrder(structuredQuery);
  const target = {
    parent: fullName(database.name, parentOf(collection)),
    structuredQuery: { ...structuredQuery, orderBy },
  };
  checkQuery(target, database.name);
  const paths = [sort, where].flatMap((part) => (part ? fieldOf(part.field).fieldPath : []));
  return {
    items: new QueryPlan(target).firstMatches(database.store.present),
    paths: [...new Set(paths)].filter((path) => path !== NAME_FIELD),
    positionOf: (item) => positionOf(item, orderBy) as WireValue[],
  };
}

/** Null and NaN equal nothing in a query. Firestore has other operators for them. */
function filterOf({ field, op, value }: NonNullable<Filter['where']>): object {
  const special = value.nullValue === null ? 'NULL' : value.doubleValue === 'NaN' ? 'NAN' : undefined;
  if (!special || (op !== 'EQUAL' && op !== 'NOT_EQUAL')) return { fieldFilter: { field: fieldOf(field), op, value } };
  return { unaryFilter: { field: fieldOf(field), op: `${op === 'EQUAL' ? 'IS' : 'IS_NOT'}_${special}` } };
}

function fieldOf(text: string): { fieldPath: string } {
  const path = splitFieldPath(text, true);
  if (path) return { fieldPath: formatFieldPath(path) };
  throw invalid(`${text} is not a field's path. Join names with dots, and put a name that has marks in \`backticks\`.`);
}

function previewOf(document: StoredDocument, paths: readonly string[]): string {
  const leading = paths.map((path) => `${path}: ${describeValue(fieldReader(path)(document)!)}`);
  const others = Object.entries(document.fields).filter(([key]) => !paths.includes(formatFieldPath([key])));
  return [...leading, describeFields(Object.fromEntries(others))].filter(Boolean).join(', ');
}

function gatherTypes(fields: WireFields | undefined, parent: Segments, types: Map<string, ValueType>): void {
  for (const key in fields) {
    if (types.size === MAX_SUGGESTIONS) return;
    const [value, path] = [fields[key], [...parent, key]];
    if (value.mapValue && !isVectorValue(value)) gatherTypes(value.mapValue.fields, path, types);
    else if (value.nullValue === undefined) types.set(formatFieldPath(path), typeOf(value));
  }
}
