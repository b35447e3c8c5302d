/** Throws unless the Firebase CLI would deploy these contents of a `firestore.indexes.json`. It makes no request. */
export function validateIndexFile(contents: unknown): void {
  const { FirestoreApi } = require('firebase-tools/lib/firestore/api');
  const api = new FirestoreApi();
  const { indexes, fieldOverrides } = api.upgradeOldSpec(structuredClone(contents));
  for (const index of indexes) api.validateIndex(index);
  for (const override of fieldOverrides) api.validateField(override);
}
