import fc from 'fast-check';
import { bodyOfWrites } from '../../lib/rest/writes-body';
import type { WireFields, WireValue } from '../../lib/values/wire';

test.each([0, 1, 32, 33, 64, 65])('the body of %i writes is their JSON', (count) => {
  const writes = Array.from({ length: count }, (_, i) => ({ delete: `c/é😀"${i}` }));
  for (const transaction of [undefined, 'a"b']) {
    expect(String(bodyOfWrites(writes, transaction))).toBe(JSON.stringify({ writes, transaction }));
  }
});

test('a long body has the bytes of JSON.stringify, whatever its values', () => {
  const text = fc.oneof(
    fc.string(),
    fc.string({ unit: 'binary' }),
    fc.constantFrom('fields', '__proto__', 'a\\"\n\x7f', '\ud800', 'é'.repeat(30_000), 'x'.repeat(201)),
  );
  const double = fc.double({ noNaN: true, noDefaultInfinity: true });
  const { fields } = fc.letrec<{ value: WireValue; fields: WireFields }>((tie) => ({
    fields: fc.array(fc.tuple(text, tie('value')), { maxLength: 4 }).map(Object.fromEntries),
    value: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom<WireValue>({ nullValue: null }, { doubleValue: 'NaN' }, { mapValue: {} }, { arrayValue: {} }),
      fc.record({ stringValue: text }),
      fc.record({ referenceValue: text }),
      fc.record({ booleanValue: fc.boolean() }),
      fc.record({ integerValue: fc.bigInt().map(String) }),
      fc.record({ doubleValue: double }),
      fc.record({ timestampValue: fc.constant('2030-01-01T00:00:00.000450Z') }),
      fc.record({ geoPointValue: fc.record({ latitude: double, longitude: double }) }),
      fc.record({ mapValue: fc.record({ fields: tie('fields') }) }),
      fc.record({ arrayValue: fc.record({ values: fc.array(tie('value'), { maxLength: 3 }) }) }),
    ),
  }));
  const write = fc.record({
    update: fc.record({ name: text, fields }),
    updateMask: fc.option(fc.record({ fieldPaths: fc.array(text, { maxLength: 2 }) }), { nil: undefined }),
    updateTransforms: fc.array(
      fields.map((map) => ({ fieldPath: 'a', appendMissingElements: { values: [{ mapValue: { fields: map } }] } })),
      { maxLength: 1 },
    ),
    currentDocument: fc.record({ exists: fc.boolean() }),
  });
  const property = fc.property(fc.array(write, { minLength: 33, maxLength: 35 }), (writes) => {
    expect(Buffer.from(JSON.stringify({ writes })).equals(bodyOfWrites(writes) as Buffer)).toBe(true);
  });
  fc.assert(property, { seed: 18, numRuns: 15 });
});
