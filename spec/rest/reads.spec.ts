import { randomBytes } from 'node:crypto';
import { createGzip, gzipSync } from 'node:zlib';
import { Agent } from 'undici';
import { FirestoreError, MissingIndexError, NotFoundError } from '../../lib/errors';
import {
  afterTest,
  ALL_BOOKS,
  collector,
  connect,
  cutAfter,
  DATABASE,
  failureOf,
  fixedToken,
  found,
  json,
  nameOf,
  refuse,
  reset,
  ROOT,
  row,
  stored,
  text,
  TIME,
  until,
} from './scripted-server';

const GZIP = { 'content-encoding': 'gzip' };
const order = (fieldPath, direction = 'ASCENDING') => ({ field: { fieldPath }, direction });
const pages = (count) => ({ pages: { integerValue: String(count) } });

async function query(answers, structuredQuery = {}, call = {}) {
  const { backend, requests } = await connect(answers);
  const { ids, sink } = collector();
  const target = { parent: ROOT, structuredQuery: { ...ALL_BOOKS.structuredQuery, ...structuredQuery } };
  const outcome = await backend.runQuery(DATABASE, target, sink, call).catch((error) => error);
  return { ids, outcome, bodies: requests.map((request) => request.body) };
}

describe('requests', () => {
  it('carry the headers that production wants', async () => {
    const tokens = { token: () => ({ value: 't', quotaProject: 'payer' }), invalidate: () => false };
    const { backend, requests } = await connect([json([found('a')])], { tokens });
    await backend.batchGet('projects/p/databases/eu', { names: [nameOf('a')], mask: ['x'] }, () => {}, {
      readTime: TIME,
    });
    expect(requests[0]).toMatchObject({
      url: '/v1/projects/p/databases/eu/documents:batchGet?prettyPrint=false',
      headers: {
        authorization: 'Bearer t',
        'x-goog-user-project': 'payer',
        'google-cloud-resource-prefix': 'projects/p/databases/eu',
        'x-goog-request-params': 'project_id=p&database_id=eu',
        'accept-encoding': 'gzip',
        'user-agent': expect.stringContaining('gzip'),
      },
    });
    expect(requests[0].body).toEqual({ documents: [nameOf('a')], mask: { fieldPaths: ['x'] }, readTime: TIME });
  });

  it('carry no authorization without a token', async () => {
    const { backend, requests } = await connect([json([])], { tokens: { ...fixedToken(''), token: () => undefined } });
    await backend.runQuery(DATABASE, ALL_BOOKS, () => {}, {});
    expect(requests[0].headers).not.toHaveProperty('authorization');
  });

  it.each([
    ['row#7', 'row%237'],
    ['why?', 'why%3F'],
    ['a%2Fb', 'a%252Fb'],
    ['x:commit', 'x%3Acommit'],
    ['é +\r\n', '%C3%A9%20%2B%0D%0A'],
  ])('keep the parent id %j as text', async (id, encoded) => {
    const { backend, requests } = await connect([json([])]);
    await backend.runQuery(DATABASE, { ...ALL_BOOKS, parent: nameOf(id) }, () => {}, {});
    expect(requests[0].url).toBe(`/v1/${ROOT}/books/${encoded}:runQuery?prettyPrint=false`);
  });

  it('page through collection ids, retrying a page', async () => {
    const first = json({ collectionIds: ['a'], nextPageToken: 'n' });
    const { backend, requests } = await connect([first, reset, json({ collectionIds: ['b'] })]);
    expect(await backend.listCollectionIds(DATABASE, ROOT, {})).toEqual(['a', 'b']);
    expect(requests.map(({ body }) => body.pageToken)).toEqual([undefined, 'n', 'n']);
  });

  it('aggregate, and take an answer without figures for broken', async () => {
    const figures = { n: { integerValue: '3' } };
    const result = { result: { aggregateFields: figures }, readTime: TIME };
    const { backend, requests } = await connect([json([{ readTime: TIME }]), json([result])]);
    const aggregations = [{ alias: 'n', count: {} }];
    expect(await backend.aggregate(DATABASE, ALL_BOOKS, aggregations, {})).toEqual({ figures, readTime: TIME });
    expect(requests[1].body).toEqual({
      structuredAggregationQuery: { structuredQuery: ALL_BOOKS.structuredQuery, aggregations },
    });
  });
});

