import { buildQuery, CURSOR_OPTIONS, QUERY_OPTIONS } from '../../query/build-query';
import { DISTANCE_FIELD, encodeNearest } from '../../query/nearest-query';
import type { RawQuery } from '../../query/options';
import { readPageToken, writePageToken } from '../../query/page-token';
import { project, projectionOf } from '../../query/projection';
import { QueryEncoder } from '../../query/query-source';
import type { DocumentSink } from '../../rest/backend';
import { checkedCount, checkOptions, optionNames } from '../../support/options';
import { effectiveOrder, positionOf } from '../../values/query-order';
import type { QueryTarget, WireDocument, WireValue } from '../../values/wire';
import { readCallOf } from './fetch';
import { fetchQuery, querySubject } from './fetch-query';
import { isItem, Loader, type LoadOptions, type Skipped } from './loader';
import type { Scope } from '../../scope/scope';

export type RawFind = RawQuery & LoadOptions;

export const FIND_OPTIONS = optionNames(...QUERY_OPTIONS, 'select', 'populate', 'onInvalid', 'readTime');
const PAGE_OPTIONS = optionNames(
  'size',
  'after',
  'where',
  'orderBy',
  ...CURSOR_OPTIONS,
  'select',
  'populate',
  'onInvalid',
  'readTime',
);
const NEAREST_OPTIONS = optionNames(
  'field',
  'vector',
  'distance',
  'limit',
  'where',
  'populate',
  'onInvalid',
  'readTime',
);

function run<Item>(
  scope: Scope<Item>,
  database: string,
  target: QueryTarget,
  options: LoadOptions,
  sink: DocumentSink,
): Promise<void> {
  return fetchQuery(scope, querySubject(scope, database), database, target, sink, readCallOf(options));
}

export async function find<Item>(scope: Scope<Item>, database: string, options: RawFind): Promise<Item[]> {
  checkOptions(options, FIND_OPTIONS, 'find');
  return (await findEntries(scope, database, options)).filter(isItem);
}

export async function findOne<Item>(scope: Scope<Item>, database: string, options: RawFind): Promise<Item | null> {
  checkOptions(options, FIND_OPTIONS, 'findOne');
  if (options.limitToLast !== undefined) return (await find(scope, database, options))[0] ?? null;
  let left = options.limit === undefined ? Infinity : checkedCount('limit', options.limit, 0);
  // There is no telling how many `onInvalid` will skip, so each request asks for twice as many as the last.
  for (let [limit, offset] = [1, options.offset]; left > 0; limit *= 2) {
    const entries = await findEntries(scope, database, { ...options, limit: Math.min(limit, left), offset });
    const item = entries.find(isItem);
    if (item !== undefined || entries.length < limit) return item ?? null;
    left -= limit;
    offset = Number(offset ?? 0) + limit;
  }
  return null;
}

async function findEntries<Item>(scope: Scope<Item>, database: string, options: RawFind): Promise<(Item | Skipped)[]> {
  const { target, empty, reversed, selection } = buildQuery(scope.querySource(database), options);
  const loader = Loader.of(scope, database, options, selection);
  const entries: (Item | Skipped)[] = [];
  if (!empty)
    await run(scope, database, target, options, (document, json) => void entries.push(loader.decode(document, json)));
  if (reversed) entries.reverse();
  if (loader.needsFinish) await loader.finish(entries);
  return entries;
}

export async function page<Item>(
  scope: Scope<Item>,
  database: string,
  options: RawFind & { size?: unknown; after?: unknown },
): Promise<{ items: Item[]; next: string | undefined }> {
  checkOptions(options, PAGE_OPTIONS, 'page');
  const size = checkedCount('size', options.size, 1, 2 ** 31 - 2);
  const source = scope.querySource(database);
  const { target, empty, selection } = buildQuery(source, options);
  const loader = Loader.of(scope, database, options, selection);
  if (empty) return { items: [], next: undefined };
  const query = target.structuredQuery;
  const order = (query.orderBy = effectiveOrder(query));
  if (options.after != null)
    query.startAt = { values: readPageToken(options.after, target, order, new QueryEncoder(source)) };
  if (selection) query.select = projectionOf(selection, order);
  // One more than is wanted shows whether there is a next page.
  query.limit = size + 1;

  const entries: (Item | Skipped)[] = [];
  let last: WireDocument | undefined;
  let next: string | undefined;
  await run(scope, database, target, options, (document, json) => {
    if (last && entries.length === size)
      return void (next = writePageToken(target, order, positionOf(last, order) as WireValue[]));
    last = document;
    // The model must not know of ordered fields that were read only for the token.
    entries.push(
      selection
        ? loader.decode({ ...document, fields: project(document.fields, selection) })
        : loader.decode(document, json),
    );
  });
  if (loader.needsFinish) await loader.finish(entries);
  return { items: entries.filter(isItem), next };
}

export async function nearest<Item>(
  scope: Scope<Item>,
  database: string,
  options: Parameters<typeof encodeNearest>[0] & LoadOptions & { where?: unknown },
): Promise<{ model: Item; distance: number }[]> {
  checkOptions(options, NEAREST_OPTIONS, 'nearest');
  const source = scope.querySource(database);
  const { target, empty } = buildQuery(source, { where: options.where });
  target.structuredQuery.findNearest = encodeNearest(options, new QueryEncoder(source));
  const loader = Loader.of(scope, database, options);
  if (empty) return [];

  const entries: (Item | Skipped)[] = [];
  const distances: number[] = [];
  await run(scope, database, target, options, (document) => {
    const { [DISTANCE_FIELD]: distance, ...fields } = document.fields ?? {};
    distances.push(Number(distance?.doubleValue ?? distance?.integerValue));
    entries.push(loader.decode({ ...document, fields }));
  });
  if (loader.needsFinish) await loader.finish(entries);
  return entries.flatMap((model, i) => (isItem(model) ? [{ model, distance: distances[i] }] : []));
}
