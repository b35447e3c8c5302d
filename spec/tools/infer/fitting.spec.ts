import fc from 'fast-check';
import type { Firestore } from 'kindling-odm';
import { audit, importData, inferModels } from 'kindling-odm/tools';
import type { WireFields, WireValue } from '../../../lib/values/wire';
import { SHARED_EXPORT, testWithSharedExport } from '../../export-files/support/google-export';
import { anyId, anyName, arrayOf, AWKWARD_NAMES, mapOf, scalarTypes } from '../../export-files/support/random-fields';
import { compilerErrors, loadModels } from '../support/generated-code';
import { useProject } from '../support/rig';

const rig = useProject();
const COMPILING_MS = 180_000;

/** Infers models, and expects them to audit clean and to cover all of the documents. Gives their source. */
async function inferFitting(db: Firestore, documents: number) {
  const { source } = await inferModels(db);
  let audited = 0;
  for (const model of loadModels(source)) {
    const report = await audit(db.repository(model));
    expect({ source, ...report }).toMatchObject({ source, faults: [], unknownFields: [], defaulted: [] });
    audited += report.documents;
  }
  expect(audited).toBe(documents);
  return source;
}

test(
  'the 250 countries',
  async () => {
    await rig.store(Object.fromEntries(require('world-countries').map((data) => [`countries/${data.cca3}`, data])));
    const source = await inferFitting(rig.db, 250);
    expect(compilerErrors([source])).toEqual([]);
    expect(source).toContain('currencies!: Record<string, CountryCurrency>;');
    expect(source).toContain('translations!: Record<string, CountryTranslation>;');
    expect(source).toContain('languages!: Record<string, string>;');
    expect(source).toContain('@ExplicitNull({ type: () => Boolean }) independent!: boolean | null;');
    expect(source).not.toMatch(/Europe|Kosovo|EUR/);
  },
  COMPILING_MS,
);

testWithSharedExport(
  "the emulator's export",
  async () => {
    await importData(rig.db, SHARED_EXPORT);
    const source = await inferFitting(rig.db, 50);
    expect(compilerErrors([source])).toEqual([]);
  },
  COMPILING_MS,
);

test(
  'any name, as a field, a nested field and a collection, and its value survives a save',
  async () => {
    const each = (value: (name: string) => object | string) =>
      Object.fromEntries(AWKWARD_NAMES.map((name) => [name, value(name)]));
    const ids = [...AWKWARD_NAMES.filter((name) => !/[/{]/.test(name)), 'models', 'dates', 'objects', 'Field', 'refs'];
    await rig.store({
      'flat/a': each((name) => name),
      'nested/a': each((name) => ({ [name]: name, other: 1 })),
      ...Object.fromEntries(
        ids.flatMap((id) => [
          [`${id}/a`, { a: 1 }],
          [`flat/a/${id}/a`, { flatId: 1 }],
        ]),
      ),
    });
    const source = await inferFitting(rig.db, 2 + ids.length * 2);
    expect(compilerErrors([source])).toEqual([]);

    for (const model of loadModels(source).filter(({ name }) => name === 'Flat' || name === 'Nested')) {
      const loaded = await rig.db.repository(model).getOrFail('a');
      await rig.db.repository(model).create({ ...loaded, id: 'copy' });
    }
    const stored = await rig.storedFields();
    expect([stored['flat/copy'], stored['nested/copy']]).toEqual([stored['flat/a'], stored['nested/a']]);
  },
  COMPILING_MS,
);

test('a type that only the end of a long array or a large map has', async () => {
  const entries = [...Array(2000).fill({ n: 1, text: 'a' }), { n: null }];
  await rig.store({ 'items/a': { list: entries, byKey: { ...entries } } });
  const source = await inferFitting(rig.db, 1);
  expect(source.match(/Null in 1 of 252\./g)).toHaveLength(2);
});

/** Makes a random schema: an arbitrary of documents whose fields mostly keep to one type each. */
function anySchema(database: string, depth = 2): fc.Arbitrary<fc.Arbitrary<WireFields>> {
  type Type = fc.Arbitrary<WireValue>;
  const scalar = fc.constantFrom(...scalarTypes(database));
  const element: fc.Arbitrary<Type> =
    depth === 0
      ? scalar
      : fc.oneof(
          scalar,
          anySchema(database, depth - 1).map((fields) => fields.map(mapOf)),
        );
  const type = fc.oneof(
    scalar,
    element,
    element.map((of): Type => fc.array(of, { maxLength: 3 }).map(arrayOf)),
    element.map((of): Type => fc.dictionary(fc.uuid(), of, { maxKeys: 2 }).map(mapOf)),
    element.map((of): Type => fc.option(of, { nil: { nullValue: null } })),
    fc.tuple(element, element).map((types): Type => fc.oneof(...types)),
  );
  return fc.array(fc.tuple(anyName, type, fc.boolean()), { maxLength: 6 }).map((fields) => {
    const requiredKeys = fields.filter(([, , required]) => required).map(([name]) => name);
    return fc.record(Object.fromEntries(fields), { requiredKeys: [...new Set(requiredKeys)] });
  });
}

test(
  'seeded random collections',
  async () => {
    const sources: string[] = [];
    for (let seed = 1; seed <= Number(process.env.KINDLING_FUZZ_RUNS ?? 25); seed++) {
      rig.projectId = rig.newProjectId();
      const collection = fc.tuple(
        anyId.filter((id) => !id.includes('{')),
        anySchema(`projects/${rig.projectId}/databases/(default)`),
      );
      const [[, things], [id, others], [childId, children]] = fc.sample(collection, {
        seed,
        numRuns: 3,
        unbiased: true,
      });
      const documents = (path: (i: number) => string, schema: fc.Arbitrary<WireFields>) =>
        fc.sample(schema, { seed, numRuns: 1 + (seed % 12) }).map((fields, i) => [path(i), fields]);
      const all = Object.fromEntries([
        ...documents((i) => `things/${i}`, things),
        ...documents((i) => `${id}/${i}`, others),
        ...documents((i) => `things/${i * 2}/${childId}/a`, children),
      ]);
      await rig.storeFields(all);
      sources.push(await inferFitting(rig.connect(), Object.keys(all).length));
    }
    expect(compilerErrors(sources)).toEqual([]);
  },
  COMPILING_MS,
);
