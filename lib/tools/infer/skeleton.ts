import { isVectorValue, putOwn } from '../../values/fields';
import { exactNumber } from '../../values/ordering';
import { parentOf } from '../../values/resource-path';
import type { WireFields, WireValue } from '../../values/wire';
import { MAX_CLASS_FIELDS } from './record-keys';

const MAX_LABEL_LENGTH = 40;
/** How much of a long array or a large map is kept. Such a map must still be too large for a class. */
const ENTRIES_KEPT = MAX_CLASS_FIELDS + 50;

/** Stands for any text that is too long to be a member of an enum. */
export const LONG_TEXT: WireValue = { stringValue: '' };
export const BIG_INTEGER: WireValue = { integerValue: '9007199254740992' };
const INTEGER: WireValue = { integerValue: '0' };
const VECTOR: WireValue = { mapValue: { fields: { __type__: { stringValue: '__vector__' } } } };
/** One value for each type whose content makes no difference. */
const STAND_INS: Record<string, WireValue> = {
  booleanValue: { booleanValue: true },
  doubleValue: { doubleValue: 0.5 },
  bytesValue: { bytesValue: '' },
  timestampValue: { timestampValue: '1970-01-01T00:00:00Z' },
  geoPointValue: { geoPointValue: {} },
};

/** A document with only what its types depend on, so that a sample of large documents stays small. */
export function skeletonOf(fields: WireFields = {}): WireFields {
  const skeleton: WireFields = {};
  for (const key in fields) putOwn(skeleton, key, skeletonOfValue(fields[key]));
  return skeleton;
}

function skeletonOfValue(value: WireValue): WireValue {
  const { stringValue, referenceValue, arrayValue, mapValue } = value;
  if (stringValue !== undefined) return stringValue.length > MAX_LABEL_LENGTH ? LONG_TEXT : value;
  if (value.integerValue !== undefined) return typeof exactNumber(value) === 'bigint' ? BIG_INTEGER : INTEGER;
  if (referenceValue !== undefined) return { referenceValue: `${parentOf(referenceValue)}/-` };
  if (arrayValue) return { arrayValue: { values: arrayValue.values?.map(skeletonOfValue).filter(isWorthKeeping()) } };
  if (!mapValue) return STAND_INS[Object.keys(value)[0]] ?? value;
  if (isVectorValue(value)) return VECTOR;
  const keeps = isWorthKeeping();
  const entries = Object.entries(skeletonOf(mapValue.fields)).filter(([, inner], i) => keeps(inner, i));
  return { mapValue: { fields: Object.fromEntries(entries) } };
}

/** A filter for the first entries of one array or map, and for each later one whose type is new. */
function isWorthKeeping(): (skeleton: WireValue, index: number) => boolean {
  const seen = new Set<string>();
  return (skeleton, index) => {
    if (index < ENTRIES_KEPT) return true;
    const type = JSON.stringify(skeleton, (key, inner) =>
      key === 'stringValue' && typeof inner === 'string' ? '' : inner,
    );
    return !seen.has(type) && Boolean(seen.add(type));
  };
}
