import { FirestoreError } from '../../errors';
import { compareNames, compareText } from '../../values/ordering';
import { fullName, lastId, pathOfName } from '../../values/resource-path';
import type { WireDocument, WireFields } from '../../values/wire';
import type { Scanner } from '../scanner';
import { collectionTarget, treeOfCollection } from '../targets';
import { findHiddenParent } from './hidden-parent';
import { inParallel } from './in-parallel';
import { isValueLike } from './record-keys';
import { skeletonOf } from './skeleton';
import { spreadSample } from './spread-sample';

/** A parent with more different subcollections than this names them by its data, such as by date. */
const MAX_SIBLINGS = 50;
/** A count costs one read for every 1,000 documents, so counting this many samples' worth adds a tenth to a sample. */
const SAMPLES_COUNTED = 100;
/** Fewer documents than this are not worth spreading. */
const MIN_SPREAD = 8;

/** A sample of the collections whose paths have one form, such as all of `authors/{}/books`. */
export interface CollectionSample {
  /** The ids of the path. Undefined stands for any. */
  pattern: readonly (string | undefined)[];
  documents: WireFields[];
  /** Whether those are all the documents of the collections that were met. */
  whole: boolean;
  /** Subcollections exist under it, but the sample met none. */
  hidesSubcollections: boolean;
}

/** Samples collections, and the subcollections that it finds under them. */
export class Survey {
  readonly samples: CollectionSample[] = [];

  constructor(
    private readonly scanner: Scanner,
    private readonly size: number,
    private readonly onProgress: (collection: string) => void,
  ) {}

  /** The ids of the collections under a document, or at the top. */
  async collectionIds(path: string): Promise<string[]> {
    const { session, database } = this.scanner;
    const ids = await session.backend.listCollectionIds(database, fullName(database, path), this.scanner.call());
    this.scanner.countReads(1);
    return ids;
  }

  /** Samples the collections at these paths as one, and then their subcollections. False if they hold nothing. */
  async add(pattern: CollectionSample['pattern'], paths: readonly string[]): Promise<boolean> {
    const names = evenly(paths, this.size).map((path) => fullName(this.scanner.database, path));
    const upTo = Math.max(Math.ceil((this.size * SAMPLES_COUNTED) / names.length), this.size + 1);
    const counts = await inParallel(names, (name) => this.scanner.count(collectionTarget(name), upTo));
    const shares = sharesOf(counts, this.size);
    const documents: WireFields[] = [];

    const visits = await inParallel(names, async (name, i) => {
      const sampled = await this.#sample(name, shares[i], counts[i], documents);
      const deeper = counts[i] < upTo ? await this.#hasMoreThan(name, counts[i]) : undefined;
      if (deeper === false) return { name, deeper, parents: [] };
      return { name, deeper, parents: [...sampled, ...(await this.#missingParents(name, shares[i], names.length))] };
    });

    let children = await this.#childrenOf(visits.flatMap(({ parents }) => parents));
    const hiding = children.size === 0 ? visits.find(({ deeper }) => deeper) : undefined;
    const hidden = hiding && (await findHiddenParent(this.scanner, hiding.name, hiding.parents));
    if (hidden) children = await this.#childrenOf([hidden]);

    const whole = names.length === paths.length && shares.every((share, i) => share === counts[i]);
    this.samples.push({ pattern, documents, whole, hidesSubcollections: hiding !== undefined && !hidden });
    for (const [id, childPaths] of children) await this.add([...pattern, undefined, id], childPaths);
    return documents.length > 0 || children.size > 0 || hiding !== undefined;
  }

  /** Adds `share` of a collection's `count` documents to `documents`, and gives their names. */
  async #sample(collection: string, share: number, count: number, documents: WireFields[]): Promise<string[]> {
    const names: string[] = [];
    const take = (document: WireDocument): void => {
      documents.push(skeletonOf(document.fields));
      names.push(document.name);
      this.onProgress(pathOfName(collection));
    };
    if (share < count && share >= MIN_SPREAD) await spreadSample(this.scanner, collection, share, take);
    else
      for await (const page of this.scanner.pages(collectionTarget(collection), { limit: share })) page.forEach(take);
    return names;
  }

  /** Whether more than `count` documents lie in and under a collection. If not, asking each for subcollections is spared. */
  async #hasMoreThan(collection: string, count: number): Promise<boolean | undefined> {
    try {
      let found = 0;
      for (const target of treeOfCollection(collection)) found += await this.scanner.count(target, count + 1);
      return found > count;
    } catch (error) {
      // A server need not be able to count across collections.
      const refusals = ['INVALID_ARGUMENT', 'FAILED_PRECONDITION', 'UNIMPLEMENTED'];
      if (error instanceof FirestoreError && refusals.includes(error.status)) return undefined;
      throw error;
    }
  }

  /** Documents that do not exist but have subcollections, which no query finds. A listing can only begin at the start. */
  async #missingParents(collection: string, existing: number, siblings: number): Promise<string[]> {
    const { session, database } = this.scanner;
    const most = Math.ceil(this.size / siblings);
    const pageSize = Math.min(300, existing + most);
    const missing: string[] = [];
    let pageToken: string | undefined;
    let listed = 0;
    do {
      const request = { collection, showMissing: true, pageSize, pageToken };
      const page = await session.backend.listDocuments(database, request, this.scanner.call());
      this.scanner.countReads(Math.max(1, page.documents.length));
      missing.push(...page.documents.filter(({ createTime }) => !createTime).map(({ name }) => name));
      listed += page.documents.length;
      pageToken = page.nextPageToken;
    } while (pageToken !== undefined && listed < existing + most);
    return missing;
  }

  /** The paths of the subcollections under some documents, by their id. Undefined stands for ids that are data. */
  async #childrenOf(parents: string[]): Promise<Map<string | undefined, string[]>> {
    const found = await inParallel(parents.sort(compareNames).map(pathOfName), async (parent) =>
      (await this.collectionIds(parent)).map((id) => `${parent}/${id}`),
    );
    const byId = new Map<string, string[]>();
    for (const path of found.flat())
      (byId.get(lastId(path)) ?? byId.set(lastId(path), []).get(lastId(path))!).push(path);
    const sorted = [...byId].sort(([a], [b]) => compareText(a, b));
    if (sorted.length <= MAX_SIBLINGS && !sorted.every(([id]) => isValueLike(id))) return new Map(sorted);
    const words = sorted.filter(([id]) => /^[a-z][a-zA-Z_-]*$/.test(id) && id.length < 20);
    const children = new Map<string | undefined, string[]>(words.length <= MAX_SIBLINGS ? words : []);
    // A parameter stands for every id, so its model has to read the named subcollections too.
    return children.size === sorted.length ? children : children.set(undefined, found.flat());
  }
}

function evenly<T>(items: readonly T[], most: number): readonly T[] {
  if (items.length <= most) return items;
  return Array.from({ length: most }, (_, i) => items[Math.floor((i * items.length) / most)]);
}

/** Divides a sample among collections of these sizes. What the small ones cannot use goes to the large. */
function sharesOf(counts: readonly number[], size: number): number[] {
  const shares = new Array<number>(counts.length);
  const smallestFirst = [...counts.keys()].sort((a, b) => counts[a] - counts[b]);
  let left = size;
  smallestFirst.forEach((index, done) => {
    left -= shares[index] = Math.min(counts[index], Math.floor(left / (counts.length - done)));
  });
  return shares;
}
