import { startLocalFirestore } from 'kindling-odm/local';
import { outputOfSample } from '../support/run-sample';
import { validateIndexFile } from './support/index-validator';

async function runSamples(indexes?) {
  const server = await startLocalFirestore({ indexes });
  try {
    for (const name of ['countries', 'mapping', 'registry']) await outputOfSample(name, server.host);
    return server.neededIndexes();
  } finally {
    await server.stop();
  }
}

test('the index file that the samples generate is valid to the Firebase CLI, needed, and enough', async () => {
  const file = await runSamples();
  expect(file.indexes).toMatchObject([
    { collectionGroup: 'posts', fields: [{ fieldPath: 'published' }, { fieldPath: 'likes' }] },
  ]);
  expect(() => validateIndexFile(file)).not.toThrow();
  await expect(runSamples(file)).resolves.toEqual(file);
  await expect(runSamples({ indexes: [] })).rejects.toThrow(/MissingIndexError/);
});
