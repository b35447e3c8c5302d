// Stored documents and token claims, as rules see them.
import { isVectorValue, vectorElements } from '../../../values/fields';
import { compareText } from '../../../values/ordering';
import { Timestamp } from '../../../values/timestamp';
import type { WireFields, WireValue } from '../../../values/wire';
import { isObject } from '../../request/proto-json';
import type { StoredDocument } from '../../store/document';
import { Instant, LatLng, mapOf, NANOS_PER_SECOND, Path, Vector, type Value, type ValueMap } from './value';

/** The value of `resource`, `request.resource` and `get()`. */
export function resourceOf(document: StoredDocument | undefined): ValueMap | null {
  if (!document) return null;
  const path = pathOf(document.name);
  return mapOf({ data: fromFields(document.fields), id: path.segments.at(-1)!, __name__: path });
}

/** A full name as a path that starts at `/databases`. */
export function pathOf(name: string): Path {
  return new Path(name.split('/').slice(2));
}

export function fromWire(value: WireValue): Value {
  if (value.stringValue !== undefined) return value.stringValue;
  if (value.booleanValue !== undefined) return value.booleanValue;
  if (value.integerValue !== undefined) return BigInt(value.integerValue);
  if (value.doubleValue !== undefined) return Number(value.doubleValue);
  if (value.timestampValue !== undefined) return instantOf(Timestamp.parse(value.timestampValue));
  if (value.bytesValue !== undefined) return Buffer.from(value.bytesValue, 'base64');
  if (value.referenceValue !== undefined) return pathOf(value.referenceValue);
  if (value.geoPointValue) return new LatLng(value.geoPointValue.latitude ?? 0, value.geoPointValue.longitude ?? 0);
  if (value.arrayValue) return (value.arrayValue.values ?? []).map(fromWire);
  if (isVectorValue(value)) return new Vector(vectorElements(value).map((element) => Number(fromWire(element))));
  return value.mapValue ? fromFields(value.mapValue.fields ?? {}) : null;
}

export function instantOf({ seconds, nanoseconds }: Timestamp): Instant {
  return new Instant(BigInt(seconds) * NANOS_PER_SECOND + BigInt(nanoseconds));
}

/** A claim of a token. Whole numbers are ints. */
export function fromJson(json: unknown): Value {
  if (typeof json === 'number') return Number.isInteger(json) && Math.abs(json) < 2 ** 63 ? BigInt(json) : json;
  if (Array.isArray(json)) return json.map(fromJson);
  if (isObject(json)) return new Map(Object.entries(json).map(([key, inner]) => [key, fromJson(inner)]));
  return json as string | boolean | null;
}

function fromFields(fields: WireFields): ValueMap {
  // Sorted, so that `values()` does not depend on the order in which the fields were written.
  const keys = Object.keys(fields).sort(compareText);
  return new Map(keys.map((key) => [key, fromWire(fields[key])]));
}