describe('errors', () => {
  it('are read from an array or a bare object', async () => {
    const error = {
      code: 400,
      status: 'FAILED_PRECONDITION',
      message: 'The query requires an index. Here: https://x.test/i',
    };
    for (const body of [[{ error }], { error }]) {
      const { outcome, bodies } = await query([json(body, 400)]);
      expect(outcome).toBeInstanceOf(MissingIndexError);
      expect(outcome.url).toBe('https://x.test/i');
      expect(bodies).toHaveLength(1);
    }
  });

  it.each([
    ['a missing database', refuse(404, 'NOT_FOUND', 'The database eu does not exist for project p')],
    ['an HTML 404', text('<html>Not found</html>', 404)],
  ])('do not take %s for a missing document', async (_, answer) => {
    const { outcome } = await query([answer]);
    expect(outcome).toBeInstanceOf(FirestoreError);
    expect(outcome).not.toBeInstanceOf(NotFoundError);
  });

  it('after HTTP 200 are thrown, not a short list', async () => {
    const { outcome } = await query([json([row('a'), { error: { status: 'PERMISSION_DENIED', message: 'No.' } }])]);
    expect(outcome).toMatchObject({ status: 'PERMISSION_DENIED' });
  });

  it.each([
    ['a reset', reset],
    ['an HTML 502', text('<html>Bad gateway</html>', 502)],
    ['HTML with 200', text('<html>Sign in to the wifi</html>')],
    ['429', refuse(429, 'RESOURCE_EXHAUSTED')],
    ['500', refuse(500, 'INTERNAL')],
    ['504', refuse(504, 'DEADLINE_EXCEEDED')],
    ['an array without its end', text('[')],
    ['a document without a name', json([{ document: 1 }])],
    ['damaged gzip', text('not gzip', 200, GZIP)],
  ])('such as %s are retried, five times in all', async (_, fault) => {
    expect((await query([fault, json([row('a')])])).ids).toEqual(['a']);
    const { outcome, bodies } = await query([fault]);
    expect(outcome).toBeInstanceOf(FirestoreError);
    expect(bodies).toHaveLength(5);
  });

  it('from a keep-alive socket that closes as a read starts are retried', async () => {
    const { backend, server } = await connect([json([row('a')])]);
    const { ids, sink } = collector();
    for (let i = 0; i < 10; i++) {
      const reading = backend.runQuery(DATABASE, ALL_BOOKS, sink, {});
      server.closeIdleConnections();
      await reading;
    }
    expect(ids).toHaveLength(10);
  });
});

