import { StringDecoder } from 'node:string_decoder';
import { type JsonObject, parseJson } from './json';
import { ResultParser } from './reads/result-parser';
import { unreadableAnswer } from './status-error';

const QUOTE = 0x22;
const COMMA = 0x2c;
const BACKSLASH = 0x5c;
const OPEN_BRACKET = 0x5b;
const CLOSE_BRACKET = 0x5d;
const OPEN_BRACE = 0x7b;
const CLOSE_BRACE = 0x7d;

/** Far above any document's JSON: an element that never ends must not fill the memory. */
const MAX_ELEMENT_LENGTH = 64 * 1024 * 1024;

/** How Firestore ends an element. A stored field of that name holds an object, so documents never look like this. */
const LIKELY_END = /"readTime": ?"[^"]{0,40}"\s{0,16}\}/g;

type Expecting = 'array' | 'firstElement' | 'element' | 'restOfElement' | 'separator' | 'nothing';

/**
 * Parses a JSON array of objects as its bytes arrive, one element at a time.
 *
 * A document in its usual form goes to a {@link ResultParser}.
 *
 * Any other element's end is first guessed by a native search. A guess that `JSON.parse` accepts is right, since no object's
 * text is the start of another's. Otherwise braces are counted, and no new guess is made in text that a failed one
 * covered, so the work stays linear.
 */
export class ElementSplitter {
  readonly #onElement: (element: JsonObject, json: string) => void;
  readonly #decoder = new StringDecoder('utf8');
  readonly #results = new ResultParser();
  #expecting: Expecting = 'array';
  /** The position in the current chunk before which guessing is known to be useless. */
  #guessFrom = 0;

  // The element whose braces are being counted.
  #partial = '';
  #depth = 0;
  #inString = false;
  #escaped = false;

  constructor(onElement: (element: JsonObject, json: string) => void) {
    this.#onElement = onElement;
  }

  write(chunk: Buffer): void {
    const text = this.#decoder.write(chunk);
    this.#guessFrom = 0;
    for (let at = 0; at < text.length;) {
      at = this.#expecting === 'restOfElement' ? this.#countBraces(text, at) : this.#readBetweenElements(text, at);
    }
  }

  /** Throws unless the array was complete. */
  end(): void {
    if (this.#expecting !== 'nothing' || this.#decoder.end() !== '') throw unreadableAnswer('it was cut off');
  }

  #readBetweenElements(text: string, at: number): number {
    const code = text.charCodeAt(at);
    const expecting = this.#expecting;
    if (code === OPEN_BRACE && (expecting === 'element' || expecting === 'firstElement')) return this.#guess(text, at);

    if (code === COMMA && expecting === 'separator') this.#expecting = 'element';
    else if (code === OPEN_BRACKET && expecting === 'array') this.#expecting = 'firstElement';
    else if (code === CLOSE_BRACKET && (expecting === 'separator' || expecting === 'firstElement')) {
      this.#expecting = 'nothing';
    } else if (code !== 0x20 && code !== 0x0a && code !== 0x0d && code !== 0x09) {
      throw unreadableAnswer('it is not a JSON array of objects');
    }
    return at + 1;
  }

  #guess(text: string, start: number): number {
    const result = this.#results.parse(text, start);
    if (result) {
      const { end } = this.#results;
      this.#expecting = 'separator';
      this.#onElement(result, text.slice(start, end));
      return end;
    }
    if (start >= this.#guessFrom) {
      LIKELY_END.lastIndex = start;
      const found = LIKELY_END.test(text);
      const end = found ? LIKELY_END.lastIndex : text.length;
      if (found && this.#deliver(text.slice(start, end))) return end;
      this.#guessFrom = end;
    }
    this.#expecting = 'restOfElement';
    return start;
  }

  #countBraces(text: string, start: number): number {
    let depth = this.#depth;
    let inString = this.#inString;
    let at = this.#escaped ? start + 1 : start;
    while (at < text.length) {
      const code = text.charCodeAt(at++);
      if (code === QUOTE) inString = !inString;
      else if (inString) at += code === BACKSLASH ? 1 : 0;
      else if (code === OPEN_BRACE) depth++;
      else if (code === CLOSE_BRACE && --depth === 0) break;
    }
    this.#depth = depth;
    this.#inString = inString;
    this.#escaped = at > text.length;

    const json = this.#partial + text.slice(start, at);
    if (json.length > MAX_ELEMENT_LENGTH) throw unreadableAnswer('one element is larger than any document');
    this.#partial = depth === 0 ? '' : json;
    if (depth === 0 && !this.#deliver(json)) throw unreadableAnswer('an element is not valid JSON');
    return at;
  }

  #deliver(json: string): boolean {
    const element = parseJson(json);
    if (element === undefined) return false;
    this.#expecting = 'separator';
    this.#onElement(element as JsonObject, json);
    return true;
  }
}
