import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { BinaryWriter, WireType } from '@bufbuild/protobuf/wire';
import { parseTimestamp } from '../../../lib/values/timestamp';
import type { WireFields, WireValue } from '../../../lib/values/wire';

/** An export that Google's emulator wrote. */
export const SHARED_EXPORT = join(__dirname, '../../../../shared/exports/emulator');
export const testWithSharedExport = existsSync(SHARED_EXPORT) ? test : test.skip;

const BLOCK = 32_768;

const tagged = (number: number, type: WireType) => new BinaryWriter().tag(number, type);
const integer = (number: number, value: bigint | number) => tagged(number, WireType.Varint).int64(value).finish();
const double = (number: number, value: unknown) => tagged(number, WireType.Bit64).double(Number(value)).finish();
const bytes = (number: number, ...parts: (Uint8Array | string)[]) =>
  tagged(number, WireType.LengthDelimited)
    .bytes(Buffer.concat(parts.map((part) => Buffer.from(part))))
    .finish();
const group = (number: number, ...parts: Uint8Array[]) =>
  Buffer.concat([tagged(number, WireType.StartGroup).finish(), ...parts, tagged(number, WireType.EndGroup).finish()]);

/** A path's groups, whose four field numbers follow `first`. */
function steps(path: string, first: number) {
  return path.match(/[^/]+\/[^/]+/g)!.map((step) => {
    const [collection, id] = step.split('/');
    const numeric = /^__id(\d+)__$/.exec(id)?.[1];
    return group(
      first,
      bytes(first + 1, collection),
      numeric ? integer(first + 2, BigInt(numeric)) : bytes(first + 3, id),
    );
  });
}

function meaningAndValue(value: WireValue): [number, ...Uint8Array[]] {
  const { geoPointValue: point, referenceValue, timestampValue } = value;
  if (value.integerValue !== undefined) return [0, integer(1, BigInt(value.integerValue))];
  if (value.booleanValue !== undefined) return [0, integer(2, Number(value.booleanValue))];
  if (value.stringValue !== undefined) return [0, bytes(3, value.stringValue)];
  if (value.doubleValue !== undefined) return [0, double(4, value.doubleValue)];
  if (value.bytesValue !== undefined) return [14, bytes(3, Buffer.from(value.bytesValue, 'base64'))];
  if (value.mapValue) return [19, bytes(3, ...properties(value.mapValue.fields ?? {}))];
  if (value.arrayValue) return [24];
  if (point) return [9, group(5, double(6, point.latitude), double(7, point.longitude))];
  if (timestampValue) {
    const { seconds, nanoseconds } = parseTimestamp(timestampValue)!;
    return [7, integer(1, BigInt(seconds) * 1_000_000n + BigInt(nanoseconds / 1000))];
  }
  if (!referenceValue) return [0];
  const [, project, , , , ...ids] = referenceValue.split('/');
  return [0, group(12, bytes(13, `s~${project}`), ...steps(ids.join('/'), 14))];
}

function properties(fields: WireFields): Uint8Array[] {
  return Object.entries(fields).flatMap(([name, value]) => {
    const elements = value.arrayValue?.values;
    return (elements ?? [value]).map((element) => property(name, ...meaningAndValue(element))(elements !== undefined));
  });
}

export const property =
  (name: string, meaning: number, ...value: Uint8Array[]) =>
  (multiple = false) =>
    bytes(14, meaning ? integer(1, meaning) : '', bytes(3, name), integer(4, Number(multiple)), bytes(5, ...value));

/** A document of the project `exported`, as one record. */
export function entityOf(path: string, fields: WireFields): Buffer {
  return Buffer.concat([bytes(13, bytes(13, 's~exported'), bytes(14, ...steps(path, 1))), ...properties(fields)]);
}

function maskedCrc32c(data: Buffer) {
  let crc = -1;
  for (let i = 0; i < data.length; i++) {
    crc ^= data[i];
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (-(crc & 1) & 0x82f63b78);
  }
  return (((~crc >>> 15) | (~crc << 17)) + 0xa282ead8) >>> 0;
}

/** Records in LevelDB's log format. */
export function logOf(records: Uint8Array[]): Buffer {
  const parts: Buffer[] = [];
  let size = 0;
  const add = (part: Buffer) => (parts.push(part), (size += part.length));
  for (const record of records) {
    for (let at = 0, first = true; first || at < record.length; first = false) {
      if (BLOCK - (size % BLOCK) < 7) add(Buffer.alloc(BLOCK - (size % BLOCK)));
      const data = record.subarray(at, at + BLOCK - (size % BLOCK) - 7);
      const last = (at += data.length) === record.length;
      const piece = Buffer.concat([Buffer.of(0, 0, 0, 0, 0, 0, first ? (last ? 1 : 2) : last ? 4 : 3), data]);
      piece.writeUInt16LE(data.length, 4);
      piece.writeUInt32LE(maskedCrc32c(piece.subarray(6)));
      add(piece);
    }
  }
  return Buffer.concat(parts);
}

/** Writes a folder as `gcloud firestore export` does, with a file for each list of records. Gives those files' paths. */
export function writeGoogleExport(folder: string, ...outputs: Uint8Array[][]): string[] {
  mkdirSync(join(folder, 'all_kinds'), { recursive: true });
  const partition = bytes(1, bytes(2, 'all_kinds/all.export_metadata'), integer(3, outputs.flat().length));
  writeFileSync(join(folder, 'backup.overall_export_metadata'), logOf([Buffer.of(0x33), partition]));
  writeFileSync(
    join(folder, 'all_kinds/all.export_metadata'),
    bytes(2, ...outputs.map((_, i) => bytes(2, `output-${i}`))),
  );
  return outputs.map((records, i) => {
    const file = join(folder, `all_kinds/output-${i}`);
    writeFileSync(file, logOf(records));
    return file;
  });
}
