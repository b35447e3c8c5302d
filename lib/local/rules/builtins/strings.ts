// Methods of strings, bytes and paths, and the `hashing` namespace.
import { createHash } from 'node:crypto';
import { fail } from '../values/failure';
import { describe, toText } from '../values/text';
import { Path, type ValueMap } from '../values/value';
import { builtin, type Builtin, type Builtins } from './builtin';
import { compileRegex, replace, split } from './regex';

export const STRING_METHODS: Builtins = {
  size: builtin(['string'], (text) => BigInt(text.length)),
  lower: builtin(['string'], (text) => text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase())),
  upper: builtin(['string'], (text) => text.replace(/[a-z]+/g, (letters) => letters.toUpperCase())),
  trim: builtin(['string'], trim),
  toUtf8: builtin(['string'], (text) => Buffer.from(text)),
  matches: builtin(['string', 'string'], (text, pattern) => compileRegex(pattern).matches(text)),
  split: builtin(['string', 'string'], split),
  replace: builtin(['string', 'string', 'string'], replace),
};

/** The methods whose first argument is a regular expression. */
export const REGEX_METHODS = new Set(['matches', 'split', 'replace']);

export const BYTES_METHODS: Builtins = {
  size: builtin(['bytes'], (bytes) => BigInt(bytes.length)),
  toBase64: builtin(['bytes'], (bytes) => bytes.toString('base64').replaceAll('+', '-').replaceAll('/', '_')),
  toHexString: builtin(['bytes'], (bytes) => bytes.toString('hex').toUpperCase()),
};

export const PATH_METHODS: Builtins = { bind: builtin(['path', 'map'], bind) };

export const HASHING: Builtins = {
  md5: builtin(['string or bytes'], (data) => createHash('md5').update(data).digest()),
  sha256: builtin(['string or bytes'], (data) => createHash('sha256').update(data).digest()),
  crc32: crc(0xedb88320),
  crc32c: crc(0x82f63b78),
};

/** Removes spaces and control characters, as Java does, and leaves other white space. */
function trim(text: string): string {
  let [start, end] = [0, text.length];
  while (start < end && text[start] <= ' ') start++;
  while (start < end && text[end - 1] <= ' ') end--;
  return text.slice(start, end);
}

function bind({ segments }: Path, values: ValueMap): Path {
  const placeholders = new Map(Array.from(values, ([name, value]) => [`{${name}}`, value]));
  const present = new Set(segments);
  for (const [placeholder, value] of placeholders) {
    if (typeof value === 'number') fail(`Cannot bind a float to ${describe(placeholder)}.`);
    if (!present.has(placeholder)) fail(`The path has no segment ${describe(placeholder)} to bind.`);
  }
  return new Path(segments.map((id) => (placeholders.has(id) ? toText(placeholders.get(id)!) : id)));
}

/** A 32-bit checksum, least significant byte first. */
function crc(polynomial: number): Builtin {
  return builtin(['string or bytes'], (data) => {
    let sum = ~0;
    for (const byte of Buffer.from(data)) {
      sum ^= byte;
      for (let bit = 0; bit < 8; bit++) sum = (sum >>> 1) ^ (sum & 1 ? polynomial : 0);
    }
    const bytes = Buffer.alloc(4);
    bytes.writeInt32LE(~sum);
    return bytes;
  });
}
