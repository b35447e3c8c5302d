import type { Source } from './source';

const SIMPLE_ESCAPES = new Map(Object.entries({ n: '\n', r: '\r', t: '\t', b: '\b', f: '\f' }));
const ESCAPE = /\\(?:([nrtbf\\'"])|x([\da-fA-F]{2})|([0-3][0-7]{2})|u([\da-fA-F]{4}))/y;
const PLAIN_TEXT = { "'": /[^'\\\n\uFFFD]+/y, '"': /[^"\\\n\uFFFD]+/y };

/** Reads the quoted text that opens at `start`. In bytes, `\xHH` and octal escapes are single bytes. */
export function readQuoted(source: Source, start: number, asBytes: boolean): { value: string | Buffer; end: number } {
  const { text } = source;
  const quote = text[start] as keyof typeof PLAIN_TEXT;
  const pieces: (string | number)[] = [];
  let at = start + 1;
  while (text[at] !== quote) {
    const pattern = text[at] === '\\' ? ESCAPE : PLAIN_TEXT[quote];
    pattern.lastIndex = at;
    const [whole, simple, hex, octal, unicode] = pattern.exec(text) ?? refuse(source, start, at);
    if (simple) pieces.push(SIMPLE_ESCAPES.get(simple) ?? simple);
    else if (hex || octal) pieces.push(hex ? parseInt(hex, 16) : parseInt(octal, 8));
    else pieces.push(unicode ? String.fromCharCode(parseInt(unicode, 16)) : whole);
    at += whole.length;
  }
  const value = asBytes
    ? Buffer.concat(pieces.map((piece) => (typeof piece === 'number' ? Buffer.of(piece) : Buffer.from(piece))))
    : pieces.map((piece) => (typeof piece === 'number' ? String.fromCharCode(piece) : piece)).join('');
  return { value, end: at + 1 };
}

function refuse(source: Source, start: number, at: number): never {
  const [character, next = ''] = source.text.slice(at, at + 2);
  if (character === '\uFFFD') source.fail(at, 'This string is neither UTF-8 nor UTF-16. Save the file as UTF-8.');
  if (character !== '\\' || next.trim() === '') source.fail(start, 'This string is not closed on its line.');
  return source.fail(at, `\\${next} is no escape. For a backslash, as in a regular expression, write \\\\${next}.`);
}
