// Each type's values as text that the user reads and edits. The type is always given, never guessed from the text.
import { doubleValue, vectorElements } from '../../../values/fields';
import { fullName, splitName } from '../../../values/resource-path';
import type { WireValue } from '../../../values/wire';
import { typeOf, type ValueType } from '../value-type';

export type ScalarType = Exclude<ValueType, 'map' | 'array'>;

interface TextForm {
  /** Completes "it must be". */
  expected: string;
  example: string;
  format(value: WireValue, database: string): string;
  /** Undefined if the text is no value of the type. */
  parse(text: string, database: string): WireValue | undefined;
}

const DECIMAL = /^[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?$/i;
const TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d{1,6})?(?:Z|[-+]\d\d:\d\d)$/;
const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;

function finiteNumbers(text: string): number[] | undefined {
  const parts = text.split(',').map((part) => part.trim());
  return parts.every((part) => DECIMAL.test(part) && Number.isFinite(Number(part))) ? parts.map(Number) : undefined;
}

export const TEXT_FORMS: Record<ScalarType, TextForm> = {
  string: {
    expected: 'text',
    example: '',
    format: (value) => value.stringValue!,
    parse: (stringValue) => ({ stringValue }),
  },
  integer: {
    expected: 'a whole number of at most 64 bits',
    example: '42',
    format: (value) => String(value.integerValue),
    parse: (text) =>
      /^-?\d+$/.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text)
        ? { integerValue: String(BigInt(text)) }
        : undefined,
  },
  double: {
    expected: 'a number, NaN, Infinity or -Infinity',
    example: '4.5',
    format: (value) => String(value.doubleValue).replace(/^-?\d+$/, '$&.0'),
    parse: (text) =>
      /^(?:NaN|-?Infinity)$/.test(text) || finiteNumbers(text)?.length === 1 ? doubleValue(Number(text)) : undefined,
  },
  boolean: {
    expected: 'true or false',
    example: 'true',
    format: (value) => String(value.booleanValue),
    parse: (text) => (text === 'true' || text === 'false' ? { booleanValue: text === 'true' } : undefined),
  },
  null: { expected: 'null', example: '', format: () => 'null', parse: () => ({ nullValue: null }) },
  timestamp: {
    expected: 'a time such as 2030-01-31T09:30:00Z, with six decimals at most',
    example: '2030-01-31T09:30:00Z',
    format: (value) => value.timestampValue!,
    parse: (timestampValue) => (TIME.test(timestampValue) ? { timestampValue } : undefined),
  },
  reference: {
    expected: "a document's path",
    example: 'books/dune',
    format({ referenceValue = '' }, database) {
      const target = splitName(referenceValue);
      return target?.database === database ? target.path : referenceValue;
    },
    // A path has an even number of ids, and a full name has five more.
    parse(text, database) {
      if (text.split('/').length % 2 === 0) return { referenceValue: fullName(database, text) };
      return splitName(text) && { referenceValue: text };
    },
  },
  geopoint: {
    expected: 'a latitude and a longitude, with a comma between',
    example: '51.5, -0.12',
    format: ({ geoPointValue }) => `${geoPointValue!.latitude ?? 0}, ${geoPointValue!.longitude ?? 0}`,
    parse(text) {
      const degrees = finiteNumbers(text);
      return degrees?.length === 2 ? { geoPointValue: { latitude: degrees[0], longitude: degrees[1] } } : undefined;
    },
  },
  bytes: {
    expected: 'base64',
    example: 'aGVsbG8=',
    format: (value) => value.bytesValue!,
    parse: (bytesValue) => (BASE64.test(bytesValue) && bytesValue.length % 4 === 0 ? { bytesValue } : undefined),
  },
  vector: {
    expected: 'numbers with commas between',
    example: '0.1, 0.2, 0.3',
    format: (value) =>
      vectorElements(value)
        .map((element) => element.doubleValue)
        .join(', '),
    parse(text) {
      const values = finiteNumbers(text)?.map(doubleValue);
      const __type__ = { stringValue: '__vector__' };
      return values && { mapValue: { fields: { __type__, value: { arrayValue: { values } } } } };
    },
  },
};

export function isScalarType(type: ValueType): type is ScalarType {
  return type !== 'map' && type !== 'array';
}

/** A value's text. A map or an array has none. */
export function textOf(value: WireValue, database: string): string {
  const type = typeOf(value);
  return isScalarType(type) ? TEXT_FORMS[type].format(value, database) : '';
}

/** Throws if the text is no value of the type. `place` names the field in the error. */
export function parseScalar(type: ScalarType, text: string, database: string, place: string): WireValue {
  // Spaces belong to a string, and may belong to an id.
  const value = TEXT_FORMS[type].parse(type === 'string' || type === 'reference' ? text : text.trim(), database);
  if (value) return value;
  throw new Error(`${place} has the type ${type}, so it must be ${TEXT_FORMS[type].expected}.`);
}
