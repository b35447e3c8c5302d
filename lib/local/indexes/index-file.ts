import { chmodSync, existsSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import type * as Jsonc from 'jsonc-parser';
import type { FileEncoding } from '../../support/file-text';
import { encodeText, jsonc, parseJsonText, readJsonText } from '../config/json-file';
import type { JsonPath } from '../config/json-place';
import { readDefinitions, type IndexDefinitions } from './definitions';
import { IndexCatalog } from './index-catalog';
import type { IndexNeed } from './index-need';

const EMPTY_FILE = '{\n  "indexes": [],\n  "fieldOverrides": []\n}\n';

export interface IndexFile {
  text: string;
  encoding: FileEncoding;
  definitions: IndexDefinitions;
}

/** Reads a `firestore.indexes.json`, which may have comments. A fault is named with its line and column. */
export function readIndexFile(path: string): IndexFile {
  const { text, encoding } = readJsonText(path, 'index file');
  return { text, encoding, definitions: parseDefinitions(path, text) };
}

/** Makes an index file that defines nothing, unless there is one. */
export function ensureIndexFile(path: string): void {
  try {
    if (!existsSync(path)) writeFileSync(path, EMPTY_FILE, { flag: 'wx' });
  } catch (error) {
    throw new Error(`Cannot create the index file ${path}: ${(error as Error).message}`, { cause: error });
  }
}

/**
 * Adds what the needs lack to an index file, as it is on disk now. Text is only ever inserted, so comments, layout
 * and members unknown to us stay. Gives the new definitions, and whether they are any different.
 */
export function extendIndexFile(
  path: string,
  needs: readonly IndexNeed[],
): { definitions: IndexDefinitions; changed: boolean } {
  const file = readIndexFile(path);
  const [before, catalog] = [file.definitions, new IndexCatalog(file.definitions)];
  catalog.cover(needs);
  const { indexes, fieldOverrides } = catalog.definitions;
  let { text } = file;
  for (const index of indexes.slice(before.indexes.length)) text = append(text, ['indexes'], index);
  fieldOverrides.forEach((override, i) => {
    if (i >= before.fieldOverrides.length) return void (text = append(text, ['fieldOverrides'], override));
    for (const index of override.indexes.slice(before.fieldOverrides[i].indexes.length)) {
      text = append(text, ['fieldOverrides', i, 'indexes'], index);
    }
  });
  const definitions = parseDefinitions(path, text);
  if (text !== file.text) replaceFile(path, encodeText(text, file.encoding));
  return { definitions, changed: text !== file.text };
}

function parseDefinitions(path: string, text: string): IndexDefinitions {
  return readDefinitions(parseJsonText(path, text));
}

/** Adds a value to the end of a list. A top-level list that is missing is added too. */
function append(text: string, listPath: JsonPath, value: object): string {
  const root = jsonc().parseTree(text, [], { allowTrailingComma: true })!;
  const list = jsonc().findNodeAtLocation(root, listPath);
  const unit = /^[ \t]+(?=")/m.exec(text)?.[0] ?? '  ';
  if (list) return insertLast(text, list, JSON.stringify(value, null, unit), unit);
  return insertLast(text, root, `"${listPath[0]}": ${JSON.stringify([value], null, unit)}`, unit);
}

/** Inserts just before the closing bracket, so that a comment after the last entry stays with it. */
function insertLast(text: string, container: Jsonc.Node, entry: string, unit: string): string {
  const newline = /\r\n?|\n/.exec(text)?.[0] ?? '\n';
  const indent = /^[ \t]*/.exec(
    text
      .slice(0, container.offset)
      .split(/\r\n?|\n/)
      .pop()!,
  )![0];
  const close = container.offset + container.length - 1;
  const end = text.slice(0, close).trimEnd().length;
  const last = container.children?.at(-1);
  const afterLast = last ? last.offset + last.length : end;
  const comma = last && !jsonc().stripComments(text.slice(afterLast, end)).includes(',') ? ',' : '';
  const lines = `\n${entry}`.replaceAll('\n', newline + indent + unit);
  const closing = /[\r\n]/.test(text.slice(end, close)) ? text.slice(end) : newline + indent + text.slice(close);
  return text.slice(0, afterLast) + comma + text.slice(afterLast, end) + lines + closing;
}

/** Written beside the file and moved over it, so that an interruption cannot leave half of one. */
function replaceFile(path: string, bytes: Buffer): void {
  const target = realpathSync(path);
  const draft = `${target}.${process.pid}.tmp`;
  try {
    writeFileSync(draft, bytes);
    chmodSync(draft, statSync(target).mode);
    renameSync(draft, target);
  } catch (error) {
    rmSync(draft, { force: true });
    throw new Error(`Cannot write the index file ${path}: ${(error as Error).message}`, { cause: error });
  }
}
