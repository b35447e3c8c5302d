/* eslint-disable no-control-regex -- JSON forbids control characters in a string. */
import { putOwn } from '../../values/fields';
import type { WireFields, WireValue } from '../../values/wire';
import type { JsonObject } from '../json';

const START = /\{"(?:document|found)":\{"name":"[^"\\\0-\x1f]*","fields":(?=\{")/y;
const END = /,"createTime":"([\d.:TZ-]+)","updateTime":"([\d.:TZ-]+)"\},"readTime":"([\d.:TZ-]+)"\}/y;
const KEY = /"[^"\\\0-\x1f]*":/y;
const STRING = /\{"stringValue":"[^"\\\0-\x1f]*"\}/y;
const INTEGER = /\{"integerValue":"-?\d+"\}/y;
const TIMESTAMP = /\{"timestampValue":"[\d.:TZ-]+"\}/y;
const DOUBLE = /\{"doubleValue":-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?\}/y;
const BOOLEAN = /\{"booleanValue":(?:true|false)\}/y;
const NULL = /\{"nullValue":null\}/y;
const MAP_START = /\{"mapValue":\{"fields":(?=\{")/y;
const ARRAY_START = /\{"arrayValue":\{"values":(?=\[\{)/y;
/** Any other value that holds no values: text with escapes, a reference, a geopoint, an empty map and so on. */
const OTHER = /\{"\w+":(?:"[^"\\]*(?:\\.[^"\\]*)*"|\{(?:[^{}]*|"fields":\{\})\})\}/y;

const [COMMA, CLOSE_BRACKET, CLOSE_BRACE] = Array.from(',]}', (character) => character.charCodeAt(0));
/** Ends a parse from any depth. An `Error` would cost a stack trace. */
const UNEXPECTED = Symbol('unexpected text');

/**
 * Parses one result of a query or a get in the compact form that Firestore sends. `JSON.parse` is their largest cost,
 * and knowing the few shapes that a value has takes about half as long. It gives just what `JSON.parse` would, or
 * nothing: any other text is left to that.
 */
export class ResultParser {
  #text = '';
  #at = 0;
  /** The last result's field names in order. A name that has been a key before is quicker to use as one. */
  readonly #names: string[] = [];
  #nameCount = 0;

  /** The position behind the result that was parsed last. */
  get end(): number {
    return this.#at;
  }

  /** The result that begins at `start`, or undefined if it is cut off or has another form. */
  parse(text: string, start: number): JsonObject | undefined {
    this.#text = text;
    this.#at = start;
    this.#nameCount = 0;
    if (!this.#skip(START)) return undefined;
    const isFound = text[start + 2] === 'f';
    const name = this.#between(start, isFound ? '{"found":{"name":"' : '{"document":{"name":"', '","fields":');
    try {
      const fields = this.#fields();
      END.lastIndex = this.#at;
      const times = END.exec(text);
      if (!times) return undefined;
      this.#at = END.lastIndex;
      const document = { name, fields, createTime: detached(times[1]), updateTime: detached(times[2]) };
      const readTime = detached(times[3]);
      return isFound ? { found: document, readTime } : { document, readTime };
    } catch {
      return undefined;
    }
  }

  #value(): WireValue {
    const start = this.#at;
    // The first letter of its kind.
    switch (this.#text[start + 2]) {
      case 's':
        if (this.#skip(STRING)) return { stringValue: this.#between(start, '{"stringValue":"', '"}') };
        break;
      case 'i':
        if (this.#skip(INTEGER)) return { integerValue: this.#between(start, '{"integerValue":"', '"}') };
        break;
      case 't':
        if (this.#skip(TIMESTAMP)) return { timestampValue: this.#between(start, '{"timestampValue":"', '"}') };
        break;
      case 'd':
        if (this.#skip(DOUBLE)) return { doubleValue: Number(this.#between(start, '{"doubleValue":', '}')) };
        break;
      case 'b':
        if (this.#skip(BOOLEAN)) return { booleanValue: this.#between(start, '{"booleanValue":', '}') === 'true' };
        break;
      case 'n':
        if (this.#skip(NULL)) return { nullValue: null };
        break;
      case 'm':
        if (this.#skip(MAP_START)) return this.#closed({ mapValue: { fields: this.#fields() } });
        break;
      case 'a':
        if (this.#skip(ARRAY_START)) return this.#closed({ arrayValue: { values: this.#values() } });
    }
    if (!this.#skip(OTHER)) throw UNEXPECTED;
    return JSON.parse(this.#text.slice(start, this.#at)) as WireValue;
  }

  /** A map's fields, from its opening brace on. */
  #fields(): WireFields {
    const fields: WireFields = {};
    do {
      const start = ++this.#at;
      if (!this.#skip(KEY)) throw UNEXPECTED;
      const name = this.#between(start, '"', '":');
      const place = this.#nameCount++;
      if (this.#names[place] !== name) this.#names[place] = name;
      putOwn(fields, this.#names[place], this.#value());
    } while (this.#text.charCodeAt(this.#at) === COMMA);
    this.#expect(CLOSE_BRACE);
    return fields;
  }

  /** An array's elements, from its opening bracket on. */
  #values(): WireValue[] {
    const values: WireValue[] = [];
    do {
      this.#at++;
      values.push(this.#value());
    } while (this.#text.charCodeAt(this.#at) === COMMA);
    this.#expect(CLOSE_BRACKET);
    return values;
  }

  #closed(container: WireValue): WireValue {
    this.#expect(CLOSE_BRACE);
    this.#expect(CLOSE_BRACE);
    return container;
  }

  /** Moves past a token, if it comes next. */
  #skip(token: RegExp): boolean {
    token.lastIndex = this.#at;
    if (!token.test(this.#text)) return false;
    this.#at = token.lastIndex;
    return true;
  }

  #expect(code: number): void {
    if (this.#text.charCodeAt(this.#at++) !== code) throw UNEXPECTED;
  }

  /** The token that began at `start` and was just skipped, less its fixed beginning and end. */
  #between(start: number, before: string, after: string): string {
    return detached(this.#text.slice(start + before.length, this.#at - after.length));
  }
}

/** A copy of a slice. In V8, one of 13 characters or more would keep the whole answer's text in memory. */
function detached(slice: string): string {
  return slice.length < 13 ? slice : ` ${slice}`.slice(1);
}
