import { QueryError } from '../../errors';
import type { Firestore } from '../../repository/firestore';
import { checkedCount, checkOptions } from '../../support/options';
import { pathProblem } from '../../values/resource-path';
import { LEDGER_COLLECTION } from '../migrate/ledger';
import { progressReporter } from '../progress';
import { Scanner } from '../scanner';
import { sessionOf } from '../session-of';
import { sourceFile } from './source-file';
import { Survey } from './survey';

/** Options of `inferModels`. */
export interface InferOptions {
  /** The paths of the collections to look at, with their subcollections. Default: all. */
  collections?: readonly string[];
  /** How many documents to read for each model. Default: 1,000. */
  sample?: number;
  /** Called for each document that is read. */
  onProgress?: (progress: { collection: string; reads: number }) => unknown;
  signal?: AbortSignal;
}

/** What `inferModels` gives. */
export interface InferResult {
  /** A TypeScript file that exports a model for each collection and subcollection. */
  source: string;
  /** The reads that it took, as Firestore bills them. */
  reads: number;
}

const OPTIONS = new Set(['collections', 'sample', 'onProgress', 'signal']);
const DEFAULT_SAMPLE = 1000;

/**
 * Writes models for the data that a database already holds, from a sample spread over each collection's ids.
 *
 * @example
 * await writeFile('models.ts', (await inferModels(db)).source);
 */
export async function inferModels(db: Firestore, options: InferOptions = {}): Promise<InferResult> {
  const session = sessionOf(db, 'inferModels');
  return session.run(async (database) => {
    checkOptions(options, OPTIONS, 'inferModels');
    const { collections, sample = DEFAULT_SAMPLE, signal } = options;
    checkCollections(collections);
    const report = progressReporter(session, options.onProgress);
    const scanner = new Scanner(session, database, signal);
    const onDocument = (collection: string): void => report({ collection, reads: scanner.reads });
    const survey = new Survey(scanner, checkedCount('sample', sample, 1), onDocument);
    const paths = collections ?? (await survey.collectionIds('')).filter((id) => id !== LEDGER_COLLECTION);
    for (const path of new Set(paths)) {
      if ((await survey.add(path.split('/'), [path])) || !collections) continue;
      throw new QueryError(`Cannot infer a model for ${JSON.stringify(path)}: no such collection holds any document.`);
    }
    return { source: sourceFile(survey.samples, database), reads: scanner.reads };
  });
}

function checkCollections(collections: unknown): void {
  if (collections === undefined) return;
  if (!Array.isArray(collections) || collections.length === 0) {
    throw new QueryError("`collections` must be a list of one or more collections' paths. Leave it out for all.");
  }
  const problem = collections.map((path) => pathProblem(path, 'collection')).find(Boolean);
  if (problem) throw new QueryError(`Cannot infer models: ${problem}.`);
}
