import { constants } from 'node:http2';
import { inspect } from 'node:util';
import { AuthError, MissingIndexError } from '../../lib/errors';
import { ProtocolChoice } from '../../lib/listen/protocol-choice';
import { PushWatcher } from '../../lib/listen/push-watcher';
import type { ListenTiming } from '../../lib/listen/timing';
import { encodeMessage } from '../../lib/proto/encode';
import { frameMessage } from '../../lib/proto/grpc-frames';
import type { TokenSource } from '../../lib/rest/token-source';
import { Transport } from '../../lib/rest/transport';
import { current, DATABASE, doc, nameOf, put, QUERY, removal } from './support/documents';
import { fixedToken, watch } from './support/push-rig';
import { pointAt, startFront, startScriptedGrpc, tokenAt, type GrpcCall } from './support/scripted-grpc';
import { ScriptedServer } from './support/scripted-server';
import { until } from './support/until';

let server: Awaited<ReturnType<typeof startScriptedGrpc>>;
let front: Awaited<ReturnType<typeof startFront>>;
const watchers: PushWatcher[] = [];

beforeEach(async () => {
  server = await startScriptedGrpc();
  front = await startFront({ http: '', grpc: server.host });
});
afterEach(async () => {
  await Promise.all(watchers.splice(0).map((watcher) => watcher.close()));
  await Promise.all([front.stop(), server.stop()]);
});

function watcherOf(timing: Partial<ListenTiming> = {}, tokens: TokenSource = fixedToken('secret-token')) {
  const transport = new Transport({ emulatorHost: front.host });
  watchers.push(
    new PushWatcher(transport, tokens, { initialDelayMs: 2, ...timing }, new ProtocolChoice(transport, 'grpc')),
  );
  return watchers.at(-1)!;
}

async function established(timing?: Partial<ListenTiming>, tokens?: TokenSource) {
  const watcher = watcherOf(timing, tokens);
  const seen = watch(watcher);
  const call = await server.call(0);
  call.send(put(doc('a', 1)), current(), pointAt(1));
  await until(() => seen.snapshots.length === 1);
  return { watcher, seen, call };
}

async function expectResumed(seen: ReturnType<typeof watch>) {
  const call = await server.call(1);
  expect(call.targets).toMatchObject([{ resumeToken: tokenAt(1), expectedCount: 1 }]);
  call.send(put(doc('b', 2)), current(), pointAt(2));
  await until(() => seen.snapshots.length === 2);
  expect([seen.ids(), seen.errors]).toEqual([['a', 'a,b'], []]);
  return call;
}

describe('a call', () => {
  test("carries the credentials, the database and each target's coming and going", async () => {
    const tokens = {
      ...fixedToken(''),
      token: () => ({ value: 't', quotaProject: 'payer' }),
      appCheck: async () => 'attested',
    };
    const { watcher, call } = await established({}, tokens);
    watch(watcher, { document: nameOf('é😀') }).stop();
    await until(() => call.messages.length === 3);

    expect(call.headers).toMatchObject({
      ':method': 'POST',
      ':path': '/google.firestore.v1.Firestore/Listen',
      'content-type': 'application/grpc',
      te: 'trailers',
      authorization: 'Bearer t',
      'x-goog-user-project': 'payer',
      'x-firebase-appcheck': 'attested',
      'google-cloud-resource-prefix': DATABASE,
      'x-goog-request-params': 'database=projects%2FprojectID%2Fdatabases%2F(default)',
    });
    expect(call.messages).toEqual([
      { database: DATABASE, addTarget: { ...QUERY, targetId: 1 } },
      { database: DATABASE, addTarget: { documents: { documents: [nameOf('é😀')] }, targetId: 2 } },
      { database: DATABASE, removeTarget: 2 },
    ]);
  });

  test('reads compressed responses, and more of them than a window holds', async () => {
    const seen = watch(watcherOf());
    const call = await server.call(0);
    const large = (id) => put({ ...doc(id, 1), fields: { a: { stringValue: id.repeat(900_000) } } });
    call.write(frameMessage(encodeMessage('ListenResponse', large('a')), { gzip: true }), { 'grpc-encoding': 'gzip' });
    call.send(...[...'bcdefghijklmn'].map(large), current(), pointAt(1));
    const { documents } = await until(() => seen.snapshots[0]);
    expect(documents.map(({ fields }) => fields!.a.stringValue!.length)).toEqual(Array(14).fill(900_000));
  });

  test('closes its socket with its last target', async () => {
    const { seen } = await established();
    seen.stop();
    await until(() => front.sockets.size + server.sockets.size === 0);
  });

  test('closes its socket although the server never answers', async () => {
    front.hosts.grpc = undefined;
    const seen = watch(watcherOf());
    await until(() => front.grpcConnections === 1);
    seen.stop();
    await until(() => front.sockets.size === 0);
  });

  test('is not made with a token that is no header', async () => {
    const seen = watch(watcherOf({}, fixedToken('secret\r\nx: y')));
    expect(await until(() => seen.errors[0])).toBeInstanceOf(AuthError);
    expect(front.grpcConnections).toBe(0);
  });
});

