import { formatFieldPath } from '../values/field-path';
import { doubleValue } from '../values/fields';
import { MAX_REQUEST_BYTES } from '../values/size';
import { asTransform, type Transform } from '../values/transforms';
import type { FieldTransform, WireValue } from '../values/wire';
import { encodeElements, refuseInArray } from './list-codec';
import { bigintCodec } from './number-codecs';
import type { ValueCodec } from './value-codec';
import type { Writer } from './writer';

type Operation = Omit<FieldTransform, 'fieldPath'>;

export const SERVER_TIME: Operation = { setToServerValue: 'REQUEST_TIME' };

/** Encodes the value of a map's field. A transform stores nothing there, and goes to the writer instead. */
export function encodeOrTransform(
  codec: ValueCodec,
  value: unknown,
  writer: Writer,
  prior?: WireValue,
): WireValue | undefined {
  const transform = asTransform(value);
  if (!transform) {
    writer.spend(writer.storedPath[writer.storedPath.length - 1].length + 1);
    const { room } = writer;
    const wire = codec.encode(value, writer, prior);
    if (wire !== undefined) writer.count(wire, room);
    return wire;
  }
  const { kind } = transform;
  if (writer.arrays > 0) refuseInArray(kind, writer);
  if (writer.options.purpose === 'operand') writer.fail(`${kind}() is for writes; a query needs a value`);
  if (writer.options.purpose === 'save') {
    writer.fail(`a model holds values; queue ${kind}() with $transforms.set(path, …), or use update()`);
  }
  // Operands are no part of the document: only the request has to hold them.
  const { room } = writer;
  writer.room = MAX_REQUEST_BYTES;
  addTransform(writer, operationOf(codec, transform, writer));
  writer.room = room;
  return undefined;
}

/** Asks for a transform at the place in hand. */
export function addTransform(writer: Writer, operation: Operation): void {
  const path = [...writer.storedPath];
  writer.transforms.push({ path, transform: { fieldPath: formatFieldPath(path), ...operation } });
}

function operationOf(codec: ValueCodec, { kind, operands }: Transform, writer: Writer): Operation {
  const refuse = (needed: string): never =>
    writer.fail(`${kind}() needs ${needed}, but the field holds ${codec.expected}`);
  switch (kind) {
    case 'deleteField':
      return writer.fail('deleteField() only stands directly under a path of update(), or in a merge');
    case 'serverTimestamp':
      return codec.readsTime ? SERVER_TIME : refuse('a time');
    case 'arrayUnion':
    case 'arrayRemove': {
      writer.open(operands);
      const values = encodeElements(codec.element ?? refuse('an array'), operands, writer);
      return kind === 'arrayUnion' ? { appendMissingElements: { values } } : { removeAllFromArray: { values } };
    }
    default: {
      const [operand] = operands;
      if (kind !== 'maximum' && kind !== 'minimum' && Number.isNaN(operand))
        writer.fail(`${kind}(NaN) would erase the number`);
      const wire = (codec.open && typeof operand === 'bigint' ? bigintCodec : codec).encode(operand, writer);
      if (wire?.integerValue === undefined && wire?.doubleValue === undefined)
        return refuse('a number as its operand and in the field');
      return kind === 'decrement' ? { increment: negate(wire, writer) } : { [kind]: wire };
    }
  }
}

function negate(wire: WireValue, writer: Writer): WireValue | undefined {
  if (wire.integerValue === undefined) return doubleValue(-Number(wire.doubleValue));
  return bigintCodec.encode(-BigInt(wire.integerValue), writer);
}
