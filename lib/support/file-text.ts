/** How a text file was saved. */
export interface FileEncoding {
  charset: 'utf8' | 'utf16le' | 'utf16be';
  byteOrderMark: boolean;
}

/** The text of a JSON file as editors and shells save it: UTF-8 or UTF-16, with or without a byte-order mark. */
export function decodeFileText(bytes: Uint8Array): { text: string; encoding: FileEncoding } {
  const charset = charsetOf(bytes);
  const buffer = Buffer.from(bytes.subarray(0, charset === 'utf8' ? undefined : bytes.length & ~1));
  const text = charset === 'utf16be' ? buffer.swap16().toString('utf16le') : buffer.toString(charset);
  const byteOrderMark = text.startsWith('\uFEFF');
  return { text: byteOrderMark ? text.slice(1) : text, encoding: { charset, byteOrderMark } };
}

function charsetOf([first, second]: Uint8Array): FileEncoding['charset'] {
  // JSON starts with an ASCII character, so a zero byte gives UTF-16 away even without a mark.
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf16le';
  return (first === 0xfe && second === 0xff) || first === 0 ? 'utf16be' : 'utf8';
}
