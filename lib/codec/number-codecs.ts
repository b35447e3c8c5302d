import { doubleValue } from '../values/fields';
import type { WireValue } from '../values/wire';
import type { Reader } from './reader';
import { scalarCodec } from './scalar-codec';

function readInteger(text: string, reader: Reader): number | undefined {
  const value = Number(text);
  if (Number.isSafeInteger(value)) return value;
  return reader.fault(
    'dataCorrupted',
    `the integer ${text} is beyond 2^53, which a number cannot hold; use type: () => BigInt`,
  );
}

function readNumber(wire: WireValue, reader: Reader): number | undefined {
  if (wire.integerValue !== undefined) return readInteger(wire.integerValue, reader);
  if (wire.doubleValue === undefined) return reader.mismatch('a number', wire);
  const value = Number(wire.doubleValue);
  if (Number.isSafeInteger(value)) reader.losses++;
  return value;
}

function writeNumber(value: number): WireValue {
  return Number.isSafeInteger(value) ? { integerValue: String(value) } : doubleValue(value);
}

/** A whole number is stored as an integer, any other as a double. */
export const numberCodec = scalarCodec({
  expected: 'a number',
  json: 'number',
  decode: readNumber,
  write: (value) => (typeof value === 'number' ? writeNumber(value) : undefined),
});

export const integerCodec = scalarCodec({
  expected: 'a whole number within 2^53',
  json: 'integer',
  decode(wire, reader) {
    const value = readNumber(wire, reader);
    if (value === undefined || Number.isSafeInteger(value)) return value;
    return reader.fault('dataCorrupted', `expected a whole number within 2^53, found ${value}`);
  },
  write(value, writer) {
    const fits = Number.isSafeInteger(value) || (typeof value === 'number' && writer.options.purpose === 'operand');
    return fits ? writeNumber(value as number) : undefined;
  },
});

export const doubleCodec = scalarCodec({
  expected: 'a number',
  json: 'number',
  decode(wire, reader) {
    if (wire.doubleValue !== undefined) return Number(wire.doubleValue);
    reader.losses++;
    return readNumber(wire, reader);
  },
  write: (value) => (typeof value === 'number' ? doubleValue(value) : undefined),
});

export const bigintCodec = scalarCodec({
  expected: 'a bigint',
  json: 'bigint',
  decode(wire, reader) {
    if (wire.integerValue !== undefined) return BigInt(wire.integerValue);
    const value = integerCodec.decode(wire, reader);
    return value === undefined ? undefined : BigInt(value as number);
  },
  write(value, writer) {
    if (typeof value !== 'bigint') return Number.isSafeInteger(value) ? writeNumber(value as number) : undefined;
    if (BigInt.asIntN(64, value) !== value)
      writer.fail('the bigint does not fit in 64 bits; store it as text, with a codec');
    return { integerValue: String(value) };
  },
  fromJson(json) {
    const whole = typeof json === 'string' ? /^-?\d{1,19}$/.test(json) : Number.isSafeInteger(json);
    return whole ? BigInt(json as string | number) : undefined;
  },
});
