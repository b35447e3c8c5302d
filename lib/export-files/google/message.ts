import { isUtf8 } from 'node:buffer';
import type { BinaryReader } from '@bufbuild/protobuf/wire';
import { ExportFormatError } from '../format-error';

const [VARINT, FIXED_64, DELIMITED, START_GROUP, END_GROUP, FIXED_32] = [0, 1, 2, 3, 4, 5];
const MAX_GROUP_DEPTH = 8;

/** A varint, a double, delimited bytes or a group. */
type FieldValue = bigint | number | Buffer | Message;

let Reader: typeof BinaryReader | undefined;

/** A proto2 message, whose fields are asked for by number. `lib/proto` reads Firestore's API, which has no groups. */
export class Message {
  readonly #fields: { number: number; value: FieldValue }[] = [];

  static parse(bytes: Buffer): Message {
    Reader ??= (require('@bufbuild/protobuf/wire') as typeof import('@bufbuild/protobuf/wire')).BinaryReader;
    try {
      return new Message(new Reader(bytes), undefined, 0);
    } catch {
      throw malformed();
    }
  }

  private constructor(reader: BinaryReader, group: number | undefined, depth: number) {
    while (reader.pos < reader.len) {
      const [number, wireType] = reader.tag();
      if (wireType === END_GROUP && number === group) return;
      if (wireType === VARINT) this.#fields.push({ number, value: BigInt(reader.int64()) });
      else if (wireType === FIXED_64) this.#fields.push({ number, value: reader.double() });
      else if (wireType === FIXED_32) this.#fields.push({ number, value: reader.float() });
      else if (wireType === DELIMITED) this.#fields.push({ number, value: reader.bytes() as Buffer });
      else if (wireType !== START_GROUP || depth === MAX_GROUP_DEPTH) throw malformed();
      else this.#fields.push({ number, value: new Message(reader, number, depth + 1) });
    }
    if (group !== undefined) throw malformed();
  }

  /** The numbers of the fields that are present, in order. */
  get numbers(): number[] {
    return this.#fields.map(({ number }) => number);
  }

  integer(number: number): bigint | undefined {
    const value = this.#last(number);
    if (value === undefined || typeof value === 'bigint') return value;
    throw malformed();
  }

  double(number: number): number | undefined {
    const value = this.#last(number);
    if (value === undefined || typeof value === 'number') return value;
    throw malformed();
  }

  bytes(number: number): Buffer | undefined {
    const value = this.#last(number);
    return value === undefined ? undefined : asBytes(value);
  }

  text(number: number): string | undefined {
    const value = this.#last(number);
    return value === undefined ? undefined : asText(value);
  }

  texts(number: number): string[] {
    return this.#all([number]).map(asText);
  }

  /** A nested message or group. An absent one is empty. */
  message(number: number): Message {
    return asMessage(this.#last(number) ?? Buffer.alloc(0));
  }

  /** The nested messages or groups with any of these numbers, in order. */
  messages(...numbers: number[]): Message[] {
    return this.#all(numbers).map(asMessage);
  }

  #last(wanted: number): FieldValue | undefined {
    return this.#fields.findLast(({ number }) => number === wanted)?.value;
  }

  #all(numbers: number[]): FieldValue[] {
    return this.#fields.filter(({ number }) => numbers.includes(number)).map(({ value }) => value);
  }
}

function asBytes(value: FieldValue): Buffer {
  if (Buffer.isBuffer(value)) return value;
  throw malformed();
}

function asText(value: FieldValue): string {
  if (isUtf8(asBytes(value))) return value.toString();
  throw new ExportFormatError('it holds text that is not UTF-8');
}

function asMessage(value: FieldValue): Message {
  return value instanceof Message ? value : Message.parse(asBytes(value));
}

function malformed(): ExportFormatError {
  return new ExportFormatError('it is damaged, or not part of a Firestore export');
}
