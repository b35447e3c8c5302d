import { inspect } from 'node:util';
import { Firestore, MissingIndexError, ModelError, type FirestoreOptions } from 'kindling-odm';
import { startLocalFirestore, type LocalFirestore } from 'kindling-odm/local';
import { Agent } from 'undici';
import { DEFAULT_TIMING } from '../../lib/listen/timing';
import { current, doc, point, put, removal } from './support/documents';
import { follow, idsOf, stepsOf } from './support/players';
import { startFront, startScriptedGrpc } from './support/scripted-grpc';
import { ScriptedServer } from './support/scripted-server';
import { until } from './support/until';

// WebChannel goes to a scripted server, and gRPC to the local one or to another script.
let channel: ScriptedServer;
let grpc: Awaited<ReturnType<typeof startScriptedGrpc>>;
let local: LocalFirestore;
let front: Awaited<ReturnType<typeof startFront>>;
const clients: Firestore[] = [];

beforeEach(async () => {
  [channel, grpc, local] = await Promise.all([
    new ScriptedServer().start(),
    startScriptedGrpc(),
    startLocalFirestore(),
  ]);
  front = await startFront({ http: channel.host, grpc: local.host });
});
afterEach(async () => {
  jest.restoreAllMocks();
  await Promise.all(clients.splice(0).map((client) => client.close()));
  await Promise.all([front, channel, grpc, local].map((server) => server.stop()));
});

function connect(options: FirestoreOptions = {}) {
  const server = {
    emulatorHost: '',
    endpoint: `http://${front.host}`,
    credentials: { getToken: () => 'secret-token' },
  };
  clients.push(new Firestore({ projectId: 'projectID', retry: { initialDelayMs: 2 }, ...server, ...options }));
  return clients.at(-1)!;
}
const direct = () => connect({ emulatorHost: local.host }).collection('C');
const refuseTargets = () => {
  channel.onMessage = (session, { addTarget }) =>
    addTarget && session.send(removal(addTarget.targetId, 7, 'Not here.'));
};
const refuseHandshakes = (code: number) =>
  channel.override('handshake', (response) => response.writeHead(code).end(), 9);

describe("'auto' turns to gRPC, loses no snapshot, and keeps to it, after WebChannel's refusal", () => {
  test.each<[string, () => unknown]>([
    ['in the handshake, with 403', () => refuseHandshakes(403)],
    ['in the handshake, with 401 for fresh tokens too', () => refuseHandshakes(401)],
    ['in the handshake, with 404', () => refuseHandshakes(404)],
    ['of the stream', () => (channel.onMessage = (session) => session.refuse('PERMISSION_DENIED'))],
    ['of each target', refuseTargets],
  ])('%s', async (_, refuse) => {
    refuse();
    const [db, writer, reported] = [connect(), direct(), jest.fn()];
    db.onError(reported);
    await writer.set('a', { n: 1 });
    const [query, one] = [follow(db.collection('C').listen()), follow(db.collection('C').listenTo('a'))];
    expect(stepsOf(await query.next())).toEqual(['added a -1>0']);
    expect((await one.next()).model?.data).toEqual({ n: 1 });
    await writer.set('b', { n: 2 });
    expect(stepsOf(await query.next())).toEqual(['added b -1>1']);

    const handshakes = channel.of('handshake').length;
    expect(idsOf(await follow(db.collection('C').listen()).next())).toBe('a,b');
    expect([channel.of('handshake').length, front.grpcConnections]).toEqual([handshakes, 1]);
    expect(reported).not.toHaveBeenCalled();
  });

  test('and from then on outlasts any outage of gRPC', async () => {
    refuseTargets();
    const seen = follow(connect().collection('C').listen());
    await seen.next();
    local.failNext({ status: 'UNAVAILABLE', method: 'listen', times: 6 });
    front.sockets.forEach((socket) => socket.destroy());
    await direct().set('a', {});
    expect(idsOf(await seen.next())).toBe('a');
  });

  test('though gRPC fails once in passing', async () => {
    refuseTargets();
    local.failNext({ status: 'UNAVAILABLE', method: 'listen' });
    expect(idsOf(await follow(connect().collection('C').listen()).next())).toBe('');
  });
});

