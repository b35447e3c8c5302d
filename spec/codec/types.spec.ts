import {
  Collection,
  DecodeError,
  Double,
  EncodeError,
  Field,
  GeoPoint,
  Integer,
  Model,
  Ref,
  Timestamp,
  Vector,
  defineCodec,
  enumOf,
  mapOf,
  recordOf,
  setOf,
} from 'kindling-odm';
import { DATABASE, dbl, failure, int, list, map, nil, str, time, useCannedServer } from '../support/canned';
import { Status, Tag, hexColor, red } from '../support/models';

const canned = useCannedServer();

function repositoryOf(options) {
  @Collection('c')
  class Holder extends Model {
    @Field(options) v: any;
  }
  return canned.db.repository(Holder);
}

const typed = (type) => ({ type: () => type });
const tag = Object.assign(new Tag(), { title: 'a', color: red });
const storedTag = map({ title: str('a'), color: str('#ff0000') });
const storedVector = map({ __type__: str('__vector__'), value: list(dbl(1), dbl(0.5)) });
const instant = defineCodec<string, Timestamp>({ type: () => Timestamp, encode: Timestamp.parse, decode: String });

enum Level {
  Low,
  High,
}

test.each<[string, object, unknown, object]>([
  ['String', typed(String), 'é😀', str('é😀')],
  ['text that looks like a date', {}, '2030-01-01', str('2030-01-01')],
  ['text that looks like a number', {}, 'Gate 4', str('Gate 4')],
  ['Boolean', typed(Boolean), false, { booleanValue: false }],
  ['a whole Number', typed(Number), 4, int(4)],
  ['a fraction', typed(Number), 4.5, dbl(4.5)],
  ['a whole Number past 2^53', typed(Number), 1e20, dbl(1e20)],
  ['NaN', typed(Number), NaN, dbl('NaN')],
  ['-Infinity', {}, -Infinity, dbl('-Infinity')],
  ['Integer', typed(Integer), -3, int(-3)],
  ['a whole Double', typed(Double), 4, dbl(4)],
  ['BigInt', typed(BigInt), 9007199254740993n, int(9007199254740993n)],
  ['Date', typed(Date), new Date(-1), time('1969-12-31T23:59:59.999Z')],
  ['Timestamp', typed(Timestamp), new Timestamp(7, 450_000), time('1970-01-01T00:00:07.000450Z')],
  ['Uint8Array', typed(Uint8Array), new Uint8Array([0, 255, 254]).subarray(1), { bytesValue: '//4=' }],
  ['Buffer', typed(Buffer), Buffer.from('hi'), { bytesValue: 'aGk=' }],
  ['URL', typed(URL), new URL('https://example.com/a?b'), str('https://example.com/a?b')],
  ['GeoPoint', typed(GeoPoint), new GeoPoint(0, -2.5), { geoPointValue: { latitude: 0, longitude: -2.5 } }],
  ['Ref', typed(Ref), new Ref('a/b', DATABASE), { referenceValue: `${DATABASE}/documents/a/b` }],
  [
    'a foreign Ref',
    typed(Ref),
    new Ref('a/b', 'projects/x/databases/y'),
    { referenceValue: 'projects/x/databases/y/documents/a/b' },
  ],
  ['Vector', typed(Vector), new Vector([1, 0.5]), storedVector],
  ['a class', typed(Tag), tag, storedTag],
  ['[class]', typed([Tag]), [tag], list(storedTag)],
  ['setOf', typed(setOf(String)), new Set(['b', 'a']), list(str('b'), str('a'))],
  ['recordOf', typed(recordOf(Tag)), { 'a.b': tag }, map({ 'a.b': storedTag })],
  ['mapOf', typed(mapOf([Integer])), new Map([['k', [1]]]), map({ k: list(int(1)) })],
  ['a codec', { codec: hexColor }, red, str('#ff0000')],
  ['[codec]', typed([hexColor]), [red], list(str('#ff0000'))],
  ['a codec with a stored type', typed(instant), '1970-01-01T00:00:07.000450Z', time('1970-01-01T00:00:07.000450Z')],
  ['a string enum', { enum: Status }, Status.Draft, str('draft')],
  ['a numeric enum', { enum: Level }, Level.Low, int(0)],
  ['a list of literals', { enum: ['s', 2] }, 2, int(2)],
  ['an array of an enum', { enum: Level, type: () => [Number] }, [Level.High], list(int(1))],
  ['an enum with stored values', { codec: enumOf(Level, { values: { High: 'h' } }) }, Level.High, str('h')],
  [
    'untyped, at every depth',
    {},
    { rounds: [{ score: 8, at: new Date(0), none: null }] },
    map({ rounds: list(map({ score: int(8), at: time('1970-01-01T00:00:00.000Z'), none: nil })) }),
  ],
  ['untyped null', {}, null, nil],
  ['an untyped vector', {}, new Vector([1, 0.5]), storedVector],
  ['an array in a map in an array', {}, [{ cells: [1] }], list(map({ cells: list(int(1)) }))],
])('%s maps both ways', async (_name, options, value, stored) => {
  const repository = repositoryOf(options);
  await repository.set('a', { v: value });
  expect(canned.lastWrite().update.fields).toEqual({ v: stored });
  canned.documents['c/a'] = { v: stored };
  const { v } = await repository.getOrFail('a');
  expect(v).toEqual(value);
  expect(v?.constructor.name).toBe((value as object)?.constructor.name);
});

