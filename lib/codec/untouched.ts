import { EncodeError } from '../errors';
import { sameValue } from '../values/ordering';
import type { WireValue } from '../values/wire';
import { overlay } from './overlay';
import { Reader } from './reader';
import type { ValueCodec } from './value-codec';
import type { Origin, Writer } from './writer';

/** What an element was read from, where its value alone would not encode back to that. */
const origins = new WeakMap<object, Origin>();

/** Decodes an element of an array or record, which may later move and must take what it was read from along. */
export function decodeElement(codec: ValueCodec, wire: WireValue, reader: Reader): unknown {
  const losses = reader.losses;
  const value = codec.decode(wire, reader);
  if (reader.losses !== losses && typeof value === 'object' && value !== null && reader.selection === undefined) {
    origins.set(value, { codec, wire });
  }
  return value;
}

/** The stored value that an element was read from, if it holds more than the element shows. */
export function originOf(codec: ValueCodec, value: unknown, writer: Writer): WireValue | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  if (writer.options.bare || writer.options.purpose === 'whole') return undefined;
  const origin = origins.get(value);
  return origin?.codec === codec ? origin.wire : undefined;
}

/** Makes what elements were written as their origins, once that is stored. */
export function renewOrigins(written: Writer['rewritten']): void {
  for (const [element, origin] of written) origins.set(element, origin);
}

/** Gives the copy of an element the element's origin. */
export function shareOrigin(element: object, copy: object): void {
  const origin = origins.get(element);
  if (origin) origins.set(copy, origin);
}

/** A value's stored form with nothing kept from before, or undefined if it has none. */
export function encodeBare(codec: ValueCodec, value: unknown, writer: Writer): WireValue | undefined {
  return tryEncode(codec, value, writer, undefined);
}

/** Whether saving a value over `wire` would change nothing. */
export function encodesTo(codec: ValueCodec, value: unknown, wire: WireValue, writer: Writer): boolean {
  return sameValue(tryEncode(codec, value, writer, wire), wire);
}

function tryEncode(
  codec: ValueCodec,
  value: unknown,
  writer: Writer,
  prior: WireValue | undefined,
): WireValue | undefined {
  try {
    return codec.encode(value, writer.scratch(), prior);
  } catch (error) {
    if (error instanceof EncodeError) return undefined;
    throw error;
  }
}

/** `fresh`, with whatever of `prior` the codec cannot see and the user did not change. */
export function keepUntouched(codec: ValueCodec, fresh: WireValue, prior: WireValue, writer: Writer): WireValue {
  if (sameValue(fresh, prior)) return prior;
  const reader = new Reader();
  const seen = codec.decode(prior, reader);
  if (reader.faults.length > 0 || reader.losses === 0) return fresh;
  const merged = overlay(prior, encodeBare(codec, seen, writer), fresh) ?? fresh;
  if (merged === prior || merged === fresh) return merged;
  // Half of an old form and half of a new one may mean a third thing: centimetres under a new number of metres.
  const meaning = codec.decode(merged, reader);
  return reader.faults.length === 0 && sameValue(encodeBare(codec, meaning, writer), fresh) ? merged : fresh;
}
