import type * as App from '../../interop/node_modules/@firebase/app/dist/app-public';
import type * as Lite from '../../interop/node_modules/@firebase/firestore/dist/lite';
import { COLLECTION, PROJECT } from '../books';
import { requireInterop } from '../interop';
import type { Client, Hosts } from './client';
import { comparable, comparableJson, present, rowOf, type SnapshotRow } from './snapshot-row';

const { initializeApp } = requireInterop('firebase/app') as typeof App;
const lite = requireInterop('firebase/firestore/lite') as typeof Lite;

export function connect(hosts: Hosts): Client<SnapshotRow> {
  const db = lite.getFirestore(initializeApp({ projectId: PROJECT }));
  const [hostname, port] = hosts.rest.split(':');
  lite.connectFirestoreEmulator(db, hostname, Number(port), { mockUserToken: 'owner' });
  const books = lite.collection(db, COLLECTION);
  return {
    query: async (limit) => (await lite.getDocs(lite.query(books, lite.limit(limit)))).docs.map(rowOf),
    get: async (id) => rowOf(await lite.getDoc(lite.doc(books, id))),
    async create(data) {
      const batch = lite.writeBatch(db);
      // This SDK has no create.
      for (const { id, ...fields } of data) batch.set(lite.doc(books, id), fields);
      await batch.commit();
    },
    async edit(id) {
      const snapshot = await lite.getDoc(lite.doc(books, id));
      await lite.updateDoc(snapshot.ref, { pages: snapshot.data()?.pages + 1 });
    },
    present,
    comparable,
    comparableJson,
  };
}