describe('a new call resumes the watch', () => {
  test.each<[string, (call: GrpcCall) => unknown]>([
    ['OK', (call) => call.end(0)],
    ['INTERNAL, as after an hour', (call) => call.end(13)],
    ['UNAVAILABLE', (call) => call.end(14)],
    ['a status that has no name', (call) => call.end(99)],
    ['an end without a status', (call) => call.stream.end()],
    ['a reset stream', (call) => call.stream.close(constants.NGHTTP2_ENHANCE_YOUR_CALM)],
    ['GOAWAY with an error', (call) => call.stream.session!.goaway(constants.NGHTTP2_PROTOCOL_ERROR)],
    ['a cut socket', () => front.sockets.forEach((socket) => socket.destroy())],
    ['a reset socket', () => front.sockets.forEach((socket) => socket.resetAndDestroy())],
    ['bytes that are no frame', (call) => call.write(Buffer.from('<html>'))],
    ['a frame that is no message', (call) => call.write(frameMessage(Buffer.of(0xff)))],
    ['a frame past the limit', (call) => call.write(Buffer.from('007fffffff', 'hex'))],
    ['half a frame', (call) => (call.write(Buffer.from('000000000912', 'hex')), call.end(0))],
  ])('after %s, without the changes that no point had followed', async (_, harm) => {
    const { seen, call } = await established();
    call.send(put(doc('uncertain', 0)));
    harm(call);
    await expectResumed(seen);
    await until(() => front.sockets.size === 1);
  });

  test('after silence that outlasts a ping, and not while pings are answered', async () => {
    const { seen } = await established({ pingMs: 800 });
    await until(() => server.pings === 2);
    expect(server.calls).toHaveLength(1);
    front.muted = new Set(front.sockets);
    await expectResumed(seen);
  });

  test('with the successor of a token that is about to expire', async () => {
    const token = jest
      .fn()
      .mockReturnValueOnce({ value: 'old', expiresAt: Date.now() + 2000 })
      .mockReturnValue({ value: 'new' });
    const { seen } = await established({}, { token, invalidate: () => false });
    expect((await expectResumed(seen)).headers.authorization).toBe('Bearer new');
  });

  test('with a fresh token after UNAUTHENTICATED', async () => {
    let issued = 1;
    const { seen, call } = await established(
      {},
      { token: () => ({ value: `t${issued}` }), invalidate: () => ++issued > 0 },
    );
    call.end(16);
    expect((await expectResumed(seen)).headers.authorization).toBe('Bearer t2');
  });
});

describe('an outage names', () => {
  test('a host that cannot be reached', async () => {
    await front.stop();
    const seen = watch(watcherOf({ outageMs: 0 }));
    expect((await until(() => seen.outages[0])).message).toContain(`${front.host} failed (connect ECONNREFUSED`);
  });

  test('a server that never responds', async () => {
    const seen = watch(watcherOf({ outageMs: 0, handshakeMs: 50 }));
    expect((await until(() => seen.outages[0])).message).toContain('no answer within 50 ms');
  });

  test.each([
    [503, 'HTTP 503'],
    [200, 'not gRPC'],
  ])('a page with HTTP %i', async (code, text) => {
    server.onMessage = ({ stream }) => (
      stream.respond({ ':status': code, 'content-type': 'text/html' }),
      stream.end('<p>')
    );
    const seen = watch(watcherOf({ outageMs: 0 }));
    expect((await until(() => seen.outages[0])).message).toContain(text);
  });
});

describe('a lasting failure', () => {
  test('comes after the snapshots before it, with its text and without the token', async () => {
    const { seen, call } = await established();
    call.send(put(doc('b', 2)), pointAt(2));
    call.end(7, 'Nicht für secret-token: 100%');
    expect(await until(() => seen.errors[0])).toMatchObject({
      status: 'PERMISSION_DENIED',
      message: 'Nicht für [hidden]: 100%',
    });
    expect(seen.ids()).toEqual(['a', 'a,b']);
  });

  test('may be in the headers alone', async () => {
    server.onMessage = (call) => call.end(9, 'The query requires an index. Create it: https://console.example/x');
    const seen = watch(watcherOf());
    expect(await until(() => seen.errors[0])).toBeInstanceOf(MissingIndexError);
  });

  test('of one target spares the others, whether the server or the encoder refuses it', async () => {
    const { watcher, seen, call } = await established();
    const [denied, unsendable] = [watch(watcher), watch(watcher, { document: nameOf('\ud83d') })];
    call.send(removal(2, 7, 'Not with secret-token.'), put(doc('b', 2)), pointAt(2));
    await until(() => seen.snapshots.length === 2);
    expect([...denied.errors, ...unsendable.errors].map(({ status }) => status)).toEqual([
      'PERMISSION_DENIED',
      'INVALID_ARGUMENT',
    ]);
    expect(inspect(denied.errors)).not.toContain('secret-token');
  });

  test.each([
    [403, 'PERMISSION_DENIED'],
    [404, 'UNIMPLEMENTED'],
    [302, 'UNIMPLEMENTED'],
  ])('may be HTTP %i', async (code, status) => {
    server.onMessage = ({ stream }) => stream.respond({ ':status': code }, { endStream: true });
    const seen = watch(watcherOf());
    expect(await until(() => seen.errors[0])).toMatchObject({
      status,
      message: expect.stringContaining(`HTTP ${code}`),
    });
  });

  test('may be a server that speaks only HTTP/1.1', async () => {
    const other = await new ScriptedServer().start();
    front.hosts.grpc = other.host;
    const seen = watch(watcherOf());
    const error = await until(() => seen.errors[0]).finally(() => other.stop());
    expect(error).toMatchObject({
      status: 'UNIMPLEMENTED',
      message: expect.stringContaining('does not let gRPC through'),
    });
  });
});
