import { once } from 'node:events';
import { request, type IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import * as local from 'kindling-odm/local';
import { INVALID, ok, refusal, Rest, useServer } from './support/rest';
import { and, asc, cursor, field, int, name, range, ROOT, set, vector, where } from './support/wire';

const rest = useServer();

/** A request with any headers, which `fetch` would not allow. */
function rawRequest(method: string, path: string, headers = {}) {
  const outgoing = request(`http://${rest.server.host}/v1/${ROOT}${path}`, { method, headers, agent: false });
  return { outgoing, incoming: once(outgoing, 'response').then(([response]) => response as IncomingMessage) };
}

describe('starting and stopping', () => {
  test('the entry exports two functions', () => {
    expect(Object.keys(local).sort()).toEqual(['startLocalFirestore', 'testToken']);
  });

  test('a server is on loopback, has its own data, and frees its port', async () => {
    await rest.seed({ a: {} });
    const first = await local.startLocalFirestore();
    const port = Number(/^127\.0\.0\.1:(\d+)$/.exec(first.host)![1]);
    expect(await new Rest(() => first.host).ids()).toEqual([]);
    await expect(local.startLocalFirestore({ port })).rejects.toThrow(`Port ${port} on 127.0.0.1 is already in use.`);
    await Promise.all([first.stop(), first.stop()]);
    await (await local.startLocalFirestore({ port })).stop();
  });

  test.each([
    [{ port: '8080' }, "not '8080'"],
    [{ port: 70_000 }, 'from 0 to 65535'],
    [{ host: '0.0.0.0' }, 'no option "host"'],
    [{ indexes: true }, 'path or contents'],
    [8080, 'takes { port?, indexes? }'],
  ])('%j is refused', async (options, reason) => {
    await expect(local.startLocalFirestore(options as any)).rejects.toThrow(reason);
  });
});

describe('HTTP', () => {
  test('an unknown route or verb gets an HTML page, and a pipeline a clear refusal', async () => {
    for (const answer of [
      await rest.send('GET', '//nowhere'),
      await rest.call('explode'),
      await rest.send('PUT', '/c/a', {}),
    ]) {
      expect(answer).toMatchObject({ status: 404, type: 'text/html; charset=UTF-8' });
    }
    expect(refusal(await rest.call('executePipeline'))).toBe(
      '501 UNIMPLEMENTED: The local Firestore does not implement executePipeline.',
    );
  });

  test('a badly encoded URL is refused in the shape of its method', async () => {
    expect((await rest.send('POST', '/c/%zz:runQuery', {})).body).toMatchObject([{ error: { code: 400 } }]);
    expect((await rest.get('c/%zz')).body).toMatchObject({ error: { code: 400 } });
  });

  test("answers are pretty unless asked otherwise, and Google's standard parameters pass", async () => {
    await rest.seed({ a: {} });
    expect((await rest.get('c/a?key=k&$alt=json;enum-encoding=int')).text).toMatch(/^\{\n {2}"name"/);
    expect((await rest.get('c/a?prettyPrint=false')).text).toMatch(/^\{"name"/);
    expect(refusal(await rest.get('c/a?colour=red'))).toContain('Unknown name "colour"');
  });

  test('a body may be gzipped', async () => {
    const send = (body) => rest.send('POST', ':commit', undefined, { body, headers: { 'content-encoding': 'gzip' } });
    ok(await send(gzipSync(JSON.stringify({ writes: [set('c/a')] }))));
    expect(refusal(await send('plain'))).toContain('not valid gzip');
    expect(refusal(await send(gzipSync(Buffer.alloc(12_000_000))))).toContain('exceeds the limit');
  });

  test.each([
    [{ host: 'example.com' }, 403],
    [{ host: 'localhost.example.com:80' }, 403],
    [{ origin: 'https://example.com' }, 403],
    [{ origin: 'http://127.0.0.1.example.com' }, 403],
    [{ origin: 'null' }, 403],
    [{ host: 'localhost:8080' }, 200],
    [{ host: '[::1]:8080' }, 200],
    [{ origin: 'http://localhost:3000' }, 200],
  ])('a write with the header %j gets %d', async (headers, status) => {
    const { outgoing, incoming } = rawRequest('PATCH', '/c/a', headers);
    outgoing.end('{}');
    expect((await incoming).resume().statusCode).toBe(status);
    expect(await rest.ids()).toEqual(status === 200 ? ['a'] : []);
  });

  test('a page on loopback passes the preflight', async () => {
    const origin = 'http://localhost:3000';
    const { outgoing, incoming } = rawRequest('OPTIONS', ':commit', {
      origin,
      'access-control-request-headers': 'x-a',
    });
    outgoing.end();
    expect((await incoming).resume().headers).toMatchObject({
      'access-control-allow-origin': origin,
      'access-control-allow-headers': 'x-a',
    });
  });

  test.each([
    ['announced', { 'content-length': 20_000_000 }, '{'],
    ['streamed', {}, ' '.repeat(11_534_337)],
  ])('an oversized body, %s, is refused before it ends', async (_case, headers, start) => {
    const { outgoing, incoming } = rawRequest('POST', ':commit', { ...headers, connection: 'keep-alive' });
    outgoing.write(start);
    expect(await text(await incoming)).toContain('Request payload size exceeds the limit: 11534336 bytes.');
    outgoing.destroy();
    ok(await rest.call('commit', `{}${' '.repeat(11_534_334)}`));
  });

  test.each([
    ['cut off', '{"writes":[', 'Invalid JSON payload'],
    ['no object', '[]', 'TYPE_MESSAGE'],
    ['deep', '['.repeat(5_000_000), 'too deep'],
    [
      'deep in a value',
      `{"writes":[{"update":{"fields":${'{"m":{"mapValue":{"fields":'.repeat(9000)}{}${'}}}'.repeat(9000)}}}]}`,
      'invalid nested entity',
    ],
  ])('a body that is %s is refused', async (_case, body, reason) => {
    const answer = refusal(await rest.call('commit', body));
    expect(answer).toContain(INVALID);
    expect(answer).toContain(reason);
  });

  test('no corruption of a sound request makes the server fail', async () => {
    const structuredQuery = {
      from: [{ collectionId: 'c' }],
      select: { fields: [field('n')] },
      where: and(where('n', 'IN', [1, { m: 2 }]), where('v', 'IS_NOT_NULL')),
      orderBy: [asc('n')],
      startAt: cursor(true, 1),
      limit: 5,
    };
    const findNearest = { vectorField: field('v'), queryVector: vector(1), distanceMeasure: 'COSINE', limit: 1 };
    const updateTransforms = [
      { fieldPath: 'n', increment: int(1) },
      { fieldPath: 'l', appendMissingElements: { values: [int(1)] } },
    ];
    const data = { v: vector(1), g: { geoPointValue: { latitude: 1 } }, b: { bytesValue: 'AA==' } };
    const requests = {
      commit: {
        writes: [
          set('c/a', data, { updateTransforms, updateMask: { fieldPaths: ['v'] }, currentDocument: { exists: true } }),
        ],
      },
      runQuery: { structuredQuery: { from: [{ collectionId: 'c' }], findNearest }, newTransaction: { readOnly: {} } },
      runAggregationQuery: {
        structuredAggregationQuery: { structuredQuery, aggregations: [{ sum: { field: field('n') } }] },
      },
      batchGet: { documents: [name('c/a')], readTime: await rest.seed({ a: { n: 1, v: vector(1) } }) },
    };
    const pathsIn = (json): string[][] =>
      typeof json === 'object'
        ? Object.keys(json).flatMap((key) => [[key], ...pathsIn(json[key]).map((path) => [key, ...path])])
        : [];
    const junk = fc.oneof(
      fc.constantFrom(undefined, null, {}, [], [null], '', -1, '__name__'),
      fc.jsonValue({ maxDepth: 1 }),
    );
    await fc.assert(
      fc.asyncProperty(fc.constantFrom(...pathsIn(requests)), junk, async (path, replacement) => {
        const copy = JSON.parse(JSON.stringify(requests));
        path.slice(0, -1).reduce((parent, key) => parent[key], copy)[path.at(-1)!] = replacement;
        expect(refusal(await rest.call(path[0], copy[path[0]]))).not.toMatch(/^5/);
      }),
      { seed: 5, numRuns: 600 },
    );
  });

  test('a long answer is made as fast as it is read, and is one moment throughout', async () => {
    for (const part of range(5))
      await rest.commit(...range(80).map((i) => set(`c/${part}-${i}`, { text: 'x'.repeat(100_000) })));
    const stringify = jest.spyOn(JSON, 'stringify');
    const { outgoing, incoming } = rawRequest('POST', ':runQuery');
    outgoing.end('{"structuredQuery":{"from":[{"collectionId":"c"}]}}');
    const response = await incoming;
    rest.server.reset();
    await rest.get('c/a');
    const serialized = stringify.mock.calls.filter(([element]) => element?.document).length;
    stringify.mockRestore();
    expect(serialized).toBeGreaterThan(0);
    expect(serialized).toBeLessThan(200);
    expect(JSON.parse(await text(response))).toHaveLength(400);
  });
});

describe('failNext', () => {
  test('fails the next call of any kind, which is not applied', async () => {
    rest.server.failNext({ status: 'UNAVAILABLE' });
    expect(refusal(await rest.commit(set('c/a')))).toBe(
      '503 UNAVAILABLE: This commit call failed with UNAVAILABLE, as failNext() asked.',
    );
    expect(await rest.ids()).toEqual([]);
  });

  test('waits for its method, counts, and queues', async () => {
    rest.server.failNext({ status: 'RESOURCE_EXHAUSTED', method: 'runQuery', times: 2 });
    rest.server.failNext({ status: 'PERMISSION_DENIED', method: 'runQuery' });
    ok(await rest.commit(set('c/a')));
    const answers = [await rest.query(), await rest.query(), await rest.query(), await rest.query()];
    expect(answers.map(({ body }) => body[0].error?.code)).toEqual([429, 429, 403, undefined]);
  });

  test('is undone by reset()', async () => {
    rest.server.failNext({ status: 'INTERNAL', times: Infinity });
    expect([(await rest.query()).status, (await rest.commit()).status]).toEqual([500, 500]);
    rest.server.reset();
    expect((await rest.query()).status).toBe(200);
  });

  test.each([
    ['ABORTED', 409],
    ['PERMISSION_DENIED', 409],
    ['UNAVAILABLE', 200],
  ] as const)("after %s, a transaction's second commit gets %d", async (status, second) => {
    const { transaction } = ok(await rest.call('beginTransaction'));
    rest.server.failNext({ status });
    await rest.call('commit', { transaction });
    expect((await rest.call('commit', { transaction })).status).toBe(second);
  });

  test.each([
    [undefined, 'takes { status, method?, times? }'],
    [{ status: 503 }, 'status must be one of CANCELLED'],
    [{ status: 'OK' }, "not 'OK'"],
    [{ status: 'ABORTED', method: 'POST' }, 'method must be one of batchGet'],
    [{ status: 'ABORTED', times: 0 }, 'times must be a whole number above 0'],
    [{ status: 'ABORTED', count: 2 }, 'no option "count"'],
  ])('refuses %j', (options, reason) => {
    expect(() => rest.server.failNext(options as any)).toThrow(reason);
  });
});
