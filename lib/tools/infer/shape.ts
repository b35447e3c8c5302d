// Works out the narrowest type that reads every sampled value.
import { describeStored, isNull } from '../../codec/kinds';
import { compareText, TypeOrder, typeOrder } from '../../values/ordering';
import { isReservedName } from '../../values/resource-path';
import type { WireFields, WireValue } from '../../values/wire';
import { enumHint, findDiscriminator } from './hints';
import { isKeyedByData } from './record-keys';
import { BIG_INTEGER } from './skeleton';

/** A type that `type: () => X` can name by itself. */
export type Scalar =
  'String' | 'Boolean' | 'Number' | 'Double' | 'BigInt' | 'Date' | 'Uint8Array' | 'GeoPoint' | 'Vector';

/** The type of the values in one place. `notes` are sentences for a comment, and hold counts but no stored value. */
export type Shape = { notes: string[] } & (
  | { kind: 'scalar'; type: Scalar }
  | { kind: 'reference'; names: string[] }
  | { kind: 'array' | 'record'; of: Shape }
  | ClassShape
  | { kind: 'untyped' }
);

export interface ClassShape {
  kind: 'class';
  fields: FieldShape[];
  /** How many rare fields were left out. */
  omitted: number;
}

export interface FieldShape {
  stored: string;
  optional: boolean;
  nullable: boolean;
  shape: Shape;
  notes: string[];
}

/** Only a document's own fields can be so many: a nested map with that many keys is a record. */
const MAX_FIELDS = 1000;

const SCALARS: Partial<Record<TypeOrder, Scalar>> = {
  [TypeOrder.Boolean]: 'Boolean',
  [TypeOrder.Timestamp]: 'Date',
  [TypeOrder.Bytes]: 'Uint8Array',
  [TypeOrder.GeoPoint]: 'GeoPoint',
  [TypeOrder.Vector]: 'Vector',
};

/** The class that reads all of these documents or maps. Its fields are in the order of their names. */
export function classOf(maps: readonly WireFields[], byKey = valuesByKey(maps)): ClassShape {
  const kept = [...byKey].sort(([a, left], [b, right]) => right.length - left.length || compareText(a, b));
  const discriminator = findDiscriminator(maps, byKey);
  const fields = kept.slice(0, MAX_FIELDS).map(([stored, values]): FieldShape => {
    const present = values.filter((value) => !isNull(value));
    const [absent, nulls] = [maps.length - values.length, values.length - present.length];
    const counts = [absent > 0 && `absent in ${absent}`, nulls > 0 && `null in ${nulls}`].filter(Boolean).join(' and ');
    const notes = counts === '' ? [] : [`${counts[0].toUpperCase()}${counts.slice(1)} of ${maps.length}.`];
    const shape = shapeOf(present);
    notes.push(...(discriminator?.stored === stored ? [discriminator.note] : shape.notes));
    return { stored, optional: absent > 0, nullable: nulls > 0, shape, notes };
  });
  return {
    kind: 'class',
    fields: fields.sort((a, b) => compareText(a.stored, b.stored)),
    omitted: kept.length - fields.length,
  };
}

function valuesByKey(maps: readonly WireFields[]): Map<string, WireValue[]> {
  const byKey = new Map<string, WireValue[]>();
  for (const map of maps) for (const key in map) (byKey.get(key) ?? byKey.set(key, []).get(key)!).push(map[key]);
  return byKey;
}

function shapeOf(values: readonly WireValue[]): Shape {
  if (values.length === 0) return untyped('The sample holds no value to tell the type by.');
  const type = typeOrder(values[0]);
  if (values.some((value) => typeOrder(value) !== type)) return untyped(`Mixed types: ${countsOfTypes(values)}.`);
  switch (type) {
    case TypeOrder.Null:
      return untyped('The sample holds only null.');
    case TypeOrder.String:
      return { kind: 'scalar', type: 'String', notes: enumHint(values) };
    case TypeOrder.Number:
      return numberShape(values);
    case TypeOrder.Reference:
      return { kind: 'reference', names: [...new Set(values.map((value) => value.referenceValue!))], notes: [] };
    case TypeOrder.Array:
      return arrayShape(values.flatMap((value) => value.arrayValue!.values ?? []));
    case TypeOrder.Map:
      return mapShape(values.map((value) => value.mapValue!.fields ?? {}));
    default:
      return { kind: 'scalar', type: SCALARS[type]!, notes: [] };
  }
}

function numberShape(values: readonly WireValue[]): Shape {
  const big = values.filter((value) => value === BIG_INTEGER).length;
  const doubles = values.filter((value) => value.doubleValue !== undefined).length;
  if (big === 0) return { kind: 'scalar', type: doubles === values.length ? 'Double' : 'Number', notes: [] };
  if (doubles === 0) return { kind: 'scalar', type: 'BigInt', notes: [`Beyond 2^53 in ${big} of ${values.length}.`] };
  return untyped(`Mixed types: a double in ${doubles}, an integer beyond 2^53 in ${big}.`);
}

function arrayShape(elements: readonly WireValue[]): Shape {
  const of = elements.some((element) => element.arrayValue)
    ? untyped('Some are arrays themselves.')
    : shapeOf(elements);
  return { kind: 'array', of, notes: of.notes.length === 0 ? [] : [`Elements: ${lowerFirst(of.notes.join(' '))}`] };
}

function mapShape(maps: readonly WireFields[]): Shape {
  const byKey = valuesByKey(maps);
  if ([...byKey.keys()].some(isReservedName)) return untyped('It holds BSON values.');
  if (byKey.size > 0 && !isKeyedByData(maps.length, byKey)) return { ...classOf(maps, byKey), notes: [] };
  const of = shapeOf([...byKey.values()].flat());
  const notes = byKey.size === 0 ? ['Always empty in the sample.'] : [`Different keys: ${byKey.size}.`];
  if (byKey.size > 0 && of.notes.length > 0) notes.push(`Values: ${lowerFirst(of.notes.join(' '))}`);
  return { kind: 'record', of, notes };
}

function untyped(note: string): Shape {
  return { kind: 'untyped', notes: [note] };
}

function countsOfTypes(values: readonly WireValue[]): string {
  const counts = new Map<string, number>();
  for (const type of values.map(describeStored)) counts.set(type, (counts.get(type) ?? 0) + 1);
  const sorted = [...counts].sort(([a, left], [b, right]) => right - left || compareText(a, b));
  return sorted.map(([type, count]) => `${type} in ${count}`).join(', ');
}

function lowerFirst(text: string): string {
  return text[0].toLowerCase() + text.slice(1);
}