test.each<[string, object, object, unknown]>([
  ['a double in a Number field', typed(Number), dbl(4), 4],
  ['an integer in a Double field', typed(Double), int(4), 4],
  ['an empty array', typed([String]), { arrayValue: {} }, []],
  ['an empty map', {}, { mapValue: {} }, {}],
  ['a geopoint without its zeros', typed(GeoPoint), { geoPointValue: {} }, new GeoPoint(0, 0)],
  ['an untyped integer past 2^53', {}, int(2n ** 60n), 2n ** 60n],
  ['an unknown enum value', { codec: enumOf(Status, { fallback: Status.Unknown }) }, str('new'), Status.Unknown],
])('reads %s', async (_name, options, stored, value) => {
  canned.documents['c/a'] = { v: stored };
  expect((await repositoryOf(options).getOrFail('a')).v).toEqual(value);
});

test.each<[object, object | undefined, string, string, RegExp]>([
  [typed(Number), str('4'), 'typeMismatch', 'v', /expected a number, found a string/],
  [typed(Date), str('2030-01-01T00:00:00Z'), 'typeMismatch', 'v', /expected a timestamp/],
  [typed(Tag), storedVector, 'typeMismatch', 'v', /found a vector/],
  [{ enum: Status }, int(1), 'typeMismatch', 'v', /"draft"/],
  [typed(String), nil, 'valueNotFound', 'v', /found null/],
  [typed([String]), list(str('a'), nil), 'valueNotFound', 'v[1]', /found null/],
  [typed(String), undefined, 'keyNotFound', 'v', /"v" is missing/],
  [typed(recordOf(Tag)), map({ 'a.b': map({}) }), 'keyNotFound', 'v.`a.b`.title', /missing/],
  [typed(Number), int(9007199254740993n), 'dataCorrupted', 'v', /9007199254740993.*BigInt/],
  [typed(Integer), dbl(1.5), 'dataCorrupted', 'v', /whole number/],
  [typed(URL), str('no url'), 'dataCorrupted', 'v', /URL/],
  [{ enum: Level }, int(7), 'dataCorrupted', 'v', /one of 0, 1, found 7/],
  [
    typed([Tag]),
    list(storedTag, map({ title: str('b'), color: str('red') })),
    'dataCorrupted',
    'v[1].color',
    /not a hex colour/,
  ],
])('a misfit is a DecodeError with its kind and place (%#)', async (options, stored, kind, path, message) => {
  canned.documents['c/a'] = { v: stored };
  const error = await failure(repositoryOf(options).get('a'));
  expect(error).toBeInstanceOf(DecodeError);
  expect(error).toMatchObject({ kind, path, document: 'c/a', message: expect.stringMatching(message) });
});

