// Conversions to numbers, the `math` namespace, and points on the globe.
import { MAX_INT64, MIN_INT64 } from '../../request/proto-json';
import { fail } from '../values/failure';
import { describe } from '../values/text';
import { checkedInt, LatLng } from '../values/value';
import { builtin, type Builtin, type Builtins } from './builtin';

const EARTH_RADIUS_METRES = 6_371_009;
const INT_TEXT = /^[+-]?0*\d{1,19}$/;
const FLOAT_TEXT = /^[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?|Infinity|NaN)$/;

export const NUMBER_CONVERSIONS: Builtins = {
  int: builtin(['int or float or string'], (value) => {
    if (typeof value !== 'string') return typeof value === 'bigint' ? value : truncate(value);
    return INT_TEXT.test(value) ? checkedInt(BigInt(value)) : fail(`${describe(value)} is not an int.`);
  }),
  float: builtin(['int or float or string'], (value) =>
    typeof value !== 'string' || FLOAT_TEXT.test(value.trim())
      ? Number(value)
      : fail(`${describe(value)} is not a float.`),
  ),
};

export const MATH: Builtins = {
  // As in Java, the smallest int is its own absolute value.
  abs: builtin(['int or float'], (x) => (typeof x === 'number' ? Math.abs(x) : BigInt.asIntN(64, x < 0n ? -x : x))),
  ceil: ofFloat(Math.ceil),
  floor: ofFloat(Math.floor),
  round: builtin(['int or float'], (x) => (typeof x === 'bigint' ? x : truncate(Math.round(x)))),
  sqrt: ofFloat(Math.sqrt),
  pow: builtin(['int or float', 'int or float'], (base, exponent) => Number(base) ** Number(exponent)),
  isNaN: ofFloat(Number.isNaN),
};

export const LATLNG: Builtins = {
  value: builtin(['int or float', 'int or float'], (...degrees) => {
    const [latitude, longitude] = degrees.map(Number);
    if (Math.abs(latitude) <= 90 && Math.abs(longitude) <= 180) return new LatLng(latitude, longitude);
    return fail(`A latitude lies within ±90 and a longitude within ±180, unlike ${latitude} and ${longitude}.`);
  }),
};

export const LATLNG_METHODS: Builtins = {
  latitude: builtin(['latlng'], (point) => point.latitude),
  longitude: builtin(['latlng'], (point) => point.longitude),
  distance: builtin(['latlng', 'latlng'], (from, to) => {
    const radians = (degrees: number): number => (degrees * Math.PI) / 180;
    const haversine = (degrees: number): number => Math.sin(radians(degrees) / 2) ** 2;
    const across = Math.cos(radians(from.latitude)) * Math.cos(radians(to.latitude));
    const sum = haversine(to.latitude - from.latitude) + across * haversine(to.longitude - from.longitude);
    return 2 * EARTH_RADIUS_METRES * Math.asin(Math.sqrt(Math.min(1, sum)));
  }),
};

function ofFloat(run: (x: number) => number | boolean): Builtin {
  return builtin(['int or float'], (x) => run(Number(x)));
}

/** As Java casts: towards zero, NaN to 0, and what is too large to the nearest int. */
function truncate(float: number): bigint {
  if (Number.isNaN(float)) return 0n;
  return float >= MAX_INT64 ? MAX_INT64 : float <= MIN_INT64 ? MIN_INT64 : BigInt(Math.trunc(float));
}
