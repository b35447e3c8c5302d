import { WireType } from '@bufbuild/protobuf/wire';
import { ENUMS, MESSAGES, type FieldEntry, type MessageName } from './messages';
import { enumScalar, SCALARS, type Scalar } from './scalars';
import { JSON_FORMS, type JsonForm } from './well-known';

/** One field of a message, with its type resolved. */
export interface Field {
  name: string;
  number: number;
  shape: 'single' | 'list' | 'map';
  /** The type of the value, of each element, or of each of a map's values. */
  type: Scalar | MessageType;
  oneof?: string;
}

/** A row of the table of messages, indexed for the encoder and the decoder. */
export class MessageType {
  readonly wireType = WireType.LengthDelimited;
  readonly byName = new Map<string, Field>();
  readonly byNumber = new Map<number, Field>();

  constructor(readonly jsonForm: JsonForm | undefined) {}
}

const types = new Map<MessageName, MessageType>();

/** The indexed form of a message, which is made on first use. */
export function messageType(name: MessageName): MessageType {
  let type = types.get(name);
  if (type) return type;
  // The type is registered before its fields, since messages refer to each other in circles.
  types.set(name, (type = new MessageType(JSON_FORMS[name])));
  for (const [fieldName, entry] of Object.entries<FieldEntry>(MESSAGES[name])) {
    const field = fieldOf(fieldName, entry);
    type.byName.set(field.name, field);
    type.byNumber.set(field.number, field);
  }
  return type;
}

function fieldOf(name: string, [number, declared, oneof]: FieldEntry): Field {
  const shape = declared.endsWith('[]') ? 'list' : declared.startsWith('map<') ? 'map' : 'single';
  const typeName = declared.replace(/^map<|>$|\[]$/g, '');
  const type =
    SCALARS[typeName] ?? (ENUMS[typeName] ? enumScalar(ENUMS[typeName]) : messageType(typeName as MessageName));
  return { name, number, shape, type, oneof };
}
