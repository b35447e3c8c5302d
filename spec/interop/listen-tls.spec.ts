import { execFile, execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer, type IncomingMessage } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { connect, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Server, ServerCredentials, status, type ServerDuplexStream } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { ProtocolChoice } from '../../lib/listen/protocol-choice';
import { PushWatcher } from '../../lib/listen/push-watcher';
import { Transport } from '../../lib/rest/transport';
import { fixedToken, watch } from '../listen/support/push-rig';
import { listening } from '../listen/support/scripted-grpc';
import { until } from '../listen/support/until';
import { FIRESTORE_PROTO, PROTOS } from './support/google-protos';

// Our gRPC client against a server that shares no code with it: grpc-js, with the protos of Google's SDK.

type Call = ServerDuplexStream<any, any>;

const DATABASE = 'projects/demo/databases/(default)';
const folder = mkdtempSync(join(tmpdir(), 'kindling-'));
const [keyFile, certFile] = ['key.pem', 'cert.pem'].map((name) => join(folder, name));
const calls: { metadata: Record<string, unknown>; request: any }[] = [];
const stops: (() => unknown)[] = [];
/** What the server does on each call, in order. */
let script: ((call: Call) => unknown)[];
let port: number;

beforeAll(async () => {
  const subject = ['-subj', '/CN=test', '-addext', 'subjectAltName=DNS:firestore.test,IP:127.0.0.1'];
  const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', keyFile];
  execFileSync('openssl', ['req', '-x509', ...key, ...subject, '-out', certFile], { stdio: 'pipe' });
});
beforeEach(async () => {
  calls.length = 0;
  const server = new Server();
  const protos = loadSync(FIRESTORE_PROTO, { includeDirs: [PROTOS], longs: String, enums: String, bytes: String });
  server.addService(protos['google.firestore.v1.Firestore'] as any, {
    listen: (call: Call) =>
      call.once('data', (request) => script[calls.push({ metadata: call.metadata.getMap(), request }) - 1](call)),
  });
  const pair = { private_key: readFileSync(keyFile), cert_chain: readFileSync(certFile) };
  port = await promisify(server.bindAsync.bind(server))('127.0.0.1:0', ServerCredentials.createSsl(null, [pair]));
  stops.push(() => server.forceShutdown());
});
afterEach(() => Promise.all(stops.splice(0).map((stop) => stop())));
afterAll(() => rmSync(folder, { recursive: true }));

/** What the listener printed. Its process must exit by itself. */
async function listen(endpoint: string, variables = {}) {
  const env = { NODE_EXTRA_CA_CERTS: certFile, METADATA_SERVER_DETECTION: 'none', ...variables };
  const program = join(__dirname, 'support/tls-listener.cjs');
  const { stdout } = await promisify(execFile)(process.execPath, [program, endpoint], { env, timeout: 60_000 });
  return stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
}

/** Sends one document, and a consistency point with a resume token. */
function publish(call: Call, id: string, seconds: number, fields = {}) {
  const time = { seconds, nanos: 450_000 };
  const name = `${DATABASE}/documents/books/${id}`;
  const document = {
    name,
    fields: { pages: { integerValue: seconds }, ...fields },
    createTime: time,
    updateTime: time,
  };
  call.write({ targetChange: { targetChangeType: 'ADD', targetIds: [1] } });
  call.write({ documentChange: { document, targetIds: [1] } });
  call.write({ targetChange: { targetChangeType: 'CURRENT', targetIds: [1] } });
  call.write({ targetChange: { readTime: time, resumeToken: Buffer.of(0xfb, 0xff, seconds) } });
}
const fail = (call: Call, code: status, details = 'The end.') => call.emit('error', { code, details });
const publishAndDeny = (call: Call) => (publish(call, 'a', 1), fail(call, status.PERMISSION_DENIED));
const PUBLISHED_AND_DENIED = [[['a', { pages: 1 }]], { status: 'PERMISSION_DENIED', message: 'The end.' }];

