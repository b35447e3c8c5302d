import fc from 'fast-check';
import { startLocalFirestore } from 'kindling-odm/local';
import { describeResponse, queryTarget, RawChannel } from './support/channel';
import { ok, useServer } from './support/rest';
import { asc, desc, field, fields, group, name, pathOf, range, remove, set, where } from './support/wire';

const rest = useServer({ indexes: { indexes: [] } });
const channels: RawChannel[] = [];

async function open(...requests: object[]): Promise<RawChannel> {
  const channel = await RawChannel.open(rest.server.host, ...requests);
  channels.push(channel);
  return channel;
}

afterEach(() => Promise.all(channels.splice(0).map((channel) => channel.request({ TYPE: 'terminate' }))));

/** A channel that has read each target's first snapshot. */
async function watch(...requests: object[]): Promise<RawChannel> {
  const channel = await open(...requests);
  for (let i = 0; i < requests.length; i++) await channel.responses();
  return channel;
}

describe('the channel', () => {
  test('greets as production does', async () => {
    expect((await open()).greeting).toMatch(/^51\n\[\[0,\["c","[\w-]{22}","",8,15,30000\]\]\]\n$/);
  });

  test('sends pretty JSON without defaults, in frames measured in UTF-16 units', async () => {
    await rest.seed({ a: { text: 'é€😀😀😀' } });
    const channel = await open(queryTarget(2));
    const [add, change, current, point] = await channel.responses();
    const moment = { resumeToken: expect.any(String), readTime: expect.any(String) };
    expect(add).toEqual({ targetChange: { targetChangeType: 'ADD', targetIds: [2] } });
    expect(change.documentChange.document.fields).toEqual(fields({ text: 'é€😀😀😀' }));
    expect(current).toEqual({ targetChange: { targetChangeType: 'CURRENT', targetIds: [2], ...moment } });
    expect(point).toEqual({ targetChange: moment });
    expect(channel.frames[0]).toMatch(/^\[\[1,\[\{\n {2}"targetChange": \{\n/);
  });

  test('is unknown without its gsessionid, with another SID, and after terminate', async () => {
    const channel = await open();
    const expectUnknown = async (parameters) => {
      const response = await channel.request({ RID: 'rpc', ...parameters });
      expect([response.status, response.headers.get('content-type')]).toEqual([400, 'text/html; charset=UTF-8']);
      expect(await response.text()).toContain('Unknown SID');
    };
    await expectUnknown({ gsessionid: '' });
    await expectUnknown({ SID: 'other' });
    expect(await channel.next()).toEqual(['noop']);
    expect((await channel.request({ TYPE: 'terminate' })).status).toBe(200);
    expect(await channel.next()).toBeUndefined();
    await expectUnknown({});
  });

  test('resends everything above AID', async () => {
    const channel = await watch(queryTarget(2));
    await channel.attach({ AID: '1' });
    expect(await channel.lines()).toEqual(['CURRENT 2', 'point']);
    expect(channel.lastId).toBe(3);
  });

  test('answers a forward request with its state, and takes a repeated one once', async () => {
    const channel = await open();
    expect(await channel.send()).toBe('8\n[0,0,0]\n');
    await channel.attach();
    for (let i = 0; i < 2; i++)
      expect(await (await channel.post({}, [queryTarget(2)], 0)).text()).toMatch(/\[1,\d,7\]/);
    await channel.send({ removeTarget: 2 });
    expect([...(await channel.lines()), ...(await channel.lines())]).toEqual([
      'ADD 2',
      'CURRENT 2',
      'point',
      'REMOVE 2',
    ]);
    expect((await channel.post({}, [queryTarget(4)], 9)).status).toBe(400);
  });

  test('ends a long poll with its first data, or with a noop at its time-out', async () => {
    const channel = await open(queryTarget(2));
    await channel.attach({ CI: '1' });
    await channel.responses();
    expect(await channel.next()).toBeUndefined();
    await channel.attach({ CI: '1', TO: '10' });
    expect([await channel.next(), await channel.next()]).toEqual([['noop'], undefined]);
  });

  test.each([
    ['a target id in use', queryTarget(2), 'already exists'],
    ['another database', { ...queryTarget(4), database: 'projects/x/databases/y' }, 'must name its database'],
    ['an unknown member', { addTargets: [] }, 'Unknown name'],
  ])('fails inside a 200 for %s', async (_case, request, reason) => {
    const channel = await watch(queryTarget(2));
    await channel.send(request);
    const error = { code: 400, status: 'INVALID_ARGUMENT', message: expect.stringContaining(reason) };
    expect([await channel.next(), await channel.next()]).toEqual([{ __sm__: { status: [[{ error }]] } }, ['close']]);
  });

  test('drops a client that has fallen far behind', async () => {
    const channel = await open(queryTarget(2));
    ok(await rest.call('commit', { writes: range(50_001).map((i) => set(`c/${i}`)) }));
    await rest.seed({ last: {} });
    expect((await channel.attach()).status).toBe(400);
  });
});

describe('targets', () => {
  test('hear of a commit as one step, and not of other commits', async () => {
    await rest.seed({ a: { n: 1 }, b: { n: 1 }, c: { n: 1 } });
    const channel = await watch(
      queryTarget(2, { where: where('n', '==', 1) }),
      queryTarget(4, { where: where('n', '==', 2) }),
    );
    await rest.commit(set('c/x', { n: 9 }), set('d/x', { n: 1 }), set('c/a/c/x', { n: 1 }), set('c/a', { n: 1 }));
    const { commitTime } = ok(await rest.commit(set('c/a', { n: 2 }), set('c/b', { n: 3 }), remove('c/c')));
    const responses = await channel.responses();
    expect(responses.map(describeResponse)).toEqual([
      'change c/a in 4 from 2',
      'remove c/b from 2',
      'delete c/c from 2',
      'point',
    ]);
    expect(responses[3].targetChange.readTime).toBe(commitTime);
  });

  test('may be documents, groups or projections', async () => {
    const documents = { addTarget: { targetId: 2, documents: { documents: [name('c/a')] } } };
    const channel = await open(documents);
    expect(await channel.lines()).toEqual(['ADD 2', 'CURRENT 2', 'point']);
    await channel.send(queryTarget(4, { from: group('c'), select: { fields: [field('x')] } }));
    await channel.responses();
    await rest.seed({ 'z/z/c/b': { x: 1, y: 1 } });
    expect((await channel.responses())[0].documentChange.document.fields).toEqual(fields({ x: 1 }));
    await rest.seed({ a: {} });
    expect(await channel.lines()).toEqual(['change c/a in 4', 'change c/a in 2', 'point']);
  });

  test('end after one snapshot with `once`, and on removal', async () => {
    const channel = await watch(queryTarget(2), queryTarget(4), queryTarget(6, {}, { once: true }));
    expect(await channel.lines()).toEqual(['REMOVE 6']);
    await channel.send({ removeTarget: 2 });
    expect(await channel.responses()).toEqual([{ targetChange: { targetChangeType: 'REMOVE', targetIds: [2] } }]);
    await rest.seed({ a: {} });
    expect(await channel.lines()).toEqual(['change c/a in 4', 'point']);
  });

  test('are removed with a cause, and the others live on', async () => {
    const channel = await watch(queryTarget(2));
    const causeOf = async (request) => (await channel.send(request), (await channel.responses())[0].targetChange.cause);
    expect(await causeOf(queryTarget(4, { orderBy: [asc('a'), asc('b')] }))).toEqual({
      code: 9,
      message: expect.stringContaining('The query requires an index.'),
    });
    expect((await causeOf(queryTarget(6, { limit: -1 }))).code).toBe(3);
    expect((await causeOf(queryTarget(8, {}, { resumeToken: 'AAAA' }))).code).toBe(3);
    await rest.seed({ a: {} });
    expect(await channel.lines()).toEqual(['change c/a in 2', 'point']);
  });

  test('fail as failNext says: the stream for a passing fault, the target for a lasting one', async () => {
    rest.server.failNext({ status: 'UNAVAILABLE', method: 'listen' });
    rest.server.failNext({ status: 'PERMISSION_DENIED', method: 'listen' });
    expect((await (await open(queryTarget(2))).next()).__sm__.status[0][0].error.code).toBe(503);
    expect((await (await open(queryTarget(2))).responses())[0].targetChange.cause.code).toBe(7);
  });

  test('see reset() as deletions', async () => {
    await rest.seed({ a: {}, b: {} });
    const channel = await watch(queryTarget(2), queryTarget(4, { limit: 1 }));
    rest.server.reset();
    expect(await channel.lines()).toEqual(['delete c/a from 2,4', 'delete c/b from 2', 'point']);
  });

  test('number 500 on a channel, or hold 10,000 documents, and one change is one message', async () => {
    ok(await rest.call('commit', { writes: range(10_000).map((n) => set(`c/${n}`, { n, text: 'x'.repeat(200) })) }));
    const large = await watch(queryTarget(2));
    const many = await watch(...range(500).map((i) => queryTarget(i + 1, { limit: 1 })));
    await rest.seed({ 0: { n: -1 } });
    expect(await large.lines()).toEqual(['change c/0 in 2', 'point']);
    expect(await many.lines()).toEqual([`change c/0 in ${range(500).map((i) => i + 1)}`, 'point']);
  });

  test('with a limit or an offset always hold what the query finds', async () => {
    const queries = [
      { orderBy: [desc('n')], limit: 3 },
      { where: where('n', '>', 20), offset: 2, limit: 70 },
      { offset: 5 },
      { limit: 1 },
    ];
    const marker = { addTarget: { targetId: 99, documents: { documents: [name('marker/m')] } } };
    const channel = await watch(...queries.map((query, i) => queryTarget(i + 1, query)), marker);
    const held = queries.map(() => new Map<string, string>());
    const write = fc.tuple(fc.nat(299), fc.option(fc.nat(99), { freq: 4 }));
    const commits = fc.sample(
      fc.oneof(fc.array(write, { maxLength: 4 }), fc.array(write, { maxLength: 90, size: 'max' })),
      { seed: 4, numRuns: 80 },
    );
    const draining = range(30).map((step) => range(10).map((i) => [step * 10 + i, null]));
    for (const [step, writes] of [...commits, ...draining].entries()) {
      const changes = (writes as (number | null)[][]).map(([id, n]) =>
        n === null ? remove(`c/${id}`) : set(`c/${id}`, { n }),
      );
      ok(await rest.commit(...changes, set('marker/m', { step })));
      for (const { documentChange, documentDelete, documentRemove } of await channel.responses()) {
        const {
          document,
          targetIds = [],
          removedTargetIds = [],
        } = documentChange ?? documentDelete ?? documentRemove ?? {};
        for (const id of targetIds) held[id - 1]?.set(document.name, document.updateTime);
        for (const id of removedTargetIds) expect(held[id - 1].delete(document.name ?? document)).toBe(true);
      }
      for (const [i, query] of queries.entries()) {
        const found = ok(await rest.query(query)).flatMap(({ document: d }) =>
          d ? `${pathOf(d.name)} ${d.updateTime}` : [],
        );
        expect([...held[i]].map(([key, time]) => `${pathOf(key)} ${time}`).sort()).toEqual(found.sort());
      }
    }
  });
});

describe('resuming', () => {
  const tokenOf = async (channel: RawChannel) => (await channel.responses()).at(-1).targetChange.resumeToken;

  test('sends what is new to the target, and a count that gives removals away', async () => {
    await rest.seed({ a: {}, b: {}, c: {}, d: {} });
    const resumeToken = await tokenOf(await open(queryTarget(2, { limit: 3 })));
    await rest.commit(remove('c/a'), set('c/c', { n: 1 }));
    const resumed = await open(queryTarget(2, { limit: 3 }, { resumeToken, expectedCount: 3 }));
    expect(await resumed.lines()).toEqual([
      'ADD 2',
      'change c/c in 2',
      'change c/d in 2',
      'count 3',
      'CURRENT 2',
      'point',
    ]);
  });

  test('works from a read time too, and leaves out a count of 0', async () => {
    const readTime = await rest.seed({ a: {} });
    await rest.commit(remove('c/a'));
    expect((await (await open(queryTarget(2, {}, { readTime }))).responses())[1]).toEqual({ filter: { targetId: 2 } });
  });

  test('starts over for a token from before reset(), or from another server', async () => {
    const other = await startLocalFirestore();
    const old = await tokenOf(await open(queryTarget(2)));
    rest.server.reset();
    await rest.seed({ a: {} });
    const foreign = await tokenOf(await RawChannel.open(other.host, queryTarget(2)));
    await other.stop();
    for (const resumeToken of [old, foreign]) {
      const resumed = await open(queryTarget(2, {}, { resumeToken }));
      expect(await resumed.lines()).toEqual(['ADD 2', 'RESET 2', 'change c/a in 2', 'CURRENT 2', 'point']);
    }
  });
});
