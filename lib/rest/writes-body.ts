import type { Write } from '../values/wire';

const WRITES_PER_PIECE = 32;

/**
 * The body of a commit or a batchWrite. A long one is built from pieces, since V8 maps fresh memory for every large
 * string, which costs as much again as making the JSON.
 */
export function bodyOfWrites(writes: readonly Write[], transaction?: string): string | Buffer {
  if (writes.length <= WRITES_PER_PIECE) return JSON.stringify({ writes, transaction });
  const pieces = ['{"writes":['];
  for (let start = 0; start < writes.length; start += WRITES_PER_PIECE) {
    if (start > 0) pieces.push(',');
    pieces.push(JSON.stringify(writes.slice(start, start + WRITES_PER_PIECE)).slice(1, -1));
  }
  pieces.push(transaction === undefined ? ']}' : `],"transaction":${JSON.stringify(transaction)}}`);

  const body = Buffer.allocUnsafe(pieces.reduce((bytes, piece) => bytes + Buffer.byteLength(piece), 0));
  let end = 0;
  for (const piece of pieces) end += body.write(piece, end);
  return body;
}
