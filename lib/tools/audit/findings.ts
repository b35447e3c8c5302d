import type { DecodeErrorKind } from '../../errors';

/** One thing that is wrong, with all the documents that it is wrong in. */
export interface Finding {
  /** The property path. `[]` stands for any element of an array, and `*` for any key of a record. */
  path: string;
  /** For a fault: the kind of `DecodeError`, or `'validation'` for a broken rule. */
  kind?: DecodeErrorKind | 'validation';
  /** How many documents have it. */
  count: number;
  /** The paths of the first few. */
  examples: string[];
  /** What to change, in the model or in the data. */
  remedy: string;
}

/** A finding, as one document shows it. */
export type Occurrence = Pick<Finding, 'path' | 'kind' | 'remedy'>;

const MAX_EXAMPLES = 5;
/** Field names come from the data, so their number needs a bound. */
const MAX_PATHS = 1000;

const OVERFLOW: Occurrence = {
  path: '*',
  remedy: `Paths beyond the first ${MAX_PATHS} are counted together. A map that is keyed by ids needs the type recordOf(X).`,
};

/** Counts findings in constant memory. */
export class Findings {
  readonly #byKey = new Map<string, { finding: Finding; lastDocument: string }>();

  /** A document counts once for each finding, however many elements of it are affected. */
  add(document: string, occurrence: Occurrence): void {
    const keyOf = ({ kind, path }: Occurrence): string => `${kind} ${path}`;
    const fits = this.#byKey.size < MAX_PATHS || this.#byKey.has(keyOf(occurrence));
    const { path, kind, remedy } = fits ? occurrence : { ...occurrence, ...OVERFLOW };
    const key = keyOf({ path, kind, remedy });
    let entry = this.#byKey.get(key);
    if (entry?.lastDocument === document) return;
    entry ??= { finding: { path, ...(kind && { kind }), count: 0, examples: [], remedy }, lastDocument: document };
    this.#byKey.set(key, entry);
    entry.lastDocument = document;
    if (entry.finding.count++ < MAX_EXAMPLES) entry.finding.examples.push(document);
  }

  /** The most frequent first. */
  list(): Finding[] {
    const findings = [...this.#byKey.values()].map(({ finding }) => finding);
    return findings.sort((a, b) => b.count - a.count || (a.path < b.path ? -1 : Number(a.path > b.path)));
  }
}
