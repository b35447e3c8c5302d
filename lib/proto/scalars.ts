import { WireType, type BinaryReader, type BinaryWriter } from '@bufbuild/protobuf/wire';

/** Converts one kind of value between its bytes and its JSON form. */
export interface Scalar {
  wireType: WireType;
  /** The JSON form of the default value, which is left out unless the field is in a `oneof`. */
  zero: unknown;
  read(reader: BinaryReader): unknown;
  write(writer: BinaryWriter, json: unknown): void;
}

const INTEGER = /^-?\d{1,19}$/;
const DOUBLE = /^(?:NaN|-?Infinity|-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?)$/;

/** The error for JSON of the wrong kind. */
export function expected(kind: string): Error {
  return new Error(`expected ${kind}`);
}

function integerOf(json: unknown, bits: number): bigint {
  if (typeof json === 'string' ? INTEGER.test(json) : Number.isSafeInteger(json)) {
    const integer = BigInt(json as string | number);
    if (BigInt.asIntN(bits, integer) === integer) return integer;
  }
  throw expected(`a ${bits}-bit integer`);
}

function int32Of(json: unknown): number {
  return typeof json === 'number' && json === (json | 0) ? json : Number(integerOf(json, 32));
}

/** The scalar types, by the names that the table of messages uses. */
export const SCALARS: Readonly<Record<string, Scalar>> = {
  bool: {
    wireType: WireType.Varint,
    zero: false,
    read: (reader) => reader.bool(),
    write(writer, json) {
      if (typeof json !== 'boolean') throw expected('true or false');
      writer.bool(json);
    },
  },
  int32: {
    wireType: WireType.Varint,
    zero: 0,
    read: (reader) => reader.int32(),
    write: (writer, json) => writer.int32(int32Of(json)),
  },
  int64: {
    wireType: WireType.Varint,
    zero: '0',
    read: (reader) => String(reader.int64()),
    write: (writer, json) => writer.int64(integerOf(json, 64)),
  },
  double: {
    wireType: WireType.Bit64,
    zero: 0,
    read(reader) {
      const number = reader.double();
      return Number.isFinite(number) ? number : String(number);
    },
    write(writer, json) {
      if (typeof json !== 'number' && !(typeof json === 'string' && DOUBLE.test(json))) throw expected('a number');
      writer.double(Number(json));
    },
  },
  string: {
    wireType: WireType.LengthDelimited,
    zero: '',
    read: (reader) => reader.string(true),
    write(writer, json) {
      // UTF-8 has no form for half a surrogate pair, and the writer would replace it silently.
      if (typeof json !== 'string' || !json.isWellFormed()) throw expected('well-formed text');
      writer.string(json);
    },
  },
  bytes: {
    wireType: WireType.LengthDelimited,
    zero: '',
    read(reader) {
      const bytes = reader.bytes();
      return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('base64');
    },
    write(writer, json) {
      const digits = typeof json === 'string' ? json.replace(/==?$/, '') : undefined;
      if (digits === undefined || digits.length % 4 === 1 || /[^\w+/-]/.test(digits)) throw expected('base64 text');
      writer.bytes(Buffer.from(digits, 'base64'));
    },
  },
  null: {
    wireType: WireType.Varint,
    zero: null,
    read(reader) {
      reader.int32();
      return null;
    },
    write(writer, json) {
      if (json !== null && json !== 'NULL_VALUE' && json !== 0) throw expected('null');
      writer.int32(0);
    },
  },
};

/** An enum. JSON has a value's name, or its number where the name is not known. */
export function enumScalar(numbers: Readonly<Record<string, number>>): Scalar {
  const names = new Map(Object.entries(numbers).map(([name, number]) => [number, name]));
  return {
    wireType: WireType.Varint,
    zero: names.get(0),
    read(reader) {
      const number = reader.int32();
      return names.get(number) ?? number;
    },
    write(writer, json) {
      if (typeof json === 'number') writer.int32(int32Of(json));
      else if (typeof json === 'string' && Object.hasOwn(numbers, json)) writer.int32(numbers[json]);
      else throw expected(`one of ${Object.keys(numbers).join(', ')}`);
    },
  };
}
