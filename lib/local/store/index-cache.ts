import { parentOf } from '../../values/resource-path';
import type { IndexField } from '../indexes/definitions';
import type { StoredDocument } from './document';
import { FieldIndex, type Slot } from './field-index';
import { childPath, collectionIdOf, type Scope } from './scope';

/** An index of fewer documents is quick to build again, and there may be any number of small subcollections. */
const MIN_DOCUMENTS = 32;
/** Each index slows writes, and queries on map keys (`members.<uid>`) can ask for any number. */
const MAX_INDEXES = 64;

/** The indexes that queries have asked for, each built on first use and from then on updated by every write. */
export class IndexCache {
  /** By the collection or group that they cover, then by their fields, the least recently used first. */
  readonly #indexes = new Map<string, Map<string, FieldIndex>>();

  /** `slots` gives the scope's documents, in case the index must be built. */
  get(scope: Scope, fields: readonly IndexField[], slots: () => Slot[]): FieldIndex {
    const { parentPath, collectionId = '', allDescendants } = scope;
    const scopeKey = allDescendants ? groupKey(parentPath, collectionId) : childPath(parentPath, collectionId);
    const key = JSON.stringify(fields);
    const kept = this.#indexes.get(scopeKey) ?? new Map<string, FieldIndex>();
    let index = kept.get(key);
    if (!index) {
      const members = slots();
      index = new FieldIndex(fields, members);
      if (members.length < MIN_DOCUMENTS) return index;
    }
    kept.delete(key);
    this.#indexes.set(scopeKey, kept.set(key, index));
    if (kept.size > MAX_INDEXES) kept.delete(kept.keys().next().value!);
    return index;
  }

  update(slot: Slot, before: StoredDocument | undefined, after: StoredDocument | undefined): void {
    if (this.#indexes.size === 0) return;
    for (const scopeKey of scopeKeysOf(slot.path)) {
      for (const index of this.#indexes.get(scopeKey)?.values() ?? []) index.update(slot, before, after);
    }
  }
}

/** No collection's path has an empty id, so this is never one. */
function groupKey(ancestorPath: string, collectionId: string): string {
  return `${ancestorPath}//${collectionId}`;
}

/** A document lies in its collection, and in its collection group under each of its ancestors and under the root. */
function scopeKeysOf(path: string): string[] {
  const collectionId = collectionIdOf(path);
  const keys = [parentOf(path)];
  for (let ancestor = path; ancestor !== '';) {
    ancestor = parentOf(parentOf(ancestor));
    keys.push(groupKey(ancestor, collectionId));
  }
  return keys;
}
