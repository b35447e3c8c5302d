import { constants } from 'node:http2';
import { WatchHub } from '../../../lib/local/listen/watch-hub';
import { describeResponse, queryTarget } from '../support/channel';
import { useGrpc, type RawCall } from '../support/grpc';
import { useServer } from '../support/rest';
import { asc, DATABASE, range, remove, set, where } from '../support/wire';

const rest = useServer({ indexes: {} });
const grpc = useGrpc(() => rest.server.host);
afterEach(() => jest.restoreAllMocks());

const listen = (...requests: object[]) =>
  grpc()
    .open('Listen')
    .send(...requests.map((request) => ({ database: DATABASE, ...request })));

/** The responses up to and with the next consistency point or removal, a short line each. */
async function lines(call: RawCall): Promise<string[]> {
  const seen: string[] = [];
  while (!/^(?:point|REMOVE)/.test(seen.at(-1) ?? '')) seen.push(describeResponse(await call.next()));
  return seen;
}

test('sends the documents and then their changes, and ends when the client does', async () => {
  await rest.seed({ a: {} });
  const call = listen(queryTarget(1));
  expect(await lines(call)).toEqual(['ADD 1', 'change c/a in 1', 'CURRENT 1', 'point']);
  await rest.commit(set('c/b'), remove('c/a'));
  expect((await lines(call)).sort()).toEqual(['change c/b in 1', 'delete c/a from 1', 'point']);
  call.send({ database: DATABASE, removeTarget: 1 });
  expect(await lines(call)).toEqual(['REMOVE 1']);
  expect(await call.end().outcome()).toEqual({ status: 'OK', responses: [] });
});

test('refuses one target and keeps the others', async () => {
  const call = listen(queryTarget(1, { where: where('a', '==', 1), orderBy: [asc('b')] }), queryTarget(2));
  expect((await call.next()).targetChange).toMatchObject({ targetIds: [1], cause: { code: 9 } });
  expect(await lines(call)).toEqual(['ADD 2', 'CURRENT 2', 'point']);
});

test('ends with an error after what it had to say, while the client is still open', async () => {
  const { status, responses } = await listen(queryTarget(1), queryTarget(1)).outcome();
  expect([status, responses.length]).toEqual(['INVALID_ARGUMENT: Target ID already exists: 1', 3]);
  expect(await listen({ ...queryTarget(1), database: '' }).status()).toContain('needs database=');
  rest.server.failNext({ status: 'UNAVAILABLE', method: 'listen' });
  expect(await listen(queryTarget(1)).status()).toMatch(/^UNAVAILABLE/);
});

test.each([
  ['is cancelled', (call: RawCall) => call.stream.close(constants.NGHTTP2_CANCEL)],
  ['loses its connection', () => grpc().session.destroy()],
])('a stream that %s stops watching', async (_case, leave) => {
  const call = listen(queryTarget(1));
  await lines(call);
  const { remove: removeWatcher } = WatchHub.prototype;
  await new Promise<void>((resolve) => {
    jest.spyOn(WatchHub.prototype, 'remove').mockImplementation(function (this: WatchHub, watcher) {
      removeWatcher.call(this, watcher);
      resolve();
    });
    leave(call);
  });
  expect(WatchHub.prototype.remove).toHaveBeenCalledTimes(1);
});

test('a deadline ends the stream', async () => {
  const call = grpc().open('Listen', { 'grpc-timeout': '20m' });
  expect(await call.send({ database: DATABASE, ...queryTarget(1) }).status()).toMatch(/^DEADLINE_EXCEEDED/);
});

test('a client that stops reading holds up nobody, and loses its stream when it is far behind', async () => {
  // With a projection, each target gets a message of its own for each change.
  const call = listen(...range(60).map((i) => queryTarget(i + 1, { select: {} })));
  for (const _ of range(60)) await lines(call);
  for (const n of range(3)) await rest.commit(...range(500).map((i) => set(`c/${i}`, { n })));
  const { status, responses } = await call.outcome();
  expect(status).toBe('UNAVAILABLE: The client is more than 50000 messages behind.');
  expect(responses.length).toBeLessThan(5000);
});