const nest = (depth: number) => (depth === 0 ? 1 : { a: nest(depth - 1) });
const cycle: any = { left: {} };
cycle.left.back = cycle.left.again = cycle;

test.each<[string, object, unknown, string, RegExp]>([
  ['a wrong type', typed(Number), '4', 'v', /expected a number, found a string/],
  ['a fraction in an Integer', typed(Integer), 1.5, 'v', /whole number/],
  ['a bigint past 64 bits', typed(BigInt), 2n ** 63n, 'v', /64 bits/],
  ['an invalid date', typed(Date), new Date(NaN), 'v', /invalid Date/],
  ['the year 10000', {}, new Date('+010000-01-01T00:00:00Z'), 'v', /years 1 to 9999/],
  ['half a surrogate pair', typed(String), '😀'.slice(0, 1), 'v', /surrogate/],
  ['a stranger to an enum', { enum: Status }, 'Draft', 'v', /one of "draft"/],
  ['a nested array', {}, { grid: [[1]] }, 'v.grid[0]', /array directly in an array/],
  ['a hole in an array', {}, [1, undefined], 'v[1]', /undefined/],
  ['a cycle', {}, cycle, 'v.left.again', /cycle/],
  ['nesting past 20', {}, nest(21), `v${'.a'.repeat(20)}`, /20 deep/],
  ['a reserved name', {}, { __x__: 1 }, 'v.__x__', /reserved/],
  ['__proto__', typed(recordOf(Number)), JSON.parse('{"__proto__": 1}'), 'v.__proto__', /reserved/],
  ['an empty key', {}, { '': 1 }, 'v.``', /empty/],
  ['a key that is no string', typed(mapOf(Number)), new Map([[1, 1]]), 'v', /keys must be strings/],
  ['an untyped instance', {}, { at: red }, 'v.at', /Color would not come back.*add `type`/],
  ['an untyped Map', {}, new Map(), 'v', /add `type`/],
  ['an untyped Timestamp', {}, Timestamp.now(), 'v', /add `type`/],
  ['an untyped small bigint', {}, 5n, 'v', /add `type`/],
  ['a function', {}, () => 1, 'v', /a function/],
  ['a codec that gives null', { codec: { encode: () => null, decode: String } }, 1, 'v', /gave null/],
  ['too large a document', typed(String), 'é'.repeat(530_000), '', /1048576/],
])('%s is refused before sending', async (_name, options, value, path, message) => {
  const error = await failure(repositoryOf(options).create({ v: value }));
  expect(error).toBeInstanceOf(EncodeError);
  expect(error).toMatchObject({ path, message: expect.stringMatching(message) });
  expect(canned.requests).toEqual([]);
});

test('maps may nest 20 deep', async () => {
  await repositoryOf({}).create({ v: nest(20) });
  expect(canned.requests).toHaveLength(1);
});

test('keys that objects inherit are keys like any other', async () => {
  canned.documents['c/a'] = JSON.parse(
    `{"v": {"mapValue": {"fields": {"__proto__": ${JSON.stringify(map({ hacked: int(1) }))}, "constructor": {"integerValue": "2"}}}}}`,
  );
  const repository = repositoryOf({});
  const model = await repository.getOrFail('a');
  expect(Object.entries(model.v)).toEqual([
    ['__proto__', { hacked: 1 }],
    ['constructor', 2],
  ]);
  expect([model.v.hacked, ({} as any).hacked]).toEqual([undefined, undefined]);
  model.v.toString = 3;
  await repository.save(model);
  expect(canned.lastWrite().updateMask.fieldPaths).toEqual(['v.toString']);
});

test.each([
  ['typed', typed([Number])],
  ['untyped', {}],
])('an untouched whole double in a %s array stays a double', async (_name, options) => {
  canned.documents['c/a'] = { v: list(dbl(1), int(1), dbl(2)) };
  const repository = repositoryOf(options);
  const model = await repository.getOrFail('a');
  expect(model.$changes().updated).toEqual([]);
  model.v.unshift(3);
  await repository.save(model);
  expect(canned.lastWrite().update.fields.v).toEqual(list(int(3), dbl(1), int(1), dbl(2)));
});
