import type { WireFields, WireValue, Write } from '../values/wire';

/** Up to this many writes, `JSON.stringify` is as cheap. */
const FEW_WRITES = 32;
/** A first guess at a write's size. */
const WRITE_BYTES = 1024;
/** Longer text is quicker to copy in native code. */
const SHORT_TEXT = 200;

const enum Char {
  Space = 0x20,
  Quote = 0x22,
  Comma = 0x2c,
  Colon = 0x3a,
  OpenList = 0x5b,
  Backslash = 0x5c,
  CloseList = 0x5d,
  Open = 0x7b,
  Close = 0x7d,
  Tilde = 0x7e,
}

/** Fixed ASCII text as words of four bytes, which are quicker to write than single ones. */
interface Token {
  readonly length: number;
  readonly words: readonly number[];
}

function token(text: string): Token {
  const bytes = Buffer.from(`${text}   `);
  const words = Array.from({ length: Math.ceil(text.length / 4) }, (_, i) => bytes.readInt32LE(i * 4));
  return { length: text.length, words };
}

const STRING = token('{"stringValue":');
const INTEGER = token('{"integerValue":');
const TIMESTAMP = token('{"timestampValue":');
const DOUBLE = token('{"doubleValue":');
const TRUE = token('{"booleanValue":true}');
const FALSE = token('{"booleanValue":false}');
const MAP = token('{"mapValue":{"fields":');
const MAP_END = token('}}');
const ARRAY = token('{"arrayValue":{"values":[');
const ARRAY_END = token(']}}');

/** The body of a commit or a batchWrite. */
export function bodyOfWrites(writes: readonly Write[], transaction?: string): string | Buffer {
  if (writes.length <= FEW_WRITES) return JSON.stringify({ writes, transaction });
  const output = new JsonOutput(writes.length * WRITE_BYTES);
  output.json({ writes, transaction });
  return output.bytes();
}

/**
 * Writes a request straight into bytes, the same ones that `JSON.stringify` would give. That function takes twice as
 * long over the many small objects of stored values, which made it the largest cost of a batch.
 */
class JsonOutput {
  private buffer: Buffer;
  private view: DataView;
  private end = 0;

  constructor(capacity: number) {
    this.buffer = Buffer.allocUnsafeSlow(capacity);
    this.view = new DataView(this.buffer.buffer);
  }

  bytes(): Buffer {
    return this.buffer.subarray(0, this.end);
  }

  /** Any part of a request. Its keys are the API's, so `fields` holds stored values. */
  json(value: unknown): void {
    if (typeof value === 'string') return this.text(value);
    if (typeof value !== 'object' || value === null) return this.ascii(String(value));
    if (Array.isArray(value)) {
      this.byte(Char.OpenList);
      for (let i = 0; i < value.length; i++) {
        if (i > 0) this.byte(Char.Comma);
        this.json(value[i]);
      }
      return this.byte(Char.CloseList);
    }
    this.byte(Char.Open);
    const start = this.end;
    for (const key in value) {
      const member = (value as Record<string, unknown>)[key];
      if (member === undefined || !Object.prototype.hasOwnProperty.call(value, key)) continue;
      this.key(key, start);
      if (key === 'fields') this.fields(member as WireFields);
      else this.json(member);
    }
    this.byte(Char.Close);
  }

  private fields(fields: WireFields): void {
    this.byte(Char.Open);
    const start = this.end;
    for (const key in fields) {
      if (!Object.prototype.hasOwnProperty.call(fields, key)) continue;
      this.key(key, start);
      this.value(fields[key]);
    }
    this.byte(Char.Close);
  }

  private value(value: WireValue): void {
    if (value.stringValue !== undefined) return this.textValue(STRING, value.stringValue);
    if (value.integerValue !== undefined) return this.textValue(INTEGER, value.integerValue);
    if (value.timestampValue !== undefined) return this.textValue(TIMESTAMP, value.timestampValue);
    if (value.booleanValue !== undefined) return this.token(value.booleanValue ? TRUE : FALSE);
    if (typeof value.doubleValue === 'number') {
      this.token(DOUBLE);
      this.ascii(String(value.doubleValue));
      return this.byte(Char.Close);
    }
    const fields = value.mapValue?.fields;
    if (fields) {
      this.token(MAP);
      this.fields(fields);
      return this.token(MAP_END);
    }
    const values = value.arrayValue?.values;
    if (!values) return this.json(value);
    this.token(ARRAY);
    for (let i = 0; i < values.length; i++) {
      if (i > 0) this.byte(Char.Comma);
      this.value(values[i]);
    }
    this.token(ARRAY_END);
  }

  private textValue(opening: Token, text: string): void {
    this.token(opening);
    this.text(text);
    this.byte(Char.Close);
  }

  /** A key of the object whose members begin at `start`. */
  private key(key: string, start: number): void {
    if (this.end > start) this.byte(Char.Comma);
    this.text(key);
    this.byte(Char.Colon);
  }

  private text(text: string): void {
    const { length } = text;
    if (length > SHORT_TEXT) return this.escapedText(text);
    const buffer = this.reserve(length + 2);
    let { end } = this;
    buffer[end++] = Char.Quote;
    for (let i = 0; i < length; i++) {
      const code = text.charCodeAt(i);
      if (code < Char.Space || code > Char.Tilde || code === Char.Quote || code === Char.Backslash)
        return this.escapedText(text);
      buffer[end++] = code;
    }
    buffer[end++] = Char.Quote;
    this.end = end;
  }

  private escapedText(text: string): void {
    const json = JSON.stringify(text);
    this.end += this.reserve(json.length * 3).write(json, this.end);
  }

  private ascii(text: string): void {
    const buffer = this.reserve(text.length);
    for (let i = 0; i < text.length; i++) buffer[this.end++] = text.charCodeAt(i);
  }

  private token({ length, words }: Token): void {
    this.reserve(words.length * 4);
    for (let i = 0; i < words.length; i++) this.view.setInt32(this.end + i * 4, words[i], true);
    this.end += length;
  }

  private byte(byte: number): void {
    this.reserve(1)[this.end++] = byte;
  }

  /** The buffer, with room for so many more bytes. */
  private reserve(bytes: number): Buffer {
    if (this.end + bytes > this.buffer.length) this.grow(bytes);
    return this.buffer;
  }

  private grow(bytes: number): void {
    const written = this.bytes();
    this.buffer = Buffer.allocUnsafeSlow(2 * written.length + bytes);
    this.view = new DataView(this.buffer.buffer);
    written.copy(this.buffer);
  }
}
