/** An item to add (`after` alone), to remove (`before` alone) or to replace. */
export interface Edit<T> {
  before: T | undefined;
  after: T | undefined;
}

/** An edit with its place in the list, counting the changes before it as done. */
export interface IndexedChange<T> {
  type: 'added' | 'modified' | 'removed';
  item: T;
  oldIndex: number;
  newIndex: number;
}

/** A total order: no two items of a list compare as equal. */
export type Compare<T> = (a: T, b: T) => number;

/**
 * Applies edits to a copy of a sorted list. The changes come in the order of Google's server SDKs: removals,
 * additions, then modifications, each in the list's order. Only edited items are sorted; each is placed by bisection.
 */
export function applyEdits<T>(
  sorted: readonly T[],
  edits: Iterable<Edit<T>>,
  compare: Compare<T>,
): { items: T[]; changes: IndexedChange<T>[] } {
  const removed: T[] = [];
  const added: T[] = [];
  const modified: { before: T; after: T }[] = [];
  for (const { before, after } of edits) {
    if (before !== undefined && after !== undefined) modified.push({ before, after });
    else if (before !== undefined) removed.push(before);
    else if (after !== undefined) added.push(after);
  }

  const changes: IndexedChange<T>[] = [];
  let items = removed.length > 0 ? without(sorted, removed, compare, changes) : sorted.slice();
  if (added.length > 0) items = mergedWith(items, added, compare, changes);
  for (const { before, after } of modified.sort((a, b) => compare(a.after, b.after))) {
    const oldIndex = placeOf(items, before, compare);
    let newIndex = oldIndex;
    if (compare(before, after) === 0) {
      items[oldIndex] = after;
    } else {
      items.splice(oldIndex, 1);
      newIndex = placeOf(items, after, compare);
      items.splice(newIndex, 0, after);
    }
    changes.push({ type: 'modified', item: after, oldIndex, newIndex });
  }
  return { items, changes };
}

function without<T>(sorted: readonly T[], removed: T[], compare: Compare<T>, changes: IndexedChange<T>[]): T[] {
  const places = removed.map((item) => placeOf(sorted, item, compare)).sort((a, b) => a - b);
  places.forEach((place, gone) => {
    changes.push({ type: 'removed', item: sorted[place], oldIndex: place - gone, newIndex: -1 });
  });
  let next = 0;
  return sorted.filter((_, place) => {
    if (place !== places[next]) return true;
    next++;
    return false;
  });
}

function mergedWith<T>(sorted: readonly T[], added: T[], compare: Compare<T>, changes: IndexedChange<T>[]): T[] {
  const merged: T[] = [];
  let copied = 0;
  for (const item of added.sort(compare)) {
    const place = placeOf(sorted, item, compare);
    while (copied < place) merged.push(sorted[copied++]);
    changes.push({ type: 'added', item, oldIndex: -1, newIndex: merged.length });
    merged.push(item);
  }
  while (copied < sorted.length) merged.push(sorted[copied++]);
  return merged;
}

/** The index that the item has, or would have. */
function placeOf<T>(sorted: readonly T[], item: T, compare: Compare<T>): number {
  let low = 0;
  let high = sorted.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (compare(sorted[middle], item) < 0) low = middle + 1;
    else high = middle;
  }
  return low;
}
