import fc from 'fast-check';
import { ResultParser } from '../../../lib/rest/reads/result-parser';

const TIME = '2030-01-01T00:00:00.000001Z';
const text = fc.oneof(
  fc.string(),
  fc.string({ unit: 'binary' }),
  fc.constantFrom('"}', '\\', '"readTime":"x"}', 'é'.repeat(20)),
);
const name = fc.oneof(
  fc.stringMatching(/^[\w .é{}:,-]{0,16}$/),
  fc.constantFrom('__proto__', 'constructor', '7', 'fields'),
);
const { fields } = fc.letrec<{ fields: object; value: object }>((tie) => ({
  fields: fc.array(fc.tuple(name, tie('value')), { minLength: 1, maxLength: 5 }).map(Object.fromEntries),
  value: fc.oneof(
    { maxDepth: 3 },
    text.map((stringValue) => ({ stringValue })),
    fc.bigInt().map((integer) => ({ integerValue: String(integer) })),
    fc.double().map((double) => ({ doubleValue: Number.isFinite(double) ? double : String(double) })),
    fc.constantFrom<object>(
      { booleanValue: true },
      { booleanValue: false },
      { nullValue: null },
      { nullValue: 'NULL_VALUE' },
      { timestampValue: TIME },
      { bytesValue: 'aGk=' },
      { referenceValue: 'projects/p/databases/d/documents/c/a' },
      { geoPointValue: { latitude: 1.5, longitude: -2 } },
      { geoPointValue: {} },
      { mapValue: {} },
      { mapValue: { fields: {} } },
      { arrayValue: {} },
      { arrayValue: { values: [] } },
    ),
    fc.array(tie('value'), { maxLength: 4 }).map((values) => ({ arrayValue: { values } })),
    tie('fields').map((inner) => ({ mapValue: { fields: inner } })),
  ),
}));

const resultOf = (stored: object) => ({
  document: { name: 'projects/p/databases/d/documents/c/a', fields: stored, createTime: TIME, updateTime: TIME },
  readTime: TIME,
});
const json = fc
  .tuple(fields, fc.constantFrom('document', 'found'))
  .map(([stored, member]) => JSON.stringify(resultOf(stored)).replace('document', member));

test('gives what JSON.parse gives, and says where each result ends', () => {
  const property = fc.property(fc.array(json, { minLength: 1, maxLength: 3 }), (results) => {
    const [parser, answer] = [new ResultParser(), `[${results.join()}]`];
    let at = 1;
    for (const result of results) {
      const parsed = parser.parse(answer, at);
      expect(JSON.stringify(parsed)).toBe(JSON.stringify(JSON.parse(result)));
      expect(parser.end).toBe(at + result.length);
      at = parser.end + 1;
    }
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('never makes of damaged text what JSON.parse would not', () => {
  const damage = fc.tuple(fc.nat(), fc.nat(3), fc.constantFrom('', ...'"\\{}[],:0e- \n'));
  let accepted = 0;
  const property = fc.property(json, fc.array(damage, { minLength: 10, maxLength: 10 }), (whole, damages) => {
    for (const [place, length, insertion] of damages) {
      const at = place % whole.length;
      const [parser, damaged] = [new ResultParser(), whole.slice(0, at) + insertion + whole.slice(at + length)];
      expect(parser.parse(whole.slice(0, at), 0)).toBeUndefined();
      const parsed = parser.parse(damaged, 0);
      if (parsed === undefined) continue;
      accepted++;
      expect(JSON.stringify(parsed)).toBe(JSON.stringify(JSON.parse(damaged.slice(0, parser.end))));
    }
  });
  fc.assert(property, { seed: 2, numRuns: 1000 });
  expect(accepted).toBeGreaterThan(500);
});

const plain = resultOf({ a: { nullValue: null } });
const deep = JSON.stringify(plain).replace('{"nullValue":null}', '{"arrayValue":{"values":['.repeat(100_000));

test.each([
  ['spaces', JSON.stringify(plain, null, 1)],
  ['a further member', JSON.stringify({ ...plain, skippedResults: 1 })],
  ['no fields', JSON.stringify(resultOf({}))],
  ['an escape in a name', JSON.stringify(resultOf({ 'a"b': { nullValue: null } }))],
  ['more levels than the stack holds', deep],
])('leaves a result with %s to JSON.parse', (_name, result) => {
  expect(new ResultParser().parse(result, 0)).toBeUndefined();
});
