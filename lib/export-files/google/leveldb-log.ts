import { createReadStream } from 'node:fs';
import { ExportFormatError } from '../format-error';

const BLOCK_BYTES = 32_768;
const HEADER_BYTES = 7;
/** A document takes 1 MiB at most, but each element of an array repeats its field's name. */
const MAX_RECORD_BYTES = 256 * 1024 * 1024;
const [WHOLE, FIRST, MIDDLE, LAST] = [1, 2, 3, 4];

let crcTable: Int32Array | undefined;

/** The records of a file in LevelDB's log format, put together from their pieces and checked against their checksums. */
export async function* readLog(file: string): AsyncGenerator<Buffer> {
  let pieces: Buffer[] = [];
  let [recordBytes, blockStart, records] = [0, 0, 0];
  const damaged = (at: number, problem: string): Error =>
    new ExportFormatError(`${file}, record ${records + 1}, at byte ${blockStart + at}: ${problem}`);

  for await (const block of blocksOf(file)) {
    let at = 0;
    while (at < block.length && at + HEADER_BYTES <= BLOCK_BYTES) {
      // A writer may fill the rest of a block with zeros, but only between records.
      if (pieces.length === 0 && block.subarray(at).every((byte) => byte === 0)) break;
      if (at + HEADER_BYTES > block.length) throw damaged(at, 'the file is cut short');
      const end = at + HEADER_BYTES + block.readUInt16LE(at + 4);
      if (end > BLOCK_BYTES) throw damaged(at, "the record's length is wrong, so the file is damaged");
      if (end > block.length) throw damaged(at, 'the file is cut short');
      const type = block[at + 6];
      if (maskedChecksum(block.subarray(at + 6, end)) !== block.readUInt32LE(at)) {
        throw damaged(at, 'the checksum is wrong, so the file is damaged');
      }
      const expected = pieces.length === 0 ? [WHOLE, FIRST] : [MIDDLE, LAST];
      if (!expected.includes(type)) throw damaged(at, 'a part of the record is missing');
      pieces.push(block.subarray(at + HEADER_BYTES, end));
      if ((recordBytes += end - at) > MAX_RECORD_BYTES) throw damaged(at, 'the record is too large for a document');
      at = end;
      if (type === FIRST || type === MIDDLE) continue;
      yield pieces.length === 1 ? pieces[0] : Buffer.concat(pieces);
      [pieces, recordBytes] = [[], 0];
      records++;
    }
    blockStart += block.length;
  }
  if (pieces.length > 0) throw damaged(0, 'the file is cut short');
}

async function* blocksOf(file: string): AsyncGenerator<Buffer> {
  let rest: Buffer = Buffer.alloc(0);
  for await (const chunk of createReadStream(file)) {
    rest = Buffer.concat([rest, chunk as Buffer]);
    for (; rest.length >= BLOCK_BYTES; rest = rest.subarray(BLOCK_BYTES)) yield rest.subarray(0, BLOCK_BYTES);
  }
  if (rest.length > 0) yield rest;
}

/** CRC32C, rotated and offset as LevelDB stores it. */
function maskedChecksum(bytes: Buffer): number {
  const table = (crcTable ??= Int32Array.from({ length: 256 }, (_, entry) => {
    for (let bit = 0; bit < 8; bit++) entry = (entry >>> 1) ^ (entry & 1 ? 0x82f63b78 : 0);
    return entry;
  }));
  let crc = -1;
  for (let i = 0; i < bytes.length; i++) crc = table[(crc ^ bytes[i]) & 0xff] ^ (crc >>> 8);
  crc = ~crc;
  return (((crc >>> 15) | (crc << 17)) + 0xa282ead8) >>> 0;
}
