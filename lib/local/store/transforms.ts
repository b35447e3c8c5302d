import { doubleValue } from '../../values/fields';
import { compareValues, TypeOrder, typeOrder } from '../../values/ordering';
import type { FieldTransform, WireValue } from '../../values/wire';
import { MAX_INT64, MIN_INT64 } from '../request/proto-json';
import { formatMicros, type Micros } from './clock';
import { SortedList } from './sorted-list';

export type TransformKind = Exclude<keyof FieldTransform, 'fieldPath'>;

/** What a transform makes of the stored value. */
export function applyTransform(
  kind: TransformKind,
  operands: readonly WireValue[],
  stored: WireValue | undefined,
  commitTime: Micros,
): WireValue {
  if (kind === 'setToServerValue') return { timestampValue: formatMicros(commitTime - (commitTime % 1000)) };
  if (kind === 'appendMissingElements' || kind === 'removeAllFromArray') {
    const elements = stored?.arrayValue?.values ?? [];
    const values = kind === 'appendMissingElements' ? union(elements, operands) : difference(elements, operands);
    return { arrayValue: values.length > 0 ? { values } : {} };
  }
  const [operand] = operands;
  if (stored === undefined || typeOrder(stored) !== TypeOrder.Number) return operand;
  if (kind === 'increment') return add(stored, operand);
  if (stored.doubleValue === 'NaN') return stored;
  if (operand.doubleValue === 'NaN') return operand;
  return compareValues(operand, stored) * (kind === 'maximum' ? 1 : -1) > 0 ? operand : stored;
}

function add(a: WireValue, b: WireValue): WireValue {
  if (a.integerValue === undefined || b.integerValue === undefined) {
    return doubleValue(Number(a.integerValue ?? a.doubleValue) + Number(b.integerValue ?? b.doubleValue));
  }
  const sum = BigInt(a.integerValue) + BigInt(b.integerValue);
  return { integerValue: String(sum > MAX_INT64 ? MAX_INT64 : sum < MIN_INT64 ? MIN_INT64 : sum) };
}

function union(elements: readonly WireValue[], additions: readonly WireValue[]): WireValue[] {
  const present = setOf(elements);
  return [...elements, ...additions.filter((addition) => present.add(addition))];
}

function difference(elements: readonly WireValue[], removals: readonly WireValue[]): WireValue[] {
  const unwanted = setOf(removals);
  return elements.filter((element) => !unwanted.has(element));
}

function setOf(values: readonly WireValue[]): SortedList<WireValue> {
  const set = new SortedList(compareValues);
  for (const value of values) set.add(value);
  return set;
}