test('each side reads what the other sends', async () => {
  const fields = {
    big: { integerValue: '-9007199254740993' },
    text: { stringValue: 'é€😀'.repeat(20_000) },
    at: { timestampValue: { seconds: -1, nanos: 999_999_000 } },
    list: { arrayValue: { values: [{ nullValue: 'NULL_VALUE' }, { booleanValue: false }, { doubleValue: 0.5 }] } },
    map: { mapValue: { fields: { '': { mapValue: {} } } } },
  };
  script = [(call) => (publish(call, 'é', 1, fields), fail(call, status.PERMISSION_DENIED, 'Nicht für 100% 😀'))];

  const data = { big: '-9007199254740993n', text: fields.text.stringValue, at: '1969-12-31T23:59:59.999999Z' };
  expect(await listen(`https://127.0.0.1:${port}`)).toEqual([
    [['é', { pages: 1, ...data, list: [null, false, 0.5], map: { '': {} } }]],
    { status: 'PERMISSION_DENIED', message: 'Nicht für 100% 😀' },
  ]);
  const structuredQuery = {
    from: [{ collectionId: 'books' }],
    where: {
      fieldFilter: { field: { fieldPath: 'pages' }, op: 'GREATER_THAN_OR_EQUAL', value: { integerValue: '1' } },
    },
    orderBy: ['pages', '__name__'].map((fieldPath) => ({ field: { fieldPath }, direction: 'ASCENDING' })),
    limit: { value: 5 },
  };
  expect(calls).toEqual([
    {
      metadata: expect.objectContaining({ authorization: 'Bearer token-1', 'google-cloud-resource-prefix': DATABASE }),
      request: {
        database: DATABASE,
        addTarget: { query: { parent: `${DATABASE}/documents`, structuredQuery }, targetId: 1 },
      },
    },
  ]);
});

test('the listener resumes after INTERNAL, and with a new token after UNAUTHENTICATED', async () => {
  script = [
    (call) => (publish(call, 'a', 1), fail(call, status.INTERNAL)),
    (call) => (publish(call, 'b', 2), fail(call, status.UNAUTHENTICATED)),
    (call) => (publish(call, 'c', 3), fail(call, status.PERMISSION_DENIED)),
  ];
  const printed = await listen(`https://127.0.0.1:${port}`);
  expect(printed.slice(0, -1).map((models) => models.map(([id]) => id).join())).toEqual(['a', 'a,b', 'a,b,c']);
  expect(
    calls.map(({ metadata, request: { addTarget } }) => [
      metadata.authorization,
      addTarget.resumeToken,
      addTarget.expectedCount,
    ]),
  ).toEqual([
    ['Bearer token-1', undefined, undefined],
    ['Bearer token-1', '+/8B', { value: 1 }],
    ['Bearer token-2', '+/8C', { value: 2 }],
  ]);
});

/** A proxy that leads every tunnel to the server, after it has refused the first. */
async function startProxy(scheme: string) {
  const server =
    scheme === 'https'
      ? createHttpsServer({ key: readFileSync(keyFile), cert: readFileSync(certFile) })
      : createServer();
  const tunnels: unknown[] = [];
  server.on('connect', ({ url, headers }: IncomingMessage, client: Socket) => {
    client.on('error', () => {});
    if (tunnels.push([url, headers['proxy-authorization']]) === 1)
      return client.end('HTTP/1.1 502 Bad Gateway\r\n\r\n');
    const upstream = connect(port, '127.0.0.1').on('error', () => client.destroy());
    client.write('HTTP/1.1 200 OK\r\n\r\n');
    client
      .on('close', () => upstream.destroy())
      .pipe(upstream)
      .pipe(client);
  });
  const { host, stop } = await listening(server);
  stops.push(stop);
  return { address: `${scheme}://ann:p%40ss@${host}`, tunnels };
}

test.each(['http', 'https'])('it goes through the %s proxy that HTTPS_PROXY names, with its login', async (scheme) => {
  script = [publishAndDeny];
  const { address, tunnels } = await startProxy(scheme);
  expect(await listen('https://firestore.test', { HTTPS_PROXY: address })).toEqual(PUBLISHED_AND_DENIED);
  expect(tunnels).toEqual(Array(2).fill(['firestore.test:443', `Basic ${btoa('ann:p@ss')}`]));
});

test('it does not go through a proxy to this machine', async () => {
  script = [publishAndDeny];
  const { address, tunnels } = await startProxy('http');
  expect(await listen(`https://127.0.0.1:${port}`, { HTTPS_PROXY: address })).toEqual(PUBLISHED_AND_DENIED);
  expect(tunnels).toEqual([]);
});

test('a server whose certificate is not trusted gets no token', async () => {
  const transport = new Transport({ endpoint: `https://127.0.0.1:${port}` });
  const watcher = new PushWatcher(
    transport,
    fixedToken('secret-token'),
    { outageMs: 0 },
    new ProtocolChoice(transport, 'grpc'),
  );
  stops.push(() => watcher.close());
  const { outages } = watch(watcher);
  expect((await until(() => outages[0])).message).toMatch(/self.signed certificate/);
  expect(calls).toEqual([]);
});

test('nor does one whose certificate is for another name', async () => {
  const { address } = await startProxy('http');
  const [outage] = await listen('https://other.test', { HTTPS_PROXY: address });
  expect(outage.message).toMatch(/does not match certificate/);
  expect(calls).toEqual([]);
});
