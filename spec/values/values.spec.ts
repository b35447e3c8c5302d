import fc from 'fast-check';
import { EncodeError, GeoPoint, QueryError, Ref, Timestamp, Vector, fieldPath } from 'kindling-odm';
import { splitFieldPath } from '../../lib/values/field-path';
import { compareNames, compareText, compareValues } from '../../lib/values/ordering';
import { dbl, int, list, map, nil, str, time } from '../support/canned';

describe('Timestamp', () => {
  test.each([
    ['1970-01-01T00:00:00Z', 0, 0, '1970-01-01T00:00:00.000Z'],
    ['1969-12-31T23:59:59.5Z', -1, 500_000_000, '1969-12-31T23:59:59.500Z'],
    ['1970-01-01T01:00:07.000450+01:00', 7, 450_000, '1970-01-01T00:00:07.000450Z'],
    ['0001-01-01T00:00:00.000000001Z', -62135596800, 1, '0001-01-01T00:00:00.000000001Z'],
  ])('reads and prints %s', (text, seconds, nanoseconds, printed) => {
    expect(Timestamp.parse(text)).toEqual(new Timestamp(seconds, nanoseconds));
    expect(JSON.stringify(Timestamp.parse(text))).toBe(`"${printed}"`);
  });

  test.each([
    '2030-01-01',
    '2030-02-30T00:00:00Z',
    '2030-13-01T00:00:00Z',
    '2030-01-01T00:00:00',
    '0000-01-01T00:00:00Z',
  ])('refuses %s', (text) => expect(() => Timestamp.parse(text)).toThrow(EncodeError));

  test('orders with < and >, whatever its decimals', () => {
    const [early, late] = [new Timestamp(7, 0), new Timestamp(7, 450_000)];
    expect([early < late, early > late]).toEqual([true, false]);
  });

  test('keeps every millisecond of every storable date', () => {
    const dates = fc.date({
      min: new Date('0001-01-01T00:00:00Z'),
      max: new Date('9999-12-31T23:59:59Z'),
      noInvalidDate: true,
    });
    fc.assert(
      fc.property(dates, (date) => expect(Timestamp.parse(String(Timestamp.fromDate(date))).toDate()).toEqual(date)),
      { seed: 1 },
    );
  });
});

test.each<[string, () => unknown]>([
  ['an invalid date', () => Timestamp.fromDate(new Date(NaN))],
  ['nanoseconds past a second', () => new Timestamp(0, 1e9)],
  ['a latitude of 91', () => new GeoPoint(91, 0)],
  ['a missing longitude', () => new GeoPoint(1, undefined as never)],
  ['an empty vector', () => new Vector([])],
  ['NaN in a vector', () => new Vector([NaN])],
  ['a reference to a collection', () => new Ref('books')],
])('%s is refused', (_name, make) => expect(make).toThrow(EncodeError));

describe('field paths', () => {
  test('quote what is not an identifier', () => {
    expect(fieldPath('scores', 'a.b@c.d', '2', 'x`\\')).toBe('scores.`a.b@c.d`.`2`.`x\\`\\\\`');
    expect(() => fieldPath('a', '')).toThrow(QueryError);
  });

  test('survive a round trip', () => {
    const name = fc.string({
      unit: fc.constantFrom('a', '.', '`', '\\', '*', 'é', '😀', '1', ' ', '\n'),
      minLength: 1,
    });
    fc.assert(
      fc.property(fc.array(name, { minLength: 1 }), (path) => expect(splitFieldPath(fieldPath(...path))).toEqual(path)),
      { seed: 2, numRuns: 500 },
    );
  });

  test.each(['', 'a.', '.a', 'a..b', '`a', '`a`b', '``', 'a[0]', 'a*'])('%j is malformed', (text) =>
    expect(splitFieldPath(text, true)).toBeUndefined(),
  );
});

describe('ordering', () => {
  test('follows Firestore across and within types', () => {
    const vector = (...values) => map({ __type__: str('__vector__'), value: list(...values.map(dbl)) });
    const ascending = [
      ...[nil, { booleanValue: false }, { booleanValue: true }, dbl('NaN'), dbl('-Infinity'), int(1), dbl(1.5)],
      ...[dbl(2 ** 53), int(2n ** 53n + 1n), time('2030-01-01T00:00:00Z'), time('2030-01-01T00:00:00.000001Z')],
      ...[str(''), str('\uffff'), str('😀'), { bytesValue: 'AA==' }, { bytesValue: '/w==' }, { referenceValue: 'c/a' }],
      ...[
        { geoPointValue: {} },
        { geoPointValue: { latitude: 1 } },
        list(),
        list(int(1)),
        list(int(1), nil),
        list(int(2)),
      ],
      ...[vector(9), vector(1, 1), map({}), map({ a: int(2) }), map({ b: int(1) })],
    ];
    for (const [i, a] of ascending.entries()) {
      expect(ascending.map((b) => compareValues(a, b) + 0)).toEqual(ascending.map((_, j) => Math.sign(i - j)));
    }
  });

  test('sorts text by its UTF-8 bytes', () => {
    const text = fc.string({ unit: 'binary', maxLength: 3 });
    fc.assert(
      fc.property(text, text, (a, b) => compareText(a, b) === Buffer.compare(Buffer.from(a), Buffer.from(b))),
      { seed: 3, numRuns: 2000 },
    );
  });

  test('sorts names id by id, numeric ids first', () => {
    const names = ['c/__id-2__', 'c/__id9__', 'c/__id10__', 'c/A', 'c/a', 'c/a/d/x', 'c/a!', 'c!/a'];
    expect(names.toReversed().sort(compareNames)).toEqual(names);
  });
});
