// Firebase's JSON files, which may have comments and trailing commas.
import { readFileSync } from 'node:fs';
import type * as Jsonc from 'jsonc-parser';
import { decodeFileText, type FileEncoding } from '../../support/file-text';
import { JsonPlace, type JsonPath } from './json-place';

/** The parser, loaded when a file is first read. */
export const jsonc = (): typeof Jsonc => require('jsonc-parser') as typeof Jsonc;

/** A file's text and how it was saved. `kind` is what an error calls the file. */
export function readJsonText(path: string, kind: string): { text: string; encoding: FileEncoding } {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    const reason = { ENOENT: 'there is no such file', EISDIR: 'it is a folder' }[code] ?? message;
    throw new Error(`Cannot read the ${kind} ${path}: ${reason}.`, { cause: error });
  }
  const { text, encoding } = decodeFileText(bytes);
  if (!encodeText(text, encoding).equals(bytes)) {
    const place = placeIn(path, text, text.includes('\uFFFD') ? text.indexOf('\uFFFD') : text.length);
    throw new Error(`${place}: the file is neither UTF-8 nor UTF-16. Save it as UTF-8.`);
  }
  return { text, encoding };
}

/** Parses a file's text. A fault, now or when the value is checked, is named with its line and column. */
export function parseJsonText(path: string, text: string): JsonPlace {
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
  return new JsonPlace(getNodeValue(root), (at) => placeIn(path, text, offsetOf(at)));
}

/** The bytes of a text, saved as the file was. */
export function encodeText(text: string, { charset, byteOrderMark }: FileEncoding): Buffer {
  const bytes = Buffer.from((byteOrderMark ? '\uFEFF' : '') + text, charset === 'utf8' ? 'utf8' : 'utf16le');
  return charset === 'utf16be' ? bytes.swap16() : bytes;
}

function placeIn(path: string, text: string, offset: number): string {
  const lines = text.slice(0, offset).split(/\r\n?|\n/);
  return `${path}:${lines.length}:${lines[lines.length - 1].length + 1}`;
}
