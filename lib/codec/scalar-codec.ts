import { types } from 'node:util';
import { copyOfRef, ownValue } from '../values/foreign';
import { Ref } from '../values/ref';
import { MAX_DOCUMENT_BYTES } from '../values/size';
import { isTransform } from '../values/transforms';
import type { WireValue } from '../values/wire';
import { isDate } from './kinds';
import { keepUntouched, shareOrigin } from './untouched';
import type { ValueCodec } from './value-codec';
import type { Writer } from './writer';

/** A codec for a value that is replaced as a whole. */
export interface ScalarDefinition extends Omit<ValueCodec, 'encode' | 'adopt'> {
  /** Undefined where the value is of another type. */
  write(value: unknown, writer: Writer): WireValue | undefined;
  /** The value that a JSON form stands for. Undefined, or an error, where it stands for none. */
  fromJson?(json: unknown): unknown;
  /** For a model to hold: a copy of an object that could be changed, or our own form of another library's value. */
  copy?(value: object): unknown;
}

/** Makes the codec of a type that has no fields or elements. */
export function scalarCodec({ write, fromJson, copy, ...rest }: ScalarDefinition): ValueCodec {
  const codec: ValueCodec = {
    ...rest,
    encode(value, writer, prior) {
      const wire = write(value, writer) ?? writer.mismatch(rest.expected, value);
      return prior === undefined ? wire : keepUntouched(codec, wire, prior, writer);
    },
  };
  if (!fromJson && !copy) return codec;
  codec.adopt = (value, adopter) => {
    const parsed = adopter.fromJson && fromJson ? tryParse(fromJson, value) : undefined;
    if (parsed !== undefined || !copy || typeof value !== 'object' || value === null) return parsed ?? value;
    const own = copy(value);
    if (own !== value && typeof own === 'object' && own !== null) shareOrigin(value, own);
    return own;
  };
  return codec;
}

function tryParse(fromJson: (json: unknown) => unknown, json: unknown): unknown {
  try {
    return fromJson(json);
  } catch {
    return undefined;
  }
}

/** A copy of a value of any built-in type that could be changed. Other values stay, in our own form. */
export function copyBuiltIn(value: object): unknown {
  if (isDate(value)) return new Date(value.getTime());
  // More bytes than a document holds are refused anyway. A Buffer's own `slice` would share its memory.
  if (types.isUint8Array(value))
    return value.length > MAX_DOCUMENT_BYTES ? value : Uint8Array.prototype.slice.call(value);
  if (value instanceof URL) return new URL(value.href);
  return value instanceof Ref ? copyOfRef(value) : isTransform(value) ? value : ownValue(value);
}
