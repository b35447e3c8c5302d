// Firestore cannot sample, and bills an offset like the documents it skips. So short runs of documents are read from
// ids that are made up to fall between those already seen, halving the gaps breadth first.
import { fieldFilter, join } from '../../query/filter';
import { NAME_FIELD } from '../../values/field-path';
import { idProblem, lastId } from '../../values/resource-path';
import type { QueryTarget, WireDocument, WireFilter } from '../../values/wire';
import type { Scanner } from '../scanner';
import { collectionTarget } from '../targets';
import { inParallel } from './in-parallel';

const MAX_RUNS = 100;
const MIN_RUN_LENGTH = 4;
/** After so many probes that find nothing, a gap is narrowed by a binary search instead. */
const MISSES_BEFORE_SEARCH = 3;
const LAST_CODE_POINT = 0x10ffff;

/** Ids that have not been read: those above `after` and below `before`. */
interface Gap {
  after: string;
  before: string | undefined;
  misses: number;
}

/** Gives `take` up to `size` documents of the collection with this full name, from all over its ids. */
export async function spreadSample(
  scanner: Scanner,
  collection: string,
  size: number,
  take: (document: WireDocument) => void,
): Promise<void> {
  await new Sampler(scanner, collection, size, take).run();
}

class Sampler {
  /** The code points that the ids so far are made of. */
  readonly #alphabet = new Set<number>();
  readonly #runLength: number;
  #left: number;

  constructor(
    private readonly scanner: Scanner,
    private readonly collection: string,
    size: number,
    private readonly take: (document: WireDocument) => void,
  ) {
    this.#left = size;
    this.#runLength = Math.max(MIN_RUN_LENGTH, Math.ceil(size / MAX_RUNS));
  }

  async run(): Promise<void> {
    const first = await this.#readRun(this.#between('GREATER_THAN', undefined, undefined));
    if (first.length === 0) return;
    let gaps: Gap[] = [{ after: first.at(-1)!, before: undefined, misses: MISSES_BEFORE_SEARCH }];
    while (gaps.length > 0 && this.#left > 0) {
      const runs = Math.ceil(this.#left / this.#runLength);
      // The last round cannot split every gap, so it picks them evenly, the last one included.
      const isPicked = (i: number): boolean =>
        Math.floor(((i + 1) * runs) / gaps.length) > Math.floor((i * runs) / gaps.length);
      const next = await inParallel(gaps, async (gap, i) => (isPicked(i) ? this.#split(gap) : [gap]));
      gaps = next.flat();
    }
  }

  /** Reads one run from within a gap, and gives the gaps that are left of it. */
  async #split(gap: Gap): Promise<Gap[]> {
    const { after } = gap;
    let { before, misses } = gap;
    for (;;) {
      if (misses >= MISSES_BEFORE_SEARCH) [before, misses] = [await this.#narrow(after, before), 0];
      const probe = this.#idBetween(after, before);
      const from = probe === undefined ? 'GREATER_THAN' : 'GREATER_THAN_OR_EQUAL';
      const wanted = Math.min(this.#runLength, this.#left);
      if (wanted === 0) return [{ after, before, misses }];
      const ids = await this.#readRun(this.#between(from, probe ?? after, before));
      const above: Gap[] = ids.length < wanted ? [] : [{ after: ids.at(-1)!, before, misses: 0 }];
      if (probe === undefined) return above;
      if (ids.length > 0) return [{ after, before: probe, misses: 0 }, ...above];
      [before, misses] = [probe, misses + 1];
    }
  }

  /** The least bound that is known to lie above all of a gap's ids, from the prefix that they all share with `after`. */
  async #narrow(after: string, before: string | undefined): Promise<string | undefined> {
    const characters = [...after];
    let [shared, notShared] = [sharedLength(characters, [...(before ?? '')]), characters.length + 1];
    while (notShared - shared > 1) {
      const length = Math.floor((shared + notShared) / 2);
      const bound = idAbove(characters.slice(0, length));
      if (bound === undefined || (await this.scanner.count(this.#between('GREATER_THAN_OR_EQUAL', bound, before), 1))) {
        notShared = length;
      } else [shared, before] = [length, bound];
    }
    return before;
  }

  /** An id about halfway through a gap, going by the characters that ids are known to have. */
  #idBetween(after: string, before: string | undefined): string | undefined {
    const [low, high] = [[...after], [...(before ?? '')]];
    const shared = sharedLength(low, high);
    for (let at = shared; at < low.length; at++) {
      const floor = low[at].codePointAt(0)!;
      const ceiling = at === shared && before !== undefined ? (high[at]?.codePointAt(0) ?? 0) : Infinity;
      const known = [...this.#alphabet].filter((point) => point > floor && point < ceiling).sort((a, b) => a - b);
      const id =
        known.length === 0
          ? idAbove(low.slice(0, at + 1))
          : low.slice(0, at).join('') + String.fromCodePoint(known[(known.length - 1) >> 1]);
      if (id !== undefined && idProblem(id) === undefined && [...id][at].codePointAt(0)! < ceiling) return id;
    }
    return undefined;
  }

  #between(
    from: 'GREATER_THAN' | 'GREATER_THAN_OR_EQUAL',
    low: string | undefined,
    high: string | undefined,
  ): QueryTarget {
    const bound = (op: typeof from | 'LESS_THAN', id: string | undefined): WireFilter | true =>
      id === undefined || fieldFilter(NAME_FIELD, op, { referenceValue: `${this.collection}/${id}` });
    const target = collectionTarget(this.collection);
    const where = join('AND', [bound(from, low), bound('LESS_THAN', high)]);
    if (typeof where === 'object') target.structuredQuery.where = where;
    return target;
  }

  async #readRun(target: QueryTarget): Promise<string[]> {
    const length = Math.min(this.#runLength, this.#left);
    this.#left -= length;
    const ids: string[] = [];
    for await (const documents of this.scanner.pages(target, { limit: length })) {
      documents.forEach(this.take);
      ids.push(...documents.map(({ name }) => lastId(name)));
    }
    this.#left += length - ids.length;
    for (const character of ids.join('')) this.#alphabet.add(character.codePointAt(0)!);
    return ids;
  }
}

function sharedLength(a: readonly string[], b: readonly string[]): number {
  const differs = a.findIndex((character, i) => character !== b[i]);
  return differs < 0 ? a.length : differs;
}

/** The least id above all that start with these characters, if there is one. */
function idAbove(prefix: readonly string[]): string | undefined {
  const last = prefix.at(-1)!.codePointAt(0)!;
  // The next character may be one that an id cannot end in.
  for (let point = last + 1; point <= Math.min(last + 3, LAST_CODE_POINT); point++) {
    const id = prefix.slice(0, -1).join('') + String.fromCodePoint(point);
    if (idProblem(id) === undefined) return id;
  }
  return undefined;
}
