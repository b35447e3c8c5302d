import fc from 'fast-check';
import { isReservedName } from '../../../lib/values/resource-path';
import type { WireFields, WireValue } from '../../../lib/values/wire';

/** Names that are special to JavaScript, to models, to field paths or to generated code. */
export const AWKWARD_NAMES = [
  ...'class constructor toJSON toString valueOf hasOwnProperty prototype then get static declare accessor'.split(' '),
  ...'$meta $transforms id ID Id _id storedId first_name firstName first-name FirstName 2fa 0 a.b a[0]'.split(' '),
  ...[
    '*/',
    '/*',
    '//',
    "'",
    '"',
    '`',
    '\\',
    '${x}',
    '\n',
    '\u2028',
    '\ufeff',
    ' ',
    'é',
    'İ',
    'ß',
    '名前',
    '😀',
    '__proto',
  ],
];

const text = fc.oneof(fc.string(), fc.string({ unit: 'binary', maxLength: 8 }));

export const anyName = fc
  .oneof(fc.constantFrom(...AWKWARD_NAMES), fc.stringMatching(/^[a-z]{1,4}(_[a-z]{2}|[A-Z]b)?$/), text)
  .filter((name) => name !== '' && !isReservedName(name));

export const anyId = anyName.filter((id) => !id.includes('/') && id !== '.' && id !== '..');

const finite = fc.double({ noNaN: true, noDefaultInfinity: true }).map((number) => number + 0);
const degrees = (most: number) => fc.double({ min: -most, max: most, noNaN: true }).filter((number) => number !== 0);
const time = fc
  .tuple(fc.date({ min: new Date('0001-01-01Z'), max: new Date('9999-12-31Z'), noInvalidDate: true }), fc.nat(998))
  .map(([date, micros]) => date.toISOString().replace('Z', `${String(micros + 1).padStart(3, '0')}Z`));

/** One arbitrary for each type that is no array or map, spelt as a server answers. References point into `database`. */
export function scalarTypes(database: string): fc.Arbitrary<WireValue>[] {
  return [
    fc.constant({ nullValue: null }),
    fc.boolean().map((booleanValue) => ({ booleanValue })),
    text.map((stringValue) => ({ stringValue })),
    fc.integer().map((integer) => ({ integerValue: String(integer) })),
    fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map((integer) => ({ integerValue: String(integer) })),
    fc.oneof(finite, fc.constantFrom(2, 'NaN', 'Infinity', '-Infinity')).map((doubleValue) => ({ doubleValue })),
    time.map((timestampValue) => ({ timestampValue })),
    fc.uint8Array().map((bytes) => ({ bytesValue: Buffer.from(bytes).toString('base64') })),
    fc.tuple(degrees(90), degrees(180)).map(([latitude, longitude]) => ({ geoPointValue: { latitude, longitude } })),
    fc
      .tuple(fc.constantFrom(database, 'projects/other/databases/(default)'), anyId)
      .map(([target, id]) => ({ referenceValue: `${target}/documents/things/${id}` })),
    fc.array(finite, { minLength: 1, maxLength: 3 }).map((numbers) =>
      mapOf({
        __type__: { stringValue: '__vector__' },
        value: arrayOf(numbers.map((doubleValue) => ({ doubleValue }))),
      }),
    ),
  ];
}

export const mapOf = (fields: WireFields): WireValue => ({ mapValue: Object.keys(fields).length ? { fields } : {} });
export const arrayOf = (values: WireValue[]): WireValue => ({ arrayValue: values.length ? { values } : {} });

/** The fields of any document that the Standard edition stores. */
export function anyFields(database: string, depth = 2): fc.Arbitrary<WireFields> {
  const scalar = fc.oneof(...scalarTypes(database));
  const element = depth === 0 ? scalar : fc.oneof(scalar, anyFields(database, depth - 1).map(mapOf));
  const value = fc.oneof(scalar, element, fc.array(element, { maxLength: 3 }).map(arrayOf));
  return fc.array(fc.tuple(anyName, value), { maxLength: 5 }).map(Object.fromEntries);
}
