import { gzipSync } from 'node:zlib';
import { UnknownOutcomeError } from '../../../lib/errors';
import {
  ALL_BOOKS,
  type Answer,
  collector,
  connect,
  cutAfter,
  DATABASE,
  failureOf,
  json,
  nameOf,
  refuse,
  reset,
  row,
  serve,
  silence,
  text,
  until,
} from '../scripted-server';

// This is how workerd is known, where undici cannot run.
beforeEach(() => Object.assign(globalThis, { WebSocketPair: class {} }));
afterEach(() => {
  Reflect.deleteProperty(globalThis, 'WebSocketPair');
  jest.restoreAllMocks();
});

const INCREMENT = [
  { update: { name: nameOf('a') }, updateTransforms: [{ fieldPath: 'n', increment: { integerValue: '1' } }] },
];

it('carries a read through a refusal, a break and a compressed answer', async () => {
  const fetched = jest.spyOn(globalThis, 'fetch');
  const compressed = text(gzipSync(JSON.stringify([row('a'), row('b')])), 200, { 'content-encoding': 'gzip' });
  const { backend, requests } = await connect([refuse(503, 'UNAVAILABLE'), cutAfter(row('a')), compressed]);
  const { ids, sink } = collector();
  await backend.runQuery(DATABASE, ALL_BOOKS, sink, {});
  expect([ids, fetched.mock.calls.length, requests[2].headers.authorization]).toEqual([['a', 'b'], 3, 'Bearer owner']);
});

it('tells a write that was never sent from one whose answer was lost', async () => {
  const { backend, stop, requests } = await connect([reset]);
  expect([await failureOf(backend.commit(DATABASE, INCREMENT, {})), requests.length]).toEqual([
    expect.any(UnknownOutcomeError),
    1,
  ]);
  await stop();
  expect(await failureOf(backend.commit(DATABASE, INCREMENT, {}))).toMatchObject({
    name: 'FirestoreError',
    status: 'UNAVAILABLE',
  });
});

it('takes the token to no other server that a redirect names', async () => {
  const other = await serve(json([]));
  const { backend } = await connect([text('', 307, { location: `http://${other.host}/` })]);
  const error = await failureOf(backend.runQuery(DATABASE, ALL_BOOKS, () => {}, {}));
  expect([error.message, other.requests]).toEqual([expect.stringContaining('HTTP 307'), []]);
});

it('frees the socket when a signal ends the call', async () => {
  const { backend, requests } = await connect([silence]);
  const controller = new AbortController();
  const failure = failureOf(backend.runQuery(DATABASE, ALL_BOOKS, () => {}, { signal: controller.signal }));
  await until(() => requests.length === 1);
  controller.abort();
  await requests[0].socketClosed;
  expect(await failure).toMatchObject({ status: 'CANCELLED' });
});

it('reads no further while the consumer is busy', async () => {
  let sendRest: () => Promise<unknown>;
  const inTwoParts: Answer = (response) => {
    response.write(`[${JSON.stringify(row('a'))},`);
    sendRest = () => new Promise((sent) => response.end(`${JSON.stringify(row('b'))}]`, () => setTimeout(sent, 30)));
  };
  const { backend } = await connect([inTwoParts]);
  const events: string[] = [];
  const sink = async ({ name }) => {
    if (events.push(name.at(-1)) === 1) await sendRest().then(() => events.push('ready'));
  };
  await backend.runQuery(DATABASE, ALL_BOOKS, sink, {});
  expect(events).toEqual(['a', 'ready', 'b']);
});

it('queues no call of a burst, since each may belong to another incoming request', async () => {
  const { backend } = await connect([json([row('a')])]);
  const fetched = jest.spyOn(globalThis, 'fetch');
  const reads = Array.from({ length: 120 }, () => backend.runQuery(DATABASE, ALL_BOOKS, () => {}, {}));
  expect(fetched).toHaveBeenCalledTimes(120);
  await Promise.all(reads);
});
