import { isNull } from '../../codec/kinds';
import { TypeOrder, typeOrder } from '../../values/ordering';
import type { WireValue } from '../../values/wire';

/** No class has more fields than this, whatever they are called. */
export const MAX_CLASS_FIELDS = 200;

/** Keys that are plainly values: numbers and dates, UUIDs and hashes, e-mail addresses, URLs, and random ids. */
const ID_FORMS = [
  /^[+-]?\d[\d\s.:/TWQZ+_-]*$/,
  /^(?=.*\d)[\da-f-]{16,}$/i,
  /^\S+@\S+\.\S+$/,
  /^https?:\/\//,
  /^(?=(?:.*[A-Z\d]{2}){2})(?=.*[a-z])[A-Za-z\d]{20}(?:[A-Za-z\d]{8})?$/,
];
/** Such as `EUR`, `GB`, `SKU-17` and `en-GB`. */
const CODE = /^(?:[A-Z][A-Z\d]{1,2}|[A-Z]+[_-]?\d+|[a-z]{2,3}[_-][A-Z]{2})$/;
/** Such as `user_17` and `u3`, but also `line1`. */
const NUMBERED = /^[A-Za-z]+[_:-]?\d+$/;

let languages: Intl.DisplayNames | undefined;

/** Whether the keys of some maps are data, such as ids or codes, rather than the names of a class's fields. */
export function isKeyedByData(maps: number, byKey: ReadonlyMap<string, readonly WireValue[]>): boolean {
  const keys = [...byKey.keys()];
  const ids = keys.filter((key) => ID_FORMS.some((form) => form.test(key.slice(0, 200))));
  if (keys.length > MAX_CLASS_FIELDS || ids.length * 2 >= keys.length) return true;

  const values = [...byKey.values()].flat();
  const types = new Set(values.filter((value) => !isNull(value)).map(typeOrder));
  // The share of the maps that an average key is in.
  const presence = values.length / (keys.length * maps);
  if (types.size > 1) return keys.length >= 20 && values.length < keys.length * 1.5 && presence < 0.1;
  if (keys.length >= 2 && keys.every((key) => CODE.test(key))) return true;
  if (keys.length >= 2 && (types.has(TypeOrder.String) || types.has(TypeOrder.Map)) && keys.every(isLanguage))
    return true;
  // Short words may be codes, but are fields if every map has all of them.
  const isShortCode = (key: string): boolean => presence < 1 && /^[a-z]{2,3}$/.test(key);
  if (keys.length >= 5 && keys.every((key) => NUMBERED.test(key) || isShortCode(key))) return true;
  const neverRepeats = maps >= 3 && keys.length >= 3 && values.length === keys.length && presence <= 1 / 3;
  // A key that most maps have is a field, however rare the others are.
  const hasFixedKey = [...byKey.values()].some(({ length }) => length > maps * 0.9);
  return neverRepeats || (keys.length >= 8 && presence < 0.34 && !hasFixedKey);
}

function isLanguage(key: string): boolean {
  // These are languages too, but far more often fields.
  if (!/^[a-z]{2,3}$/.test(key) || ['id', 'to', 'no', 'os', 'lat', 'min', 'new', 'alt', 'sum'].includes(key))
    return false;
  languages ??= new Intl.DisplayNames('en', { type: 'language', fallback: 'none' });
  return languages.of(key) !== undefined;
}
