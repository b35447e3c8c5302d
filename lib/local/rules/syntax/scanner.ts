import type { Literal, Name } from './ast';
import type { Source, Span } from './source';
import { readQuoted } from './string-literal';

export interface Token extends Span {
  /** A segment is a slash and the literal part of a path that follows it. */
  readonly kind: 'word' | 'keyword' | 'literal' | 'segment' | 'symbol' | 'end';
  readonly text: string;
  readonly value?: Literal;
}

const SPACE = /[ \t\n\f]+|\/\/[^\n]*/y;
const WORD = /[A-Za-z_][\w$]*|\$[\w$]+/y;
const NUMBER = /\d+\.?\d*|\.\d+/y;
const SEGMENT = /\/(?:[\w\-.~&'*+:@]|%[\da-fA-F]{2}|\(default\))+/y;
const SYMBOL = /&&|\|\||[=!<>]=|\*\*|\$\(|[-+*/%<>=!?:;,.(){}[\]]/y;
const KEYWORDS = new Set([
  ...['allow', 'function', 'if', 'import', 'in', 'is', 'let', 'match', 'return', 'rules_version', 'service'],
  ...['break', 'continue', 'else', 'for', 'package', 'var', 'while'],
]);
const CONSTANTS = new Map(Object.entries({ null: null, true: true, false: false }));

/** Splits a rules file into tokens, one at a time, so that a fault is found without reading past it. */
export class Scanner {
  /** The next token, not yet taken. */
  token: Token;
  /** Where the last token taken ends. */
  end = 0;

  constructor(readonly source: Source) {
    this.token = this.#scan(0);
  }

  next(): Token {
    const { token } = this;
    this.end = token.end;
    this.token = this.#scan(token.end);
    return token;
  }

  /** Whether the next token is this symbol or word. */
  sees(text: string): boolean {
    return this.token.text === text;
  }

  accept(text: string): boolean {
    return this.sees(text) && Boolean(this.next());
  }

  expect(text: string): Token {
    return this.sees(text) ? this.next() : this.unexpected(`"${text}"`);
  }

  /** Takes a name. With `mayBeKeyword`, as after a dot, keywords and constants are names too. */
  expectName(what: string, mayBeKeyword = false): Name {
    const isName = this.token.kind === 'word' || (mayBeKeyword && /^[a-z_]+$/.test(this.token.text));
    if (!isName) this.unexpected(what);
    const { text, start, end } = this.next();
    return { name: text, start, end };
  }

  unexpected(expected: string): never {
    const { kind, text, start } = this.token;
    const found =
      kind === 'end' ? 'the end of the file' : `${kind === 'keyword' ? 'the keyword ' : ''}"${text.slice(0, 40)}"`;
    const hint = kind === 'segment' ? ' That is a path: to divide, put a space after the slash.' : '';
    return this.source.fail(start, `Expected ${expected}, found ${found}.${hint}`);
  }

  #scan(from: number): Token {
    const { text } = this.source;
    const start = this.#skipSpace(from);
    const token = (kind: Token['kind'], length: number, value?: Literal): Token => {
      const end = start + length;
      return { kind, start, end, text: text.slice(start, end), value };
    };
    if (start === text.length) return token('end', 0);
    const quoteAt = text[start].toLowerCase() === 'b' ? start + 1 : start;
    if (text[quoteAt] === "'" || text[quoteAt] === '"') {
      const { value, end } = readQuoted(this.source, quoteAt, quoteAt > start);
      return token('literal', end - start, value);
    }
    const word = this.#match(WORD, start);
    if (word && CONSTANTS.has(word)) return token('literal', word.length, CONSTANTS.get(word));
    if (word) return token(KEYWORDS.has(word) ? 'keyword' : 'word', word.length);
    const number = this.#match(NUMBER, start);
    if (number) return token('literal', number.length, number.includes('.') ? Number(number) : BigInt(number));
    const segment = this.#match(SEGMENT, start);
    if (segment) return token('segment', segment.length);
    const symbol = this.#match(SYMBOL, start);
    return symbol ? token('symbol', symbol.length) : this.source.fail(start, strayCharacter(text.codePointAt(start)!));
  }

  #skipSpace(from: number): number {
    const { text } = this.source;
    for (let at = from; ;) {
      if (text.startsWith('/*', at)) {
        const close = text.indexOf('*/', at + 2);
        at = close < 0 ? this.source.fail(at, 'This comment is not closed.') : close + 2;
        continue;
      }
      const space = this.#match(SPACE, at);
      if (!space) return at;
      at += space.length;
    }
  }

  #match(pattern: RegExp, at: number): string | undefined {
    pattern.lastIndex = at;
    return pattern.exec(this.source.text)?.[0];
  }
}

function strayCharacter(code: number): string {
  if (code === 0 || code === 0xfffd) return 'The text is not UTF-8. Save the file as UTF-8, or pass its path.';
  const shown = code > 32 && code < 127 ? '' : ` (U+${code.toString(16).toUpperCase().padStart(4, '0')})`;
  return `Unexpected character ${JSON.stringify(String.fromCodePoint(code))}${shown}.`;
}

/** The id that a segment token stands for. */
export function segmentId({ text }: Token): string {
  return text.slice(1).replace(/(?:%[\da-f]{2})+/gi, (run) => Buffer.from(run.replaceAll('%', ''), 'hex').toString());
}
