// Values as text: for `string()`, and for messages.
import { formatFieldPath } from '../../../values/field-path';
import { formatTimestamp } from '../../store/clock';
import { fail } from './failure';
import { NANOS_PER_SECOND, Path, typeOf, type Instant, type Value } from './value';

const MAX_SHOWN_ITEMS = 12;
const MAX_SHOWN_CHARACTERS = 100;

/** What `string()` gives. */
export function toText(value: Value): string {
  if (typeof value === 'number') return floatText(value);
  if (value === null || typeof value !== 'object') return String(value);
  if (value instanceof Path) return `/${value.segments.join('/')}`;
  return fail(`Cannot turn ${aType(value)} into a string.`);
}

/** A value's type with its article: "an int". */
export function aType(value: Value): string {
  const type = typeOf(value);
  return type === 'null' || type === 'bytes' ? type : `${type === 'int' ? 'an' : 'a'} ${type}`;
}

/** A short form for messages. A map shows only its keys, so that a denial does not print whole documents. */
export function describe(value: Value, depth = 0): string {
  const list = (items: readonly Value[]): string => {
    const shown = items.slice(0, depth > 1 ? 0 : MAX_SHOWN_ITEMS).map((item) => describe(item, depth + 1));
    return `[${[...shown, ...(shown.length < items.length ? ['...'] : [])].join(', ')}]`;
  };
  if (typeof value === 'string') return JSON.stringify(shorten(value));
  if (value === null || typeof value !== 'object') return toText(value);
  if (Array.isArray(value)) return list(value);
  if (value instanceof Map) return value.size === 0 ? '{}' : `a map with the keys ${list([...value.keys()].sort())}`;
  if (Buffer.isBuffer(value)) return `bytes ${shorten(value.toString('hex'))}`;
  switch (value.type) {
    case 'path':
      return shorten(toText(value), MAX_SHOWN_CHARACTERS * 3);
    case 'timestamp':
      return instantText(value);
    case 'duration':
      return `${Number(value.nanos) / 1e9}s`;
    case 'latlng':
      return `latlng(${value.latitude}, ${value.longitude})`;
    case 'set':
      return `the set ${list([...value.members.values()])}`;
    case 'constraint':
      return `any value that the filters on ${formatFieldPath(value.field)} let through`;
    default:
      return aType(value);
  }
}

export function instantText({ nanos }: Instant): string {
  const fraction = floorMod(nanos, NANOS_PER_SECOND);
  return formatTimestamp({ seconds: Number((nanos - fraction) / NANOS_PER_SECOND), nanoseconds: Number(fraction) });
}

/** The remainder that is never negative, as times before 1970 need. */
export function floorMod(value: bigint, unit: bigint): bigint {
  return ((value % unit) + unit) % unit;
}

function shorten(text: string, length = MAX_SHOWN_CHARACTERS): string {
  return text.length > length ? `${text.slice(0, length).toWellFormed()}...` : text;
}

/** A float as Firestore's Java prints it: `2.0`, `1.0E7`. */
function floatText(float: number): string {
  if (!Number.isFinite(float)) return String(float);
  if (float === 0) return Object.is(float, -0) ? '-0.0' : '0.0';
  const isPlain = Math.abs(float) >= 1e-3 && Math.abs(float) < 1e7;
  const [digits, exponent] = (isPlain ? String(float) : float.toExponential()).split('e');
  return `${digits.includes('.') ? digits : `${digits}.0`}${isPlain ? '' : `E${Number(exponent)}`}`;
}
