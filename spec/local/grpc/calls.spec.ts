import { once } from 'node:events';
import { constants } from 'node:http2';
import { deflateSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import * as encode from '../../../lib/proto/encode';
import { frameMessage } from '../../../lib/proto/grpc-frames';
import { useGrpc } from '../support/grpc';
import { ok, refusal, useServer } from '../support/rest';
import { asc, DATABASE, fields, name, range, ROOT, set, where } from '../support/wire';

const rest = useServer({ indexes: {} });
const grpc = useGrpc(() => rest.server.host);

const TOO_LARGE = 'INVALID_ARGUMENT: Request payload size exceeds the limit: 11534336 bytes.';
const commitOf = (...writes: object[]) => ({ database: DATABASE, writes });
const queryOf = (query = {}) => ({ parent: ROOT, structuredQuery: { from: [{ collectionId: 'c' }], ...query } });
const compressed = (body: Buffer) => frameMessage(body).fill(1, 0, 1);

/** Locks `c/a` in a transaction, and gives what releases it. */
async function lock() {
  const [{ transaction }] = ok(await rest.batchGet(['c/a'], { newTransaction: { readWrite: {} } }));
  return async () => ok(await rest.call('rollback', { transaction }));
}

describe('as over REST', () => {
  test.each([
    ['a missing index', { where: where('a', '==', 1), orderBy: [asc('b')] }],
    ['a limit of the query language', { where: where('a', 'IN', range(31)) }],
    ['a bad field path, quoted in any script', { where: where('é😀 100%', '==', 1) }],
  ])('%s has the same status and message', async (_case, query) => {
    const status = await grpc().call('RunQuery', queryOf(query)).status();
    expect(`400 ${status}`).toBe(refusal(await rest.query(query)));
  });

  test('failNext fails a call, which is not applied', async () => {
    rest.server.failNext({ status: 'UNAVAILABLE', method: 'commit' });
    expect(
      await grpc()
        .call('Commit', commitOf(set('c/a')))
        .status(),
    ).toMatch(/^UNAVAILABLE: This commit call failed/);
    expect(await rest.ids()).toEqual([]);
  });

  test.each([
    [{ ':authority': 'example.com' }, /^PERMISSION_DENIED: .* Host header/],
    [{ origin: 'https://example.com' }, /^PERMISSION_DENIED: .* Origin header/],
    [{ ':authority': 'localhost:8080' }, /^OK$/],
  ])('the loopback guard judges %j', async (headers, expected) => {
    const status = await grpc()
      .call('Commit', commitOf(set('c/a')), headers)
      .status();
    expect(status).toMatch(expected);
    expect(await rest.ids()).toEqual(status === 'OK' ? ['a'] : []);
  });

  test('text that gRPC could not send back is not stored over REST', async () => {
    for (const data of [{ text: '\ud83d' }, { map: { '\udc00': 1 } }]) {
      expect(refusal(await rest.commit(set('c/a', data)))).toContain('half of a surrogate pair');
    }
  });
});

describe('a request is refused', () => {
  test.each([
    ['Commit', {}, 'needs database=projects/P/databases/D'],
    ['Commit', { database: ROOT }, 'needs database=projects/P/databases/D'],
    ['GetDocument', { name: 'c/a' }, 'does not begin with'],
    ['GetDocument', { name: name('c') }, 'lacks "/"'],
    ['UpdateDocument', {}, 'does not begin with'],
    ['RunQuery', { ...queryOf(), parent: DATABASE }, 'does not begin with'],
    ['ListDocuments', { parent: ROOT, collectionId: 'c/a/d' }, 'holds a "/"'],
    ['CreateDocument', { parent: ROOT }, 'cannot be empty'],
    ['Commit', commitOf(set('c/a', { f: { fieldReferenceValue: 'g' } })), 'fieldReferenceValue'],
  ] as const)('%s %j', async (method, request, reason) => {
    const status = await grpc().call(method, request).status();
    expect(status).toMatch(/^INVALID_ARGUMENT/);
    expect(status).toContain(reason);
  });

  test.each(['/google.firestore.v1.Firestore/ExecutePipeline', '/google.firestore.v1.Firestore/toString', '/Commit'])(
    'at the path %s',
    async (path) => {
      expect(await grpc().call('Commit', commitOf(), { ':path': path }).status()).toMatch(/^UNIMPLEMENTED/);
    },
  );

  test('if it is not gRPC', async () => {
    const [headers] = await once(grpc().session.request({ ':path': '/' }).resume(), 'response');
    expect(headers[':status']).toBe(415);
  });

  test('if it has no message, two, or half of one, and nothing is applied', async () => {
    const request = commitOf(set('c/a'));
    const half = grpc().open('Commit');
    expect(await grpc().open('Commit').end().status()).toContain('has none');
    expect(await grpc().open('Commit').send(request, request).end().status()).toContain('has more');
    expect(await half.end(half.frame(request).subarray(0, 20)).status()).toContain('ended within a message');
    expect(await rest.ids()).toEqual([]);
  });

  test('with a message that is cut to fit in the trailers', async () => {
    const status = await grpc()
      .call('GetDocument', { name: '😀'.repeat(3000) })
      .status();
    expect(status).toMatch(/^INVALID_ARGUMENT: The name "(?:😀){300,600}\ufffd?\.\.\.$/u);
  });
});

describe('sizes and compression', () => {
  const megabytes = (count: number) => range(count).map((i) => set(`c/${i}`, { text: 'x'.repeat(1_000_000) }));

  test('a message past the limit is refused from its prefix, before it has been sent', async () => {
    const call = grpc().open('Commit');
    call.stream.write(Buffer.from([0, 0, 0xb0, 0, 1]));
    expect(await call.status()).toBe(TOO_LARGE);
  });

  test('the rest of such a message is drained, and the connection goes on', async () => {
    const call = grpc().call('Commit', commitOf(...megabytes(12)));
    const closed = once(call.stream, 'close');
    expect(await call.status()).toBe(TOO_LARGE);
    await closed;
    expect(
      await grpc()
        .call('Commit', commitOf(...megabytes(11)))
        .status(),
    ).toBe('OK');
    expect(await rest.ids({ select: {} })).toHaveLength(11);
  });

  test.each([
    ['gzip', gzipSync],
    ['deflate', deflateSync],
  ])('a message may be in %s, and the limit counts what it expands to', async (encoding, compress) => {
    const send = (body: Uint8Array) =>
      grpc()
        .open('Commit', { 'grpc-encoding': encoding })
        .end(compressed(compress(body)));
    expect(await send(encode.encodeMessage('CommitRequest', commitOf(set('c/a', { n: 1 })))).status()).toBe('OK');
    expect(await rest.fieldsOf('c/a')).toEqual(fields({ n: 1 }));
    expect(await send(Buffer.alloc(12_000_000)).status()).toBe(TOO_LARGE);
  });

  test('an unknown encoding is refused, and the known ones are named', async () => {
    const call = grpc()
      .open('Commit', { 'grpc-encoding': 'snappy' })
      .end(compressed(Buffer.from('x')));
    const [headers] = await once(call.stream, 'response');
    expect(headers).toMatchObject({ 'grpc-status': '12', 'grpc-accept-encoding': 'identity,deflate,gzip' });
  });

  test('a long answer is made as fast as it is read, and is one moment throughout', async () => {
    await rest.commit(...range(100).map((i) => set(`c/${i}`, { text: 'x'.repeat(100_000) })));
    const encoded = jest.spyOn(encode, 'encodeMessage');
    const call = grpc().call('RunQuery', queryOf());
    await once(call.stream, 'response');
    rest.server.reset();
    await grpc().settle();
    const count = encoded.mock.calls.filter(([type]) => type === 'RunQueryResponse').length;
    encoded.mockRestore();
    expect(count).toBeGreaterThan(0);
    expect(count).toBeLessThan(10);
    const { status, responses } = await call.outcome();
    expect([status, responses.length]).toEqual(['OK', 100]);
  });
});

describe('a commit that waits for a lock is dropped', () => {
  test('when its deadline passes', async () => {
    const release = await lock();
    const call = grpc().call('Commit', commitOf(set('c/a')), { 'grpc-timeout': '50m' });
    expect(await call.status()).toMatch(/^DEADLINE_EXCEEDED/);
    await release();
    expect(await rest.ids()).toEqual([]);
  });

  test('when it is cancelled', async () => {
    const release = await lock();
    const [cancelled, kept] = ['cancelled', 'kept'].map((id) =>
      grpc().call('Commit', commitOf(set('c/a'), set(`c/${id}`))),
    );
    await grpc().settle();
    cancelled.stream.close(constants.NGHTTP2_CANCEL);
    await once(cancelled.stream.resume(), 'close');
    await grpc().settle();
    await release();
    expect(await kept.status()).toBe('OK');
    expect(await rest.ids()).toEqual(['a', 'kept']);
  });
});

test.each([
  ['0n', /^DEADLINE_EXCEEDED/],
  ['soon', /^INVALID_ARGUMENT: The grpc-timeout/],
  ['99999999H', /^OK$/],
])('a commit with the timeout %s', async (timeout, expected) => {
  const status = await grpc()
    .call('Commit', commitOf(set('c/a')), { 'grpc-timeout': timeout })
    .status();
  expect(status).toMatch(expected);
  expect(await rest.ids()).toEqual(status === 'OK' ? ['a'] : []);
});

describe('fuzzed framing', () => {
  const numRuns = Number(process.env.KINDLING_FUZZ_RUNS ?? 300);
  const requests = {
    Commit: commitOf(set('c/a', { n: 1, m: { list: [0.5, 'é', null] } })),
    RunQuery: queryOf({ where: where('n', 'IN', [1, 2]), orderBy: [asc('n')], limit: 2 }),
    Listen: { database: DATABASE, addTarget: { targetId: 1, query: queryOf() } },
    Write: { database: DATABASE, labels: { a: 'b' } },
  };
  const methods = fc.constantFrom(...(Object.keys(requests) as (keyof typeof requests)[]));

  test('a request means the same wherever its bytes are divided', async () => {
    await fc.assert(
      fc.asyncProperty(methods, fc.boolean(), fc.array(fc.nat(40), { maxLength: 4 }), async (method, gzip, lengths) => {
        const call = grpc().open(method, { 'grpc-encoding': 'gzip' });
        let bytes = call.frame(requests[method], { gzip });
        for (const length of lengths) {
          await new Promise((resolve) => call.stream.write(bytes.subarray(0, length), resolve));
          bytes = bytes.subarray(length);
        }
        const { status, responses } = await call.end(bytes).outcome();
        expect([status, responses.length > 0]).toEqual(['OK', true]);
      }),
      { seed: 1, numRuns: numRuns / 3 },
    );
  });

  test('damaged bytes always get a status that blames them, and the connection goes on', async () => {
    const edits = fc.array(fc.tuple(fc.oneof(fc.nat(6), fc.nat(300)), fc.nat(255)), { minLength: 1, maxLength: 3 });
    const tails = fc.oneof(fc.constant(new Uint8Array()), fc.uint8Array());
    const statuses = new Set<string>();
    await fc.assert(
      fc.asyncProperty(methods, fc.boolean(), edits, tails, async (method, gzip, changes, tail) => {
        const call = grpc().open(method, { 'grpc-encoding': 'gzip' });
        const bytes = call.frame(requests[method], { gzip });
        for (const [index, byte] of changes) bytes[index % bytes.length] = byte;
        const status = await call.end(Buffer.concat([bytes, tail])).status();
        expect(status).toMatch(/^(?:OK$|INVALID_ARGUMENT|FAILED_PRECONDITION|NOT_FOUND|ABORTED|INTERNAL: .* gRPC )/);
        statuses.add(status.split(':')[0]);
      }),
      { seed: 2, numRuns },
    );
    expect([...statuses]).toEqual(expect.arrayContaining(['OK', 'INVALID_ARGUMENT', 'INTERNAL']));
  });
});
