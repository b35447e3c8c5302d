import { projectionOf } from '../../query/projection';
import { compareNames } from '../../values/ordering';
import { effectiveOrder } from '../../values/query-order';
import type { QueryTarget } from '../../values/wire';
import type { Scanner } from '../scanner';
import { collectionTarget, treeOfCollection } from '../targets';

const MAX_NAMES_READ = 2000;
const PAGE_SIZE = 50;

/**
 * Looks for a document with a subcollection, in a collection where the sample met none although counts show one.
 * Counts cost little, so they narrow the search to the gap between two sampled names. Only that gap's names are read.
 */
export async function findHiddenParent(
  scanner: Scanner,
  collection: string,
  sampled: readonly string[],
): Promise<string | undefined> {
  const tree = treeOfCollection(collection);
  async function hasDescendantBefore(name: string): Promise<boolean> {
    const own = await scanner.count(endingBefore(collectionTarget(collection), name));
    let all = 0;
    for (const target of tree) all += await scanner.count(endingBefore(target, name), own + 1);
    return all > own;
  }

  const names = sampled.toSorted(compareNames);
  let [clear, found] = [-1, names.length];
  while (found - clear > 1) {
    const middle = (clear + found) >> 1;
    if (await hasDescendantBefore(names[middle])) found = middle;
    else clear = middle;
  }

  for (const { parent, structuredQuery } of tree) {
    const target = { parent, structuredQuery: { ...structuredQuery, select: projectionOf(new Map()) } };
    for await (const page of scanner.pages(target, {
      after: names[clear],
      limit: MAX_NAMES_READ,
      pageSize: PAGE_SIZE,
    })) {
      for (const { name } of page) {
        const end = name.indexOf('/', collection.length + 1);
        if (end > 0 && name.startsWith(`${collection}/`)) return name.slice(0, end);
      }
    }
  }
  return undefined;
}

function endingBefore({ parent, structuredQuery }: QueryTarget, name: string): QueryTarget {
  const endAt = { values: [{ referenceValue: name }], before: true };
  return { parent, structuredQuery: { ...structuredQuery, orderBy: effectiveOrder(structuredQuery), endAt } };
}