describe('a broken query', () => {
  it('resumes after its last document, at the same time, with the limit reduced and the offset spent', async () => {
    const where = { fieldFilter: { field: { fieldPath: 'year' }, op: 'GREATER_THAN', value: { integerValue: '0' } } };
    const year = { year: { integerValue: '9007199254740993' } };
    const orderBy = ['pages', 'year', '__name__'].map((path) => order(path, 'DESCENDING'));
    const endAt = { values: [{ integerValue: '1' }] };
    const { ids, outcome, bodies } = await query(
      [cutAfter({ readTime: TIME, skippedResults: 4 }, row('a', { ...pages(9), ...year })), json([row('b')])],
      { where, orderBy, endAt, offset: 4, limit: 3 },
    );
    expect(ids).toEqual(['a', 'b']);
    expect(outcome).toEqual({ readTime: TIME, skipped: 4 });
    expect(bodies[1]).toEqual({
      readTime: TIME,
      structuredQuery: {
        ...ALL_BOOKS.structuredQuery,
        where,
        orderBy,
        startAt: { values: [{ integerValue: '9' }, year.year, { referenceValue: nameOf('a') }], before: false },
        endAt,
        limit: 2,
      },
    });
  });

  it('resumes after a late error', async () => {
    const late = json([row('a'), { error: { code: 504, status: 'DEADLINE_EXCEEDED', message: 'Slow.' } }]);
    expect((await query([late, json([row('b')])])).ids).toEqual(['a', 'b']);
  });

  it('is an outage, not a denial, where the read time of its resumption is refused', async () => {
    const { outcome, bodies } = await query([cutAfter(row('a')), refuse(403, 'PERMISSION_DENIED')]);
    expect(outcome).toMatchObject({ status: 'UNAVAILABLE', cause: { status: 'PERMISSION_DENIED' } });
    expect(bodies).toHaveLength(2);
  });

  it('goes on for as long as each attempt brings something', async () => {
    const letters = [...'abcdefgh'];
    const { ids } = await query([...letters.map((id) => cutAfter(row(id))), json([{ readTime: TIME }])]);
    expect(ids).toEqual(letters);
  });

  it('is finished when its limit is reached', async () => {
    const { ids, outcome, bodies } = await query([cutAfter(row('a'))], { limit: 1 });
    expect([ids, outcome.readTime, bodies.length]).toEqual([['a'], TIME, 1]);
  });

  it.each([
    ['select omits an ordered field', { select: { fields: [{ fieldPath: 'title' }] } }, {}],
    [
      'select takes a part of an ordered map',
      { select: { fields: [{ fieldPath: 'pages.x' }] } },
      { pages: { mapValue: {} } },
    ],
    ['the ordered value is longer than the index holds', {}, { pages: { stringValue: 'x'.repeat(2000) } }],
  ])('runs again and drops what was delivered where %s', async (_, more, fields) => {
    const skip = { readTime: TIME, skippedResults: 1 };
    const [a, b, c] = [...'abc'].map((id) => row(id, fields));
    const { ids, outcome, bodies } = await query([cutAfter(skip, a, b), cutAfter(skip, a), json([skip, a, b, c])], {
      orderBy: [order('pages')],
      offset: 1,
      ...more,
    });
    expect([ids, outcome.skipped]).toEqual([['a', 'b', 'c'], 1]);
    expect(bodies[2]).toEqual({ ...bodies[0], readTime: TIME });
  });

  it('repeats no result of a vector search, even if ties come in another order', async () => {
    const { ids } = await query([cutAfter(row('a')), json([row('b'), row('a')])], { findNearest: { limit: 5 } });
    expect(ids).toEqual(['a', 'b']);
  });

  it('in a transaction is retried only while nothing was delivered', async () => {
    const onTransaction = jest.fn();
    const { outcome, bodies } = await query(
      [reset, cutAfter({ transaction: 'dA==' }), cutAfter(row('a')), json([])],
      {},
      { newTransaction: { readWrite: {} }, onTransaction },
    );
    expect(outcome.status).toBe('UNAVAILABLE');
    expect(onTransaction.mock.calls).toEqual([['dA==']]);
    expect(bodies.map(({ structuredQuery: _, ...rest }) => rest)).toEqual([
      { newTransaction: { readWrite: {} } },
      { newTransaction: { readWrite: {} } },
      { transaction: 'dA==' },
    ]);
  });
});

