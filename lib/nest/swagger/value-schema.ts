import type { AnyClass, JsonKind, ValueCodec } from '../../codec/value-codec';
import { ClassCodec } from '../../model/class-codec';
import { SubclassCodec } from '../../model/subclass-codec';
import { GeoPoint } from '../../values/geo-point';

/** A schema object of OpenAPI 3.0. */
export interface Schema {
  type?: string;
  enum?: readonly unknown[];
  items?: Schema;
  additionalProperties?: Schema;
  anyOf?: Schema[];
  $ref?: string;
  [keyword: string]: unknown;
}

/** Gives the `$ref` to a class's schema, and sees to it that the document holds that schema. */
export type Refer = (type: AnyClass) => Schema;

/** The JSON forms of simple values. */
export const SIMPLE_SCHEMAS: Readonly<Record<JsonKind, Schema>> = {
  string: { type: 'string' },
  boolean: { type: 'boolean' },
  number: { type: 'number' },
  integer: { type: 'integer' },
  bigint: { type: 'string', pattern: '^-?\\d+$' },
  time: { type: 'string', format: 'date-time' },
  bytes: { type: 'string', format: 'byte' },
  url: { type: 'string', format: 'uri' },
  vector: { type: 'array', items: { type: 'number' } },
  reference: { type: 'string' },
  geoPoint: {
    type: 'object',
    properties: {
      latitude: { type: 'number', minimum: -90, maximum: 90 },
      longitude: { type: 'number', minimum: -180, maximum: 180 },
    },
    required: ['latitude', 'longitude'],
  },
};

/** The schema of a type's JSON form. `hint` is the type as the compiler saw it, for where the codec does not say. */
export function schemaOf(codec: ValueCodec | undefined, hint: ValueCodec | undefined, refer: Refer): Schema {
  if (!codec || codec.open || codec.custom) return hint ? schemaOf(hint, undefined, refer) : {};
  if (codec instanceof ClassCodec || codec instanceof SubclassCodec) return refer(codec.type);
  if (codec.element) {
    const list = { type: 'array', items: schemaOf(codec.element, hint?.element, refer) };
    return codec.orOne ? oneOrList(list, hint) : list;
  }
  if (codec.entry) return { type: 'object', additionalProperties: schemaOf(codec.entry, undefined, refer) };
  if (codec.choices) return enumSchema(codec.choices);
  if (codec.target) return { anyOf: [{ ...SIMPLE_SCHEMAS.reference }, refer(codec.target())] };
  if (codec.json === 'geoPoint') return refer(GeoPoint);
  const schema = codec.json && structuredClone(SIMPLE_SCHEMAS[codec.json]);
  return { ...schema, ...(hint?.choices && { enum: hint.choices }) };
}

function oneOrList(list: Schema & { items: Schema }, hint: ValueCodec | undefined): Schema {
  if (hint) return hint.element ? list : list.items;
  return { anyOf: [list.items, list] };
}

function enumSchema(choices: readonly unknown[]): Schema {
  const schemas = [...new Set(choices.map((choice) => typeof choice))].map((type) => ({
    type,
    enum: choices.filter((choice) => typeof choice === type),
  }));
  return schemas.length === 1 ? schemas[0] : { anyOf: schemas };
}

/** A schema that takes null too. In OpenAPI 3.0, `nullable` holds only beside a `type`, and does not widen an `enum`. */
export function orNull(schema: Schema): Schema {
  if (schema.type) return { ...schema, nullable: true, ...(schema.enum && { enum: [...schema.enum, null] }) };
  if (!schema.$ref && !schema.anyOf) return schema;
  return { anyOf: [...(schema.anyOf ?? [schema]), { type: 'object', nullable: true, enum: [null] }] };
}
