import { statSync } from 'node:fs';
import { ApiError } from '../local/api-error';
import type { DatabaseFiles } from '../local/config/firebase-config';
import type { Warn } from '../local/data/data-folder';
import type { IndexDefinitions } from '../local/indexes/definitions';
import { ensureIndexFile, extendIndexFile, readIndexFile } from '../local/indexes/index-file';
import type { IndexNeed } from '../local/indexes/index-need';
import { IndexPolicy } from '../local/indexes/index-policy';
import { readRulesFile } from '../local/rules/load';
import { RuleSets } from '../local/rules/rule-sets';

/** Files are polled: change events miss editors that save by renaming, and folders shared with a container. */
const POLL_MS = 200;

interface ServedFile {
  path: string;
  kind: 'rules' | 'indexes';
  /** Undefined if the file governs every database. */
  databaseId: string | undefined;
  /** What the file does, as a sentence. */
  description: string;
  /** Differs whenever the file has changed. */
  stamp: string;
  /** Throws, and changes nothing, if the file is faulty. */
  load(): void;
}

/** The rules and index files of `kindling serve`. They are read at once, and again whenever they change. */
export class ServedFiles {
  readonly rules = new RuleSets();
  readonly indexes = new IndexPolicy({});
  readonly #files: ServedFile[] = [];

  constructor(
    databases: readonly DatabaseFiles[],
    private readonly writeIndexes: boolean,
    private readonly warn: Warn,
  ) {
    for (const { databaseId, rules, indexes } of databases) {
      if (rules !== undefined) this.#addRules(rules, databaseId);
      if (indexes !== undefined) this.#addIndexes(indexes, databaseId);
    }
  }

  /** A sentence for each file. */
  describe(): string[] {
    const sentences = this.#files.map(({ description }) => description);
    const rules = this.#files.filter(({ kind }) => kind === 'rules');
    if (rules.length === 0) return [...sentences, 'There are no security rules, so everything is allowed.'];
    if (rules.some(({ databaseId }) => databaseId === undefined)) return sentences;
    return [...sentences, 'Other databases have no security rules, so everything is allowed there.'];
  }

  /** Follows the files until the function that it returns is called. */
  watch(): () => void {
    const timer = setInterval(() => this.#files.forEach((file) => this.#reload(file)), POLL_MS);
    return () => clearInterval(timer);
  }

  #addRules(path: string, databaseId: string | undefined): void {
    const load = (): void => {
      const ruleSet = readRulesFile(path);
      this.rules.set(ruleSet, databaseId);
      ruleSet.warnings.forEach((warning) => this.warn(warning));
    };
    const description = `The security rules in ${path} apply${to(databaseId)}.`;
    this.#add({ path, kind: 'rules', databaseId, description, load });
  }

  #addIndexes(path: string, databaseId: string | undefined): void {
    const { writeIndexes } = this;
    if (writeIndexes) ensureIndexFile(path);
    const provide = writeIndexes ? (needs: readonly IndexNeed[]) => this.#extend(path, needs) : undefined;
    const description = writeIndexes
      ? `Missing indexes are added to ${path}.`
      : `Queries${to(databaseId)} need their index in ${path}.`;
    const load = (): void => this.indexes.configure({ enforced: readIndexFile(path).definitions, provide }, databaseId);
    this.#add({ path, kind: 'indexes', databaseId, description, load });
  }

  #add(file: Omit<ServedFile, 'stamp'>): void {
    this.#files.push({ ...file, stamp: stampOf(file.path) });
    file.load();
  }

  #reload(file: ServedFile): void {
    const stamp = stampOf(file.path);
    if (stamp === file.stamp) return;
    file.stamp = stamp;
    try {
      file.load();
      console.log(`Reloaded ${file.path}.`);
    } catch (error) {
      this.warn(`${(error as Error).message}\nThe earlier ${file.kind} stay in force.`);
    }
  }

  /** The file may have been broken since the start. Then the query fails, so that no need goes unrecorded. */
  #extend(path: string, needs: readonly IndexNeed[]): IndexDefinitions {
    try {
      const { definitions, changed } = extendIndexFile(path, needs);
      if (changed) console.log(`Added an index for ${needs[0].collectionGroup} to ${path}.`);
      return definitions;
    } catch (error) {
      const message = `The query requires an index, which could not be added. ${(error as Error).message}`;
      this.warn(message);
      throw new ApiError('FAILED_PRECONDITION', message);
    }
  }
}

function to(databaseId: string | undefined): string {
  return databaseId === undefined ? '' : ` to the database ${databaseId}`;
}

function stampOf(path: string): string {
  try {
    const { ino, size, mtimeMs, ctimeMs } = statSync(path);
    return [ino, size, mtimeMs, ctimeMs].join();
  } catch {
    return 'unreadable';
  }
}
