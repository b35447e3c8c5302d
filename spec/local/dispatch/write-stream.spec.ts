import { RawChannel } from '../support/channel';
import { useGrpc } from '../support/grpc';
import { ok, useServer } from '../support/rest';
import { DATABASE, fields, int, range, remove, set } from '../support/wire';

const rest = useServer();
const grpc = useGrpc(() => rest.server.host);

/** A Write stream, whatever carries it. `next` gives a response, or the error as one line. */
interface Stream {
  send(...requests: object[]): Promise<unknown>;
  next(): Promise<any>;
  hangUp(): Promise<unknown>;
}

async function overGrpc(first: object): Promise<Stream> {
  const call = grpc()
    .open('Write')
    .send({ database: DATABASE, ...first });
  return {
    send: (...requests) => (call.send(...requests), grpc().settle()),
    next: async () => (await call.next()) ?? call.status(),
    hangUp: async () => {
      await new Promise((resolve) => call.stream.destroy(new Error('gone')).on('close', resolve));
      await grpc().settle();
    },
  };
}

async function overWebChannel(first: object): Promise<Stream> {
  const channel = await new RawChannel(rest.server.host, 'Write').shakeHands(first);
  const next = async () => {
    const payload = await channel.next();
    const error = payload.__sm__?.status[0][0].error;
    if (error) return `${error.status}: ${error.message}`;
    return payload[0] === 'noop' ? next() : payload[0];
  };
  return {
    send: (...requests) => channel.send(...requests),
    next,
    hangUp: () => channel.request({ TYPE: 'terminate' }),
  };
}

describe.each([
  ['gRPC', overGrpc],
  ['WebChannel', overWebChannel],
])('the Write stream over %s', (_protocol, open) => {
  async function start() {
    const stream = await open({});
    const { streamId, streamToken } = await stream.next();
    expect([streamId, streamToken]).toEqual([expect.any(String), expect.any(String)]);
    const commit = (...batches: object[][]) => stream.send(...batches.map((writes) => ({ streamToken, writes })));
    return { ...stream, commit };
  }

  async function lock(path: string) {
    const [{ transaction }] = ok(await rest.batchGet([path], { newTransaction: { readWrite: {} } }));
    return async () => ok(await rest.call('rollback', { transaction }));
  }

  test('commits each request, and answers with its results and a new token', async () => {
    const stream = await start();
    const raise = set('c/a', {}, { updateMask: {}, updateTransforms: [{ fieldPath: 'n', increment: int(2) }] });
    await stream.commit([set('c/a', { n: 1 }), remove('c/b')], [raise], []);
    const [first, second, last] = [await stream.next(), await stream.next(), await stream.next()];
    expect(first.writeResults).toEqual([{ updateTime: first.commitTime }, {}]);
    expect(second.writeResults).toEqual([{ updateTime: second.commitTime, transformResults: [int(3)] }]);
    expect(Object.keys(last)).toEqual(['streamToken']);
    expect(new Set([first, second, last].map(({ streamToken }) => streamToken)).size).toBe(3);
  });

  test('keeps the order while a commit waits for a lock', async () => {
    const [stream, release] = [await start(), await lock('c/a')];
    await stream.commit([set('c/a'), set('c/b', { n: 1 })], [set('c/b', { n: 2 })]);
    expect(await rest.ids()).toEqual([]);
    await release();
    await stream.next();
    await stream.next();
    expect(await rest.fieldsOf('c/b')).toEqual(fields({ n: 2 }));
  });

  test('ends at a commit that fails, and applies none after it', async () => {
    const stream = await start();
    const failing = [set('c/b'), set('c/none', {}, { currentDocument: { exists: true } })];
    await stream.commit([set('c/a')], failing, [set('c/c')]);
    expect(await stream.next()).toHaveProperty('commitTime');
    expect(await stream.next()).toMatch(/^NOT_FOUND: No document to update/);
    expect(await rest.ids()).toEqual(['a']);
  });

  test('measures each commit by itself, and refuses one that is too large after answering those before', async () => {
    const stream = await start();
    const megabytes = (count: number, id: string) =>
      range(count).map((i) => set(`c/${id}${i}`, { text: '€'.repeat(333_000) }));
    await stream.commit(megabytes(4, 'a'), megabytes(12, 'b'), [set('c/c')]);
    expect(await stream.next()).toHaveProperty('commitTime');
    expect(await stream.next()).toBe('INVALID_ARGUMENT: Request payload size exceeds the limit: 11534336 bytes.');
    expect(await rest.ids({ select: {} })).toEqual(['a0', 'a1', 'a2', 'a3']);
  });

  test('drops what is waiting when the client goes', async () => {
    const [stream, release] = [await start(), await lock('c/a')];
    await stream.commit([set('c/a')], [set('c/b')]);
    await stream.hangUp();
    await release();
    expect(await rest.ids()).toEqual([]);
  });

  test.each(['write', 'commit'] as const)('fails as failNext asks for %s', async (method) => {
    rest.server.failNext({ status: 'PERMISSION_DENIED', method });
    const stream = await start();
    await stream.commit([set('c/a')]);
    expect(await stream.next()).toMatch(/^PERMISSION_DENIED/);
    expect(await rest.ids()).toEqual([]);
  });

  test.each([
    [{ writes: [set('c/a')] }, 'INVALID_ARGUMENT: the first request in a stream cannot contain writes'],
    [{ streamId: 'old', streamToken: 'AAAA' }, 'ABORTED: resuming a stream not supported'],
  ])('refuses the handshake %j', async (request, reason) => {
    expect(await (await open(request)).next()).toBe(reason);
  });

  test.each([
    [{}, 'missing stream token'],
    [{ streamToken: 'AAAA' }, 'invalid stream token'],
    [{ database: 'projects/other/databases/(default)' }, 'writes only to the database'],
  ])('refuses a commit with %j', async (request, reason) => {
    const stream = await start();
    await stream.send({ writes: [set('c/a')], ...request });
    expect(await stream.next()).toContain(reason);
    expect(await rest.ids()).toEqual([]);
  });
});

test('a WebChannel form that cannot be read ends the stream with the reason, and not the request', async () => {
  const channel = await new RawChannel(rest.server.host, 'Write').shakeHands({});
  const [{ streamToken }] = await channel.next();
  expect((await channel.request({ RID: '2' }, { method: 'POST', body: Buffer.from([0xff]) })).status).toBe(200);
  await channel.send({ streamToken, writes: [set('c/a')] });
  expect((await channel.next()).__sm__.status[0][0].error.message).toContain('not valid UTF-8');
  expect(await rest.ids()).toEqual([]);
});
