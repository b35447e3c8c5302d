import { isVectorValue } from '../../values/fields';
import type { WireValue } from '../../values/wire';

/** Firestore's types, as the page names them. */
export const VALUE_TYPES = [
  'string',
  'integer',
  'double',
  'boolean',
  'null',
  'timestamp',
  'map',
  'array',
  'reference',
  'geopoint',
  'bytes',
  'vector',
] as const;

export type ValueType = (typeof VALUE_TYPES)[number];

/** A stored value has one member, which is named for its type: `geoPointValue`. */
export function typeOf(value: WireValue): ValueType {
  if (isVectorValue(value)) return 'vector';
  return Object.keys(value)[0]
    .replace(/Value$/, '')
    .toLowerCase() as ValueType;
}
