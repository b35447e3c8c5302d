import { formatFieldPath } from '../values/field-path';
import { doubleValue } from '../values/fields';
import { isTransform, type Transform } from '../values/transforms';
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
  if (!isTransform(value)) return codec.encode(value, writer, prior);
  if (writer.arrays > 0) refuseInArray(value.kind, writer);
  if (writer.options.purpose === 'operand') writer.fail(`${value.kind}() is for writes; a query needs a value`);
  if (writer.options.purpose === 'save') {
    writer.fail(`a model holds values; queue ${value.kind}() with $transforms.set(path, …), or use update()`);
  }
  addTransform(writer, operationOf(codec, value, writer));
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
