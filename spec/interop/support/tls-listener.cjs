// Listens over gRPC with the built package, and prints each snapshot and error as JSON:
// node tls-listener.cjs ENDPOINT
// It is a process of its own because Node reads NODE_EXTRA_CA_CERTS only as it starts.
const dns = require('node:dns');
const { Firestore, gte } = require('../../../dist');

// A name must reach the proxy unresolved, and nothing here may leave loopback.
dns.lookup = (name, _options, done) => done(new Error(`${name} was looked up`));

let tokens = 0;
const db = new Firestore({
  projectId: 'demo',
  endpoint: process.argv[2],
  listenOver: 'grpc',
  credentials: { getToken: () => `token-${++tokens}` },
  retry: { initialDelayMs: 2 },
});
db.onError(({ status, message }) => {
  console.log(JSON.stringify({ status, message }));
  // A listener that has failed must let the process exit by itself, but one that has an outage goes on.
  if (status === 'UNAVAILABLE') void db.close();
});
db.collection('books')
  .listen({ where: { pages: gte(1) }, limit: 5 })
  .subscribe(({ models }) =>
    console.log(
      JSON.stringify(
        models.map(({ id, data }) => [id, data]),
        (_, v) => (typeof v === 'bigint' ? `${v}n` : v),
      ),
    ),
  );
