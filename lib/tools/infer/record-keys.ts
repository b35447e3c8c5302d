import { isNull } from '../../codec/kinds';
import { TypeOrder, typeOrder } from '../../values/ordering';
import type { WireValue } from '../../values/wire';

/** No class has more fields than this, whatever they are called. */
export const MAX_CLASS_FIELDS = 200;

const EMAIL = /^\S+@\S+\.\S+$/;
/** Keys that are plainly values: numbers and dates, UUIDs and hashes, ULIDs, addresses, hosts, and Firebase's ids. */
const ID_FORMS = [
  /^[+-]?\d[\d\s.:/TWQZ+_-]*$/,
  /^(?=.*\d)[\da-f-]{16,}$/i,
  /^[0-7][\dA-Z]{25}$/,
  EMAIL,
  /^https?:\/\//,
  /^(?:[\da-z-]+\.)+(?:com|org|net|edu|gov|io)$/,
  /^-[\w-]{19}$/,
  /^(?=(?:.*[A-Z\d]{2}){2})(?=.*[a-z])[A-Za-z\d]{20}(?:[A-Za-z\d]{8})?$/,
];
/** Such as `EUR`, `GB`, `SKU-17` and `en-GB`. */
const CODE = /^(?:[A-Z][A-Z\d]{1,2}|[A-Z]+[_-]?\d+|[a-z]{2,3}[_-][A-Z]{2})$/;
/** Such as `user_17` and `u3`, but also `line1`. */
const NUMBERED = /^[A-Za-z]+[_:-]?\d+$/;

/** Only the start of a key is looked at, which keeps the patterns quick. */
const MAX_KEY_LENGTH = 200;

let languages: Intl.DisplayNames | undefined;

/** Whether a key, or a collection's id, is plainly a value rather than a name. */
export function isValueLike(key: string): boolean {
  const start = key.slice(0, MAX_KEY_LENGTH);
  return ID_FORMS.some((form) => form.test(start)) || holdsRandomText(start, 14);
}

/** Whether the keys of some maps are data, such as ids or codes, rather than the names of a class's fields. */
export function isKeyedByData(maps: number, byKey: ReadonlyMap<string, readonly WireValue[]>): boolean {
  const keys = [...byKey.keys()];
  if (keys.length > MAX_CLASS_FIELDS || keys.filter(isValueLike).length * 2 >= keys.length) return true;
  // As a field, even one such key would put a person's address or id into the file.
  if (keys.some((key) => EMAIL.test(key.slice(0, MAX_KEY_LENGTH)) || holdsRandomText(key, 20))) return true;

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

/** Random text falls into far more pieces than a camel-cased name, and has more runs of capitals and digits. */
function holdsRandomText(key: string, minLength: number): boolean {
  return key.split(/[^A-Za-z\d]/).some((text) => {
    if (text.length < minLength) return false;
    const pieces = text.match(/[A-Z]?[a-z]+|[A-Z\d]/g)!;
    return pieces.length * 2 >= text.length && text.match(/[A-Z\d]+|[a-z]+/g)!.length * 2 >= text.length;
  });
}

function isLanguage(key: string): boolean {
  // These are languages too, but far more often fields.
  if (!/^[a-z]{2,3}$/.test(key) || ['id', 'to', 'no', 'os', 'lat', 'min', 'new', 'alt', 'sum'].includes(key))
    return false;
  languages ??= new Intl.DisplayNames('en', { type: 'language', fallback: 'none' });
  return languages.of(key) !== undefined;
}
