import { KindlingError, Timestamp } from 'kindling-odm';
import { useCannedServer } from '../support/canned';
import { eachConformanceCase } from '../support/conformance';
import { dataOf, pathOf, withoutDefaults } from '../support/conformance-data';

const canned = useCannedServer();
const collection = () => canned.db.collection<any>('C');

function comparable({ updateMask, updateTransforms, ...write }) {
  const byPath = (a, b) => (a.fieldPath < b.fieldPath ? -1 : 1);
  return withoutDefaults({
    ...write,
    mask: updateMask && `[${[...(updateMask.fieldPaths ?? [])].sort()}]`,
    updateTransforms: updateTransforms?.toSorted(byPath),
  });
}

function optionsOf({ precondition }) {
  return { ifUpdateTime: precondition?.updateTime && Timestamp.parse(precondition.updateTime) };
}

function cases(kind: string, call: (testCase) => Promise<unknown>, skipped?: Record<string, string>) {
  describe(kind, () =>
    eachConformanceCase(
      kind,
      async (testCase) => {
        if (testCase.isError) {
          await expect(async () => call(testCase)).rejects.toBeInstanceOf(KindlingError);
          return expect(canned.requests).toEqual([]);
        }
        await call(testCase);
        expect(canned.requests[0].body.writes.map(comparable)).toEqual(testCase.request.writes.map(comparable));
      },
      skipped,
    ),
  );
}

cases('create', ({ jsonData }) => collection().create(dataOf(jsonData), { id: 'd' }));

cases('set', ({ jsonData, option }) =>
  collection().set('d', dataOf(jsonData), { merge: option?.all, mergeFields: option?.fields?.map(pathOf) }),
);

cases('update', (testCase) => collection().update('d', dataOf(testCase.jsonData), optionsOf(testCase)));

cases(
  'updatePaths',
  (testCase) => {
    const entries = (testCase.fieldPaths ?? []).map((path, i) => [pathOf(path), dataOf(testCase.jsonValues[i])]);
    return collection().update('d', Object.fromEntries(entries), optionsOf(testCase));
  },
  {
    'update-paths-fp-dup': 'an object cannot hold one path twice',
    'update-paths-fp-dup-transforms': 'an object cannot hold one path twice',
    'update-paths-exists-false-precond': 'update() has no option that asks for a missing document',
  },
);

cases('delete', (testCase) =>
  collection().delete('d', { ...optionsOf(testCase), mustExist: testCase.precondition?.exists }),
);

// The cases expect GetDocument; like Google's own SDKs, the client sends batchGet for the same name.
describe('get', () =>
  eachConformanceCase('get', async ({ request }) => {
    await collection().get('d');
    expect(canned.requests[0].body.documents).toEqual([request.name]);
  }));
