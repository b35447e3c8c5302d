import { BinaryWriter, WireType } from '@bufbuild/protobuf/wire';
import type { MessageName } from './messages';
import { FieldTrail } from './proto-error';
import { expected, SCALARS, type Scalar } from './scalars';
import { MessageType, messageType, type Field } from './schema';
import { isJsonObject } from './well-known';

/**
 * Writes a message, given as REST's JSON, as a protocol buffer. A member that the message does not have, or a value
 * that does not fit its field, is a `ProtoError`: nothing is dropped.
 */
export function encodeMessage(name: MessageName, json: unknown): Uint8Array {
  const [writer, trail] = [new BinaryWriter(), new FieldTrail()];
  try {
    new Encoder(writer, trail).message(messageType(name), json);
  } catch (error) {
    throw trail.failure(`encode ${name}`, error);
  }
  return writer.finish();
}

class Encoder {
  constructor(
    private readonly writer: BinaryWriter,
    private readonly trail: FieldTrail,
  ) {}

  message(type: MessageType, json: unknown): void {
    const members = type.jsonForm ? type.jsonForm.fromJson(json) : json;
    if (!isJsonObject(members)) throw expected('an object');
    const oneofs: string[] = [];
    for (const name of Object.keys(members)) {
      const [field, value] = [type.byName.get(name), members[name]];
      if (value === undefined) continue;
      if (!field) throw new Error(`there is no field ${JSON.stringify(name.slice(0, 100))}`);
      if (value === null && field.type !== SCALARS.null) continue;
      this.trail.enter(name);
      if (field.oneof) {
        if (oneofs.includes(field.oneof)) throw new Error('another field of its oneof is set');
        oneofs.push(field.oneof);
      }
      if (field.shape === 'map') this.#map(field, value);
      else if (field.shape === 'list') this.#list(field, value);
      else if (field.oneof || field.type instanceof MessageType || !Object.is(value, field.type.zero)) {
        this.#value(field.number, field.type, value);
      }
      this.trail.leave();
    }
  }

  #list({ number, type }: Field, elements: unknown): void {
    if (!Array.isArray(elements)) throw expected('a list');
    if (type instanceof MessageType || type.wireType === WireType.LengthDelimited) {
      for (const element of elements) this.#value(number, type, element);
    } else if (elements.length > 0) {
      this.writer.tag(number, WireType.LengthDelimited).fork();
      for (const element of elements) type.write(this.writer, element);
      this.writer.join();
    }
  }

  #map({ number, type }: Field, entries: unknown): void {
    if (!isJsonObject(entries)) throw expected('an object');
    for (const key of Object.keys(entries)) {
      if (entries[key] === undefined) continue;
      this.writer.tag(number, WireType.LengthDelimited).fork();
      this.#value(1, SCALARS.string, key);
      this.#value(2, type, entries[key]);
      this.writer.join();
    }
  }

  #value(number: number, type: Scalar | MessageType, json: unknown): void {
    this.writer.tag(number, type.wireType);
    if (!(type instanceof MessageType)) return type.write(this.writer, json);
    this.writer.fork();
    this.message(type, json);
    this.writer.join();
  }
}
