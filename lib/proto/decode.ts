import { BinaryReader, WireType } from '@bufbuild/protobuf/wire';
import { putOwn } from '../values/fields';
import type { MessageName } from './messages';
import { FieldTrail } from './proto-error';
import type { Scalar } from './scalars';
import { MessageType, messageType, type Field } from './schema';
import type { JsonObject } from './well-known';

/**
 * Reads a protocol buffer into the JSON that REST has for the same message. Default values are left out, and fields
 * that the table does not know are skipped. Whatever is wrong with the bytes, the error is a `ProtoError`.
 */
export function decodeMessage<T = JsonObject>(name: MessageName, bytes: Uint8Array): T {
  const trail = new FieldTrail();
  try {
    return new Decoder(new BinaryReader(bytes), trail).message(messageType(name), bytes.length) as T;
  } catch (error) {
    throw trail.failure(`decode ${name}`, error);
  }
}

class Decoder {
  constructor(
    private readonly reader: BinaryReader,
    private readonly trail: FieldTrail,
  ) {}

  /** Reads up to `end`. A message that comes twice is merged into `earlier`, as the format asks. */
  message(type: MessageType, end: number, earlier?: unknown): unknown {
    const json = (type.jsonForm ? {} : (earlier ?? {})) as JsonObject;
    while (this.#before(end)) {
      const [number, wireType] = this.reader.tag();
      const field = type.byNumber.get(number);
      if (!field) {
        this.reader.skip(wireType, number);
        continue;
      }
      this.trail.enter(field.name);
      if (field.shape === 'map') this.#mapEntry(field, wireType, json);
      else if (field.shape === 'list') this.#elements(field, wireType, json);
      else this.#single(type, field, wireType, json);
      this.trail.leave();
    }
    return type.jsonForm ? type.jsonForm.toJson(json) : json;
  }

  #single(owner: MessageType, { name, type, oneof }: Field, wireType: WireType, json: JsonObject): void {
    const value = this.#value(type, wireType, json[name]);
    if (oneof) for (const other in json) if (owner.byName.get(other)?.oneof === oneof) delete json[other];
    if (oneof || type instanceof MessageType || !Object.is(value, type.zero)) json[name] = value;
    else delete json[name];
  }

  #elements({ name, type }: Field, wireType: WireType, json: JsonObject): void {
    const add = (element: unknown): number => ((json[name] ??= []) as unknown[]).push(element);
    const packed = wireType === WireType.LengthDelimited && type.wireType !== wireType;
    if (!packed) add(this.#value(type, wireType));
    else for (const end = this.#end(); this.#before(end);) add(this.#value(type, type.wireType));
  }

  #mapEntry({ name, type }: Field, entryType: WireType, json: JsonObject): void {
    checkWireType(entryType, WireType.LengthDelimited);
    let key = '';
    let value: unknown;
    for (const end = this.#end(); this.#before(end);) {
      const [number, wireType] = this.reader.tag();
      if (number === 1) {
        checkWireType(wireType, WireType.LengthDelimited);
        key = this.reader.string(true);
      } else if (number === 2) value = this.#value(type, wireType, value);
      else this.reader.skip(wireType, number);
    }
    value ??= type instanceof MessageType ? this.message(type, this.reader.pos) : type.zero;
    putOwn((json[name] ??= {}) as JsonObject, key, value);
  }

  #value(type: Scalar | MessageType, wireType: WireType, earlier?: unknown): unknown {
    checkWireType(wireType, type.wireType);
    return type instanceof MessageType ? this.message(type, this.#end(), earlier) : type.read(this.reader);
  }

  /** Reads a length, and gives the position at which that many bytes end. */
  #end(): number {
    const length = this.reader.uint32();
    if (length > this.reader.len - this.reader.pos) throw new Error('the bytes end within a field');
    return this.reader.pos + length;
  }

  #before(end: number): boolean {
    if (this.reader.pos > end) throw new Error('a field runs past the end of its message');
    return this.reader.pos < end;
  }
}

function checkWireType(found: WireType, wanted: WireType): void {
  if (found !== wanted) throw new Error(`expected wire type ${wanted}, found ${found}`);
}
