import { readFileSync, statSync } from 'node:fs';
import { inspect } from 'node:util';
import { decodeFileText } from '../../support/file-text';
import { isObject } from '../request/proto-json';
import { RuleSet } from './rule-set';
import { MAX_SOURCE_BYTES, tooLarge } from './syntax/parser';
import { RulesCompileError, Source } from './syntax/source';

/** Security rules: the path of a `firestore.rules` file, or its text. */
export type RulesOption = string | { source: string };

/** A line break takes four bytes as CRLF in UTF-16, so a file can be that much larger than its rules. */
const MAX_FILE_BYTES = MAX_SOURCE_BYTES * 4 + 2;

/** Compiles rules. A fault is thrown as an error that names its line and column. */
export function compileRules(source: string, fileName = 'firestore.rules'): RuleSet {
  if (typeof source !== 'string') {
    throw new TypeError(`Rules must be given as text, not ${inspect(source, { maxStringLength: 40 }).slice(0, 100)}.`);
  }
  return new RuleSet(new Source(fileName, source));
}

/** Reads and compiles a rules file, saved as UTF-8 or UTF-16. */
export function readRulesFile(path: string): RuleSet {
  return compileRules(decodeFileText(readBytes(path)).text, path);
}

/** Checks and loads the `rules` option. */
export function readRulesOption(option: unknown): RuleSet {
  if (typeof option === 'string' && /\bservice\s[^{]{1,100}\{/.test(option.slice(0, MAX_SOURCE_BYTES))) {
    throw new TypeError('The rules option takes the path of a file. To give the rules as text, pass { source }.');
  }
  if (typeof option === 'string' && option !== '') return readRulesFile(option);
  if (isObject(option) && Object.keys(option).join() === 'source') return compileRules(option.source as string);
  throw new TypeError(`The rules option must be a file's path or { source }, not ${inspect(option).slice(0, 100)}.`);
}

function readBytes(path: string): Buffer {
  let size: number;
  try {
    ({ size } = statSync(path));
    if (size <= MAX_FILE_BYTES) return readFileSync(path);
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    const reason = { ENOENT: 'there is no such file', EISDIR: 'it is a folder' }[code] ?? message;
    throw new Error(`Cannot read the rules file ${path}: ${reason}.`, { cause: error });
  }
  throw new RulesCompileError(`${path}:1:1: ${tooLarge(size)}`);
}
