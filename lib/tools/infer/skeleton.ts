import { isVectorValue, putOwn } from '../../values/fields';
import { exactNumber } from '../../values/ordering';
import type { WireFields, WireValue } from '../../values/wire';

const MAX_LABEL_LENGTH = 40;

/** Stands for any text that is too long to be a member of an enum. */
export const LONG_TEXT: WireValue = { stringValue: '' };
export const BIG_INTEGER: WireValue = { integerValue: '9007199254740992' };
const INTEGER: WireValue = { integerValue: '0' };
const DOUBLE: WireValue = { doubleValue: 0.5 };
const BYTES: WireValue = { bytesValue: '' };
const VECTOR: WireValue = { mapValue: { fields: { __type__: { stringValue: '__vector__' } } } };

/** A document with only what its types depend on, so that a sample of large documents stays small. */
export function skeletonOf(fields: WireFields = {}): WireFields {
  const skeleton: WireFields = {};
  for (const key in fields) putOwn(skeleton, key, skeletonOfValue(fields[key]));
  return skeleton;
}

function skeletonOfValue(value: WireValue): WireValue {
  if (value.stringValue !== undefined) return value.stringValue.length > MAX_LABEL_LENGTH ? LONG_TEXT : value;
  if (value.integerValue !== undefined) return typeof exactNumber(value) === 'bigint' ? BIG_INTEGER : INTEGER;
  if (value.doubleValue !== undefined) return DOUBLE;
  if (value.bytesValue !== undefined) return BYTES;
  if (value.arrayValue) return { arrayValue: { values: value.arrayValue.values?.map(skeletonOfValue) } };
  if (!value.mapValue) return value;
  return isVectorValue(value) ? VECTOR : { mapValue: { fields: skeletonOf(value.mapValue.fields) } };
}