describe('a broken batchGet', () => {
  const missing = { missing: nameOf('b'), readTime: TIME };

  it.each([
    ['is cut off', cutAfter(found('a'), missing)],
    ['leaves a name out', json([found('a'), missing])],
  ])('asks for the remainder when the answer %s', async (_, first) => {
    const { backend, requests } = await connect([first, json([found('c')])]);
    const { ids, sink } = collector();
    await backend.batchGet(DATABASE, { names: [...'abc'].map(nameOf) }, sink, {});
    expect(ids).toEqual(['a', 'c']);
    expect(requests[1].body).toEqual({ documents: [nameOf('c')], readTime: TIME });
  });
});

describe('the sink', () => {
  it("gets each document with its element's text", async () => {
    const { backend } = await connect([json([row('a')])]);
    const sink = jest.fn();
    await backend.runQuery(DATABASE, ALL_BOOKS, sink, {});
    expect(sink.mock.calls).toEqual([[stored('a'), JSON.stringify(row('a'))]]);
  });

  it('ends the call with what it throws or rejects with, without a retry', async () => {
    const { backend, requests } = await connect([json([row('a'), row('b')])]);
    const error = new FirestoreError('UNAVAILABLE', 'From the sink.');
    const throwing = jest.fn(() => {
      throw error;
    });
    expect(await failureOf(backend.runQuery(DATABASE, ALL_BOOKS, throwing, {}))).toBe(error);
    expect(throwing).toHaveBeenCalledTimes(1);
    const late = () => new Promise<void>((_, reject) => setTimeout(reject, 10, error));
    expect(await failureOf(backend.runQuery(DATABASE, ALL_BOOKS, late, {}))).toBe(error);
    expect(requests).toHaveLength(2);
  });

  it.each([
    { gzip: false, borrowed: false },
    { gzip: true, borrowed: false },
    { gzip: false, borrowed: true },
    { gzip: true, borrowed: true },
  ])('holds the answer back while its promise is pending (%j)', async ({ gzip, borrowed }) => {
    const dispatcher = borrowed ? new Agent() : undefined;
    afterTest(() => dispatcher?.destroy());
    const padding = () => ({ x: { stringValue: randomBytes(1000).toString('hex') } });
    const body = JSON.stringify(Array.from({ length: 1000 }, (_, i) => row(i, padding())));
    const { backend } = await connect([gzip ? text(gzipSync(body), 200, GZIP) : text(body)], { dispatcher });
    let release;
    const held = new Promise<void>((resolve) => (release = resolve));
    let count = 0;
    const reading = backend.runQuery(DATABASE, ALL_BOOKS, () => (++count === 1 ? held : undefined), {});
    await until(() => count > 0);
    await new Promise((resolve) => setTimeout(resolve, 50));
    expect(count).toBeLessThan(100);
    release();
    await reading;
    expect(count).toBe(1000);
  });
});

describe('gzip', () => {
  it('is unpacked in answers and in errors', async () => {
    expect((await query([text(gzipSync(JSON.stringify([row('é')])), 200, GZIP)])).ids).toEqual(['é']);
    const denied = gzipSync(JSON.stringify([{ error: { status: 'PERMISSION_DENIED', message: 'Rules.' } }]));
    expect((await query([text(denied, 403, GZIP)])).outcome.message).toBe('Rules.');
  });

  it('delivers documents while the rest is still to come', async () => {
    const gzip = createGzip();
    const { backend } = await connect([(response) => gzip.pipe(response.writeHead(200, GZIP))]);
    const { ids, sink } = collector();
    const reading = backend.runQuery(DATABASE, ALL_BOOKS, sink, {});
    gzip.write(`[${JSON.stringify(row('a'))}`);
    gzip.flush();
    await until(() => ids.length === 1);
    gzip.end(`,${JSON.stringify(row('b'))}]`);
    await reading;
    expect(ids).toEqual(['a', 'b']);
  });
});

it('does not take a document for missing because another name was answered', async () => {
  const { backend } = await connect([json([found('other')])]);
  const error = await failureOf(backend.batchGet(DATABASE, { names: [nameOf('a')] }, () => {}, {}));
  expect(error.message).toContain('a part is missing');
});
