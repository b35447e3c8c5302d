import { ModelError } from '../errors';
import { sameValue } from '../values/ordering';
import type { WireValue } from '../values/wire';
import { namedType, type FieldType, type NamedType } from './field-type';
import { isNull, messageOf } from './kinds';
import { codecValueCodec } from './open-codec';
import { formatPlace } from './place';
import { Reader } from './reader';
import { sameData } from './same-data';
import { scalarCodec } from './scalar-codec';
import { encodeBare, shareOrigin } from './untouched';
import { adopt, type Adopter, type ValueCodec } from './value-codec';
import type { Writer } from './writer';

/** The two directions of a codec. A value may encode differently each time, as when it is encrypted. */
export interface CodecDefinition<App, Stored> {
  /** Gives a plain Firestore value other than null. What it throws becomes an `EncodeError`. */
  encode(value: App): Stored;
  /** What it throws becomes a `DecodeError` of kind `dataCorrupted`. */
  decode(stored: Stored): App;
  /** The stored side's type, checked before `decode`. Without it, any plain value, with times as `Date`. */
  type?: () => FieldType;
  /** Whether two values are the same. Needed only where they keep private state, and never encode alike twice. */
  equals?(a: App, b: App): boolean;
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
  const codec = wholeValueCodec(definition, storedCodec);
  let mayWarn = true;

  /** Compares values rather than stored forms, which a random nonce makes differ. */
  function isUntouched(value: unknown, prior: WireValue, writer: Writer): boolean {
    const reader = new Reader();
    const seen = codec.decode(prior, reader);
    if (reader.faults.length > 0 || value == null) return false;
    const same = definition.equals ? tryEquals(definition, value as App, seen as App, writer) : sameData(value, seen);
    if (same === undefined && mayWarn) {
      mayWarn = false;
      if (!sameValue(encodeBare(codec, seen, writer), encodeBare(codec, seen, writer))) warnOfRewrites(writer);
    }
    return same === true;
  }

  return {
    ...codec,
    encode: (value, writer, prior) =>
      prior !== undefined && isUntouched(value, prior, writer) ? prior : codec.encode(value, writer, prior),
    adopt: (value, adopter) =>
      adopter.copiesInstances && typeof value === 'object' ? copyThrough(definition, value as App, adopter) : value,
  };
}

/** Only the codec can copy a value of the application's type. A copy that may have lost something is not used. */
function copyThrough<App, Stored>(definition: CodecDefinition<App, Stored>, value: App, adopter: Adopter): App {
  try {
    const copy = definition.decode(adopt(codecValueCodec, definition.encode(value), adopter) as Stored);
    if (!sameData(copy, value)) return value;
    shareOrigin(value as object, copy as object);
    return copy;
  } catch {
    // The save that follows reports it, with its place.
    return value;
  }
}

function tryEquals<App>(definition: CodecDefinition<App, unknown>, a: App, b: App, writer: Writer): boolean {
  try {
    return definition.equals?.(a, b) === true;
  } catch (error) {
    return writer.fail(`its codec could not compare it: ${messageOf(error)}`, error);
  }
}

function warnOfRewrites({ options, steps }: Writer): void {
  process.emitWarning(
    `The codec of ${options.subject}.${formatPlace(steps)} never encodes a value alike twice, and its values keep private state, so every save writes the field. Add equals(a, b) to defineCodec.`,
    { code: 'KINDLING_CODEC_WITHOUT_EQUALS' },
  );
}

function wholeValueCodec<App, Stored>(definition: CodecDefinition<App, Stored>, storedCodec: ValueCodec): ValueCodec {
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