describe('when both fail, the error says what each answered', () => {
  beforeEach(() => {
    refuseTargets();
    front.hosts.grpc = grpc.host;
  });
  const failure = (db = connect()) => follow(db.collection('C').listen()).failure();

  test('a true PERMISSION_DENIED takes one try of each, and the next listener starts over', async () => {
    grpc.onMessage = (call) => call.end(7, 'Nor for secret-token.');
    const db = connect();
    const error = await failure(db);
    expect(error).toMatchObject({
      status: 'PERMISSION_DENIED',
      message:
        'Nor for [hidden]. (That is PERMISSION_DENIED over gRPC. Over WebChannel it was PERMISSION_DENIED: Not here.)',
    });
    expect(inspect(error)).not.toContain('secret-token');
    expect([channel.sessions.length, grpc.calls.length]).toEqual([1, 1]);
    await failure(db);
    expect([channel.sessions.length, grpc.calls.length]).toEqual([2, 2]);
    await until(() => front.sockets.size === 0);
  });

  test("gRPC's answer about the query keeps its class", async () => {
    grpc.onMessage = (call) => call.send(removal(1, 9, 'The query requires an index: https://console.example/x'));
    const error = await failure();
    expect(error).toBeInstanceOf(MissingIndexError);
    expect(error.url).toBe('https://console.example/x');
  });

  test.each<[string, () => unknown, RegExp]>([
    ['away', () => (grpc.onMessage = (call) => call.end(14, 'Away.')), /UNAVAILABLE: Away/],
    ['not spoken', () => (front.hosts.grpc = channel.host), /UNIMPLEMENTED: .*HTTP\/2/],
    [
      'silent',
      () => ((front.hosts.grpc = undefined), jest.replaceProperty(DEFAULT_TIMING, 'fallbackMs', 100)),
      /no answer/,
    ],
  ])("where gRPC is %s, WebChannel's status stands", async (_, arrange, grpcAnswer) => {
    arrange();
    const { status, message } = await failure();
    expect(status).toBe('PERMISSION_DENIED');
    expect(message).toMatch(/^Not here\. \(That is PERMISSION_DENIED over WebChannel\. Over gRPC it was/);
    expect(message).toMatch(grpcAnswer);
    expect(front.grpcConnections).toBeLessThanOrEqual(3);
  });
});

describe('gRPC is not tried', () => {
  afterEach(() => expect(front.grpcConnections).toBe(0));
  const refused = async (db: Pick<Firestore, 'collection'>) =>
    expect(await follow(db.collection('C').listen()).failure()).toMatchObject({ message: 'Not here.' });

  test("under 'webchannel', for an end user, or around a dispatcher", async () => {
    refuseTargets();
    const dispatcher = new Agent();
    await refused(connect({ listenOver: 'webchannel' }));
    await refused(connect().as('id-token'));
    await refused(connect({ dispatcher })).finally(() => dispatcher.destroy());
  });

  test('once WebChannel has worked', async () => {
    const db = connect();
    const first = follow(db.collection('C').listen());
    const session = await channel.session(0);
    session.send(put(doc('a', 1)), current(), point(1));
    await first.next();
    refuseTargets();
    await refused(db);
    session.refuse('PERMISSION_DENIED');
    expect(await first.failure()).toMatchObject({ status: 'PERMISSION_DENIED' });
  });

  test('for a fault of the query', async () => {
    channel.onMessage = (session) => session.send(removal(1, 9, 'Not here.'));
    await refused(connect());
  });

  test('for a failure that a test has planned on the local server', async () => {
    front.hosts.http = local.host;
    local.failNext({ status: 'PERMISSION_DENIED', method: 'listen' });
    const seen = follow(connect({ emulatorHost: front.host }).collection('C').listen());
    expect(await seen.failure()).toMatchObject({ status: 'PERMISSION_DENIED' });
  });
});

test('an end user stays on WebChannel after the server has turned to gRPC', async () => {
  refuseTargets();
  const db = connect();
  await follow(db.collection('C').listen()).next();
  expect(await follow(db.as('id-token').collection('C').listen()).failure()).toMatchObject({ message: 'Not here.' });
});

test("'grpc' is used for an end user, with their token, and beside a dispatcher", async () => {
  front.hosts.grpc = grpc.host;
  const dispatcher = { dispatch: jest.fn() };
  connect({ listenOver: 'grpc', dispatcher }).as('id-token').collection('C').listen();
  expect((await grpc.call(0)).headers.authorization).toBe('Bearer id-token');
  expect(dispatcher.dispatch).not.toHaveBeenCalled();
});

test('any other listenOver is refused', () => {
  expect(() => connect({ listenOver: 'gRPC' as any })).toThrow(ModelError);
  expect(() => connect({ listenOver: 'gRPC' as any })).toThrow(/listenOver.*grpc/);
});
