import { parseTimestamp } from './timestamp';
import type { WireValue } from './wire';

/** Text that is equal for two values exactly where `sameValue` holds, for finding one among many without a search. */
export function valueKey(wire: WireValue): string {
  if (wire.stringValue !== undefined) return JSON.stringify(wire.stringValue);
  if (wire.integerValue !== undefined) return `i${wire.integerValue}`;
  if (wire.doubleValue !== undefined) return `d${Number(wire.doubleValue)}`;
  if (wire.timestampValue !== undefined) return `t${parseTimestamp(wire.timestampValue)?.toString()}`;
  if (wire.bytesValue !== undefined) return `b${Buffer.from(wire.bytesValue, 'base64').toString('hex')}`;
  if (wire.referenceValue !== undefined) return `r${JSON.stringify(wire.referenceValue)}`;
  if (wire.geoPointValue) return `g${wire.geoPointValue.latitude ?? 0} ${wire.geoPointValue.longitude ?? 0}`;
  if (wire.arrayValue) return `[${(wire.arrayValue.values ?? []).map(valueKey).join()}]`;
  if (!wire.mapValue) return String(wire.booleanValue ?? null);
  const entries = Object.entries(wire.mapValue.fields ?? {});
  return `{${entries
    .map(([key, value]) => `${JSON.stringify(key)}:${valueKey(value)}`)
    .sort()
    .join()}}`;
}

/** The places in a list at which each key stands. Each place is given out once, the first one first. */
export class Places {
  /** Last place first, so that taking one is a `pop`. */
  readonly #byKey = new Map<string, number[]>();

  /** Places without a key are left out. Those in `taken`, which several of these may share, are not given out. */
  constructor(
    keys: readonly (string | undefined)[],
    private readonly taken = new Set<number>(),
  ) {
    for (let place = keys.length - 1; place >= 0; place--) {
      const key = keys[place];
      if (key !== undefined) (this.#byKey.get(key) ?? this.#byKey.set(key, []).get(key))?.push(place);
    }
  }

  take(key: string | undefined): number | undefined {
    const places = key === undefined ? undefined : this.#byKey.get(key);
    let place = places?.pop();
    while (place !== undefined && this.taken.has(place)) place = places?.pop();
    if (place !== undefined) this.taken.add(place);
    return place;
  }
}
