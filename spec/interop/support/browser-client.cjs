// Runs Google's browser build of Firestore, which listens over WebChannel. It changes globals, so it needs a process
// of its own: fork this file with the server's `host:port`, the project id and, optionally, settings as JSON.
//
// In:  { listen: id, path, where?: [[field, op, value]], orderBy?: [[field, direction]], limit? }
//      { unlisten: id }, { network: boolean }, { close: true }
// Out: { ready: true }, { id: 'network' } once it is switched,
//      { id, docs: [{ id, data }], changes?: [{ type, id }] }, { id, error: { code, message } }
const { beacons } = require('./browser-globals.cjs');

const [host, projectId, settings = '{}'] = process.argv.slice(2);

const { initializeApp } = require('@firebase/app');
const sdk = require('@firebase/firestore');

sdk.setLogLevel('silent');
const db = sdk.initializeFirestore(initializeApp({ projectId }), JSON.parse(settings));
const { hostname, port } = new URL(`http://${host}`);
sdk.connectFirestoreEmulator(db, hostname, Number(port), { mockUserToken: 'owner' });

const listeners = new Map();

function listen({ listen: id, path, where = [], orderBy = [], limit }) {
  const isDocument = path.split('/').length % 2 === 0;
  const target = isDocument
    ? sdk.doc(db, path)
    : sdk.query(
        sdk.collection(db, path),
        ...where.map((filter) => sdk.where(...filter)),
        ...orderBy.map((order) => sdk.orderBy(...order)),
        ...(limit === undefined ? [] : [sdk.limit(limit)]),
      );
  const report = (snapshot) => {
    // Only what the server has confirmed is of interest.
    if (snapshot.metadata.fromCache) return;
    const documents = isDocument ? [snapshot].filter((document) => document.exists()) : snapshot.docs;
    const docs = documents.map((document) => ({ id: document.id, data: document.data() }));
    const changes = snapshot.docChanges?.().map(({ type, doc }) => ({ type, id: doc.id }));
    process.send({ id, docs, changes });
  };
  const fail = ({ code, message }) => process.send({ id, error: { code, message } });
  listeners.set(id, sdk.onSnapshot(target, { includeMetadataChanges: true }, report, fail));
}

async function setNetwork(enabled) {
  await (enabled ? sdk.enableNetwork(db) : sdk.disableNetwork(db));
  process.send({ id: 'network' });
}

async function close() {
  await sdk.terminate(db);
  await Promise.all(beacons);
  process.exit(0);
}

process.on('message', (message) => {
  if ('listen' in message) listen(message);
  else if ('unlisten' in message) listeners.get(message.unlisten)();
  else if ('network' in message) setNetwork(message.network);
  else close();
});
process.on('disconnect', () => process.exit(0));
process.send({ ready: true });
