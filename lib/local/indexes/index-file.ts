import {
  chmodSync,
  existsSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import type * as Jsonc from 'jsonc-parser';
import { decodeFileText, type FileEncoding } from '../../support/file-text';
import { readDefinitions, type IndexDefinitions, type JsonPath } from './definitions';
import { IndexCatalog } from './index-catalog';
import type { IndexNeed } from './index-need';

const EMPTY_FILE = '{\n  "indexes": [],\n  "fieldOverrides": []\n}\n';

const jsonc = (): typeof Jsonc => require('jsonc-parser') as typeof Jsonc;

export interface IndexFile {
  text: string;
  encoding: FileEncoding;
  definitions: IndexDefinitions;
}

/** Reads a `firestore.indexes.json`, which may have comments. A fault is named with its line and column. */
export function readIndexFile(path: string): IndexFile {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    const reason = { ENOENT: 'there is no such file', EISDIR: 'it is a folder' }[code] ?? message;
    throw new Error(`Cannot read the index file ${path}: ${reason}.`, { cause: error });
  }
  const { text, encoding } = decodeFileText(bytes);
  if (!encodeText(text, encoding).equals(bytes)) {
    const place = placeIn(path, text, text.includes('\uFFFD') ? text.indexOf('\uFFFD') : text.length);
    throw new Error(`${place}: the file is neither UTF-8 nor UTF-16. Save it as UTF-8.`);
  }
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
  const { parseTree, getNodeValue, findNodeAtLocation, printParseErrorCode } = jsonc();
  const errors: Jsonc.ParseError[] = [];
  const root = parseTree(text, errors, { allowTrailingComma: true });
  if (!root || errors.length > 0) {
    const fault = printParseErrorCode(errors[0].error).replace(/\B[A-Z]/g, ' $&');
    throw new Error(`${placeIn(path, text, errors[0].offset)}: this is not valid JSON (${fault.toLowerCase()}).`);
  }
  const keys = root.type === 'object' ? root.children!.map((member) => member.children![0]) : [];
  const repeated = keys.find((key, i) => keys.findIndex(({ value }) => value === key.value) < i);
  if (repeated) throw new Error(`${placeIn(path, text, repeated.offset)}: "${repeated.value}" appears twice.`);
  const offsetOf = (at: JsonPath): number => findNodeAtLocation(root, at)?.offset ?? offsetOf(at.slice(0, -1));
  return readDefinitions(getNodeValue(root), (at) => placeIn(path, text, offsetOf(at)));
}

function placeIn(path: string, text: string, offset: number): string {
  const lines = text.slice(0, offset).split(/\r\n?|\n/);
  return `${path}:${lines.length}:${lines[lines.length - 1].length + 1}`;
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

function encodeText(text: string, { charset, byteOrderMark }: FileEncoding): Buffer {
  const bytes = Buffer.from((byteOrderMark ? '\uFEFF' : '') + text, charset === 'utf8' ? 'utf8' : 'utf16le');
  return charset === 'utf16be' ? bytes.swap16() : bytes;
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
