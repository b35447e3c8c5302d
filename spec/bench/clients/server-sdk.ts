import type * as Auth from 'google-auth-library';
import { COLLECTION, PROJECT } from '../books';
import { requireInterop } from '../interop';
import type { Client } from './client';
import { comparable, comparableJson, present, rowOf, type SnapshotRow } from './snapshot-row';

const { Firestore } = requireInterop('@google-cloud/firestore') as typeof FirebaseFirestore;
const { OAuth2Client } = requireInterop('google-auth-library') as typeof Auth;

export function openServerSdk(host: string, { preferRest }: { preferRest: boolean }): FirebaseFirestore.Firestore {
  // A client that already holds a token keeps the SDK from looking for credentials.
  const authClient = new OAuth2Client();
  authClient.setCredentials({ access_token: 'owner' });
  return new Firestore({ projectId: PROJECT, host, ssl: false, preferRest, authClient });
}

export function serverSdkClient(db: FirebaseFirestore.Firestore): Client<SnapshotRow> {
  const books = db.collection(COLLECTION);
  return {
    query: async (limit) => (await books.limit(limit).get()).docs.map(rowOf),
    get: async (id) => rowOf(await books.doc(id).get()),
    async create(data) {
      const batch = db.batch();
      for (const { id, ...fields } of data) batch.create(books.doc(id), fields);
      await batch.commit();
    },
    async edit(id) {
      const snapshot = await books.doc(id).get();
      await snapshot.ref.update({ pages: snapshot.data()?.pages + 1 });
    },
    present,
    comparable,
    comparableJson,
  };
}
