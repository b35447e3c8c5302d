import { ModelError } from '../errors';
import { namedType, type FieldType, type NamedType } from './field-type';
import { isNull, messageOf } from './kinds';
import { codecValueCodec } from './open-codec';
import { scalarCodec } from './scalar-codecs';
import type { ValueCodec } from './value-codec';

/** The two directions of a codec. Equal values must encode alike, or every save would see a change. */
export interface CodecDefinition<App, Stored> {
  /** Gives a plain Firestore value other than null. What it throws becomes an `EncodeError`. */
  encode(value: App): Stored;
  /** What it throws becomes a `DecodeError` of kind `dataCorrupted`. */
  decode(stored: Stored): App;
  /** The stored side's type, checked before `decode`. Without it, any plain value, with times as `Date`. */
  type?: () => FieldType;
}

/** Maps between an application's type and a stored one. Use it as `codec`, or anywhere in `type`. */
export interface Codec<App = unknown, Stored = unknown> extends NamedType {
  encode(value: App): Stored;
  decode(stored: Stored): App;
}

/**
 * Makes a codec.
 *
 * @example
 * const cents = defineCodec<number, number>({ encode: (price) => Math.round(price * 100), decode: (n) => n / 100 });
 */
export function defineCodec<App, Stored>(definition: CodecDefinition<App, Stored>): Codec<App, Stored> {
  if (typeof definition?.encode !== 'function' || typeof definition.decode !== 'function') {
    throw new ModelError('A codec needs two functions: { encode, decode }.');
  }
  return {
    ...namedType((resolve) => customCodec(definition, definition.type ? resolve(definition.type()) : codecValueCodec)),
    encode: (value) => definition.encode(value),
    decode: (stored) => definition.decode(stored),
  };
}

function customCodec<App, Stored>(definition: CodecDefinition<App, Stored>, storedCodec: ValueCodec): ValueCodec {
  return scalarCodec({
    expected: "a value for the field's codec",
    custom: definition,
    readsTime: storedCodec.readsTime,
    decode(wire, reader) {
      if (isNull(wire)) return reader.mismatch('a value', wire);
      const faults = reader.faults.length;
      const stored = storedCodec.decode(wire, reader);
      if (reader.faults.length !== faults) return undefined;
      // There is no telling what the application's type leaves out.
      reader.losses++;
      try {
        return definition.decode(stored as Stored) ?? reader.fault('dataCorrupted', 'its codec decoded it to nothing');
      } catch (error) {
        return reader.fault('dataCorrupted', `its codec could not decode it: ${messageOf(error)}`, error);
      }
    },
    write(value, writer) {
      if (value == null) return undefined;
      let stored: Stored;
      try {
        stored = definition.encode(value as App);
      } catch (error) {
        return writer.fail(`its codec could not encode it: ${messageOf(error)}`, error);
      }
      if (stored == null)
        writer.fail(`its codec gave ${stored}, which would read as empty; leave the field empty instead`);
      return storedCodec.encode(stored, writer);
    },
  });
}
