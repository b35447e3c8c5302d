import type * as Re2 from 're2js';
import { fail, Failure } from '../values/failure';
import { checkSize } from '../values/size';
import { describe } from '../values/text';

/** In instructions, of which `.{1,1000}` has 2,000. A few bytes of pattern can compile to a million. */
export const MAX_REGEX_SIZE = 250_000;

const cache = new Map<string, Re2.RE2JS>();
let cachedSize = 0;

/** Compiles an RE2 pattern, which matches in linear time. The library is loaded only for rules that have one. */
export function compileRegex(pattern: string): Re2.RE2JS {
  let regex = cache.get(pattern);
  if (regex) return regex;
  const { RE2JS } = require('re2js') as typeof Re2;
  try {
    regex = RE2JS.compile(pattern);
  } catch (error) {
    const reason = (error as Error).message.replace('error parsing regexp: ', '').slice(0, 200);
    return fail(`${describe(pattern)} is not a regular expression of RE2: ${reason}.`);
  }
  if (cachedSize > MAX_REGEX_SIZE) {
    cache.clear();
    cachedSize = 0;
  }
  cachedSize += regex.programSize();
  cache.set(pattern, regex);
  return regex;
}

/** Splits at each match, and drops the empty pieces at the end. */
export function split(text: string, pattern: string): string[] {
  const matcher = compileRegex(pattern).matcher(text);
  const pieces: string[] = [];
  let from = 0;
  for (; matcher.find(); from = matcher.end()) pieces.push(text.slice(from, matcher.start()));
  pieces.push(text.slice(from));
  while (pieces.length > 1 && pieces.at(-1) === '') pieces.pop();
  return pieces;
}

/** Replaces each match. As in Java, `$1` and `${name}` stand for groups, and a backslash makes a character literal. */
export function replace(text: string, pattern: string, replacement: string): string {
  const matcher = compileRegex(pattern).matcher(text);
  let result = '';
  let from = 0;
  for (; matcher.find(); from = matcher.end()) {
    result += text.slice(from, matcher.start());
    result += expand(replacement, matcher, result.length);
    checkSize(result.length);
  }
  return result + text.slice(from);
}

function expand(replacement: string, matcher: Re2.Matcher, lengthSoFar: number): string {
  let length = lengthSoFar;
  const groupText = (group: string | number): string => {
    const text = matcher.group(group) ?? '';
    checkSize((length += text.length));
    return text;
  };
  try {
    return replacement.replace(/\\(.)|\$\{(\w+)\}|\$(\d+)/gs, (_, literal?: string, name?: string, digits = '') => {
      if (literal !== undefined) return literal;
      if (name !== undefined) return groupText(name);
      // `$12` is group 1 and a 2, unless there are twelve groups.
      let used = 1;
      while (used < digits.length && Number(digits.slice(0, used + 1)) <= matcher.groupCount()) used++;
      return groupText(Number(digits.slice(0, used))) + digits.slice(used);
    });
  } catch (error) {
    if (error instanceof Failure) throw error;
    return fail(`The replacement ${describe(replacement)} names a group that the pattern does not have.`);
  }
}
