import { types } from 'node:util';
import { isVectorValue } from '../values/fields';
import { valueKindOf } from '../values/foreign';
import type { WireValue } from '../values/wire';
import { describeValue, isDate, isNull, isPlainObject } from './kinds';
import { ListCodec } from './list-codec';
import { bigintCodec, numberCodec } from './number-codecs';
import type { Reader } from './reader';
import { RecordCodec } from './record-codec';
import { copyBuiltIn } from './scalar-codec';
import {
  anyRefCodec,
  booleanCodec,
  bufferCodec,
  dateCodec,
  geoPointCodec,
  stringCodec,
  timestampCodec,
  vectorCodec,
} from './scalar-codecs';
import { shareOrigin } from './untouched';
import { adopt, type Adopter, type Members, type ValueCodec } from './value-codec';
import type { Writer } from './writer';

export const NULL_VALUE: WireValue = Object.freeze({ nullValue: null });

/** Any plain Firestore value, mapped by what it is. */
class OpenCodec implements ValueCodec {
  readonly expected = 'a Firestore value';
  readonly open = true;
  readonly readsTime = true;
  readonly element: ValueCodec = this;
  readonly list: ValueCodec = new ListCodec(this);
  readonly record = new RecordCodec(this);
  readonly members: Members = this.record;

  constructor(
    private readonly time: ValueCodec,
    /** What to do about a value that has no stored form here. */
    private readonly remedy: string,
  ) {}

  decode(wire: WireValue, reader: Reader): unknown {
    if (wire.stringValue !== undefined) return wire.stringValue;
    if (wire.integerValue !== undefined) {
      const value = Number(wire.integerValue);
      return Number.isSafeInteger(value) ? value : BigInt(wire.integerValue);
    }
    if (wire.booleanValue !== undefined) return wire.booleanValue;
    if (wire.doubleValue !== undefined) return numberCodec.decode(wire, reader);
    if (wire.timestampValue !== undefined) return this.time.decode(wire, reader);
    if (wire.mapValue !== undefined) return (isVectorValue(wire) ? vectorCodec : this.record).decode(wire, reader);
    if (wire.arrayValue !== undefined) return this.list.decode(wire, reader);
    if (wire.bytesValue !== undefined) return bufferCodec.decode(wire, reader);
    if (wire.referenceValue !== undefined) return anyRefCodec.decode(wire, reader);
    if (wire.geoPointValue !== undefined) return geoPointCodec.decode(wire, reader);
    return isNull(wire) ? null : reader.fault('dataCorrupted', `unknown type of value: ${Object.keys(wire).join()}`);
  }

  encode(value: unknown, writer: Writer, prior?: WireValue): WireValue | undefined {
    return value === null ? NULL_VALUE : this.codecFor(value, writer).encode(value, writer, prior);
  }

  adopt(value: unknown, adopter: Adopter): unknown {
    if (typeof value !== 'object' || value === null) return value;
    if (Array.isArray(value)) return adopt(this.list, value, adopter);
    if (isPlainObject(value)) return this.record.adopt(value, adopter);
    const copy = copyBuiltIn(value);
    shareOrigin(value, copy as object);
    return copy;
  }

  private codecFor(value: unknown, writer: Writer): ValueCodec {
    if (typeof value === 'string') return stringCodec;
    if (typeof value === 'number') return numberCodec;
    if (typeof value === 'boolean') return booleanCodec;
    if (Array.isArray(value)) return this.list;
    if (isPlainObject(value)) return this.record;
    if (isDate(value)) return this.time;
    const kind = valueKindOf(value);
    if (kind === 'GeoPoint') return geoPointCodec;
    if (kind === 'Ref') return anyRefCodec;
    if (kind === 'Vector') return vectorCodec;
    if (types.isUint8Array(value)) return bufferCodec;
    // Plain data makes no promise of types, and an operand is never read back.
    const mayChangeType = this.time === timestampCodec || writer.options.purpose === 'operand';
    if (kind === 'Timestamp' && mayChangeType) return timestampCodec;
    if (typeof value === 'bigint' && (mayChangeType || !Number.isSafeInteger(Number(value)))) return bigintCodec;
    if (value === undefined) return writer.fail('undefined is not a Firestore value; use null or leave it out');
    return writer.fail(`${describeValue(value)} would not come back as it went; ${this.remedy}`);
  }
}

/** For a model's field without a type. */
export const untypedCodec = new OpenCodec(dateCodec, "add `type` (or `codec`) to the field's decorator");

/** For what an application's codec gives and gets. */
export const codecValueCodec = new OpenCodec(
  dateCodec,
  'have the codec return a plain value, or add `type` to defineCodec',
);

/** For documents of plain data. */
export const plainCodec = new OpenCodec(timestampCodec, 'turn it into plain data first, by hand or with a converter');
