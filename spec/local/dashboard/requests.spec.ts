import { testToken } from 'kindling-odm/local';
import { RequestLog } from '../../../lib/local/dashboard/request-log';
import { queryTarget, RawChannel } from '../support/channel';
import { useServers } from '../support/folder';
import { ok } from '../support/rest';
import { and, asc, cursor, desc, group, or, range, remove, set, where } from '../support/wire';
import { pageOf } from './support';

const startServer = useServers();

async function start(options = {}) {
  const rest = await startServer(options);
  return { rest, requests: pageOf(rest).requests };
}

test('a denial shows its user and its reason, and never the token', async () => {
  const source = `service cloud.firestore { match /databases/{d}/documents/c/{id} {
    allow get: if request.auth.uid == id;
  } }`;
  const { rest, requests } = await start({ rules: { source } });
  const token = testToken('bob');
  const startedAt = Date.now();
  for (const authorization of ['Bearer owner', '', 'Bearer nonsense', `Bearer ${token}`]) {
    await rest.send('GET', '/c/alice', undefined, { headers: { authorization, 'user-agent': 'shop/1' } });
  }
  const logged = await requests();
  expect(logged).toMatchObject([
    {
      method: 'getDocument',
      targets: ['c/alice'],
      user: { kind: 'user', uid: 'bob' },
      protocol: 'rest',
      userAgent: 'shop/1',
      outcome: 'PERMISSION_DENIED',
      reason: expect.stringContaining('request.auth.uid == id'),
    },
    { user: { kind: 'invalid' }, outcome: 'UNAUTHENTICATED' },
    { user: { kind: 'anonymous' }, outcome: 'PERMISSION_DENIED' },
    { user: { kind: 'admin' }, outcome: 'NOT_FOUND' },
  ]);
  expect(logged[0].time).toBeGreaterThanOrEqual(startedAt - 1);
  expect(JSON.stringify(logged)).not.toContain(token.split('.')[1]);
});

test.each([
  ['runs', {}, 'OK'],
  ['is refused', { indexes: {} }, 'FAILED_PRECONDITION'],
])('a query that %s shows the index that it needs', async (_case, options, outcome) => {
  const { rest, requests } = await start(options);
  await rest.query({ orderBy: [desc('b')] });
  await rest.query({ where: where('a', '==', 1), orderBy: [desc('b')] });
  const [needy, simple] = await requests();
  const indexed = [
    { fieldPath: 'a', order: 'ASCENDING' },
    { fieldPath: 'b', order: 'DESCENDING' },
  ];
  expect([needy.outcome, needy.indexes, simple.indexes]).toEqual([
    outcome,
    { indexes: [{ collectionGroup: 'c', queryScope: 'COLLECTION', fields: indexed }] },
    undefined,
  ]);
});

test('each kind of call says what it was about', async () => {
  const { rest, requests } = await start();
  await rest.commit(set('c/a'), set('c/b', {}, { updateMask: {} }), remove('c/c'));
  await rest.batchGet(['c/a', 'c/b']);
  await rest.query({
    from: group('c'),
    where: and(where('a', 'IN', [1, 'x']), or(where('b', 'IS_NULL'), where('b', '==', 1.5))),
    orderBy: [asc('n')],
    startAt: cursor(false, 3),
    limit: 5,
  });
  await rest.aggregate([{ count: {} }]);
  await (await RawChannel.open(rest.host(), queryTarget(2, { limit: 1 }))).responses();
  expect((await requests()).reverse().map(({ protocol, method, targets }) => [protocol, method, ...targets])).toEqual([
    ['rest', 'commit', 'set c/a', 'update c/b', 'delete c/c'],
    ['rest', 'batchGet', 'c/a', 'c/b'],
    ['rest', 'runQuery', '**/c where a in [1, "x"] and (b == null or b == 1.5) order by n start after 3 limit 5'],
    ['rest', 'runAggregationQuery', 'count() of c'],
    ['webchannel', 'listen', 'c limit 1'],
  ]);
});

test('a batchWrite with a failed write counts as failed, and a long one is cut', async () => {
  const { rest, requests } = await start();
  const writes = range(30).map((i) => set(`c/${i}`, {}, i === 7 ? { currentDocument: { exists: true } } : {}));
  ok(await rest.call('batchWrite', { writes }));
  const [{ outcome, reason, targets }] = await requests({ failedOnly: true });
  expect([outcome, reason, targets.at(-1)]).toEqual([
    'NOT_FOUND',
    expect.stringContaining('1 of 30 writes failed'),
    'and 10 more',
  ]);
});

test.each([
  ['commit', { writes: [null, 7, { update: { name: {} } }] }],
  ['batchGet', { documents: [[]] }],
  ['runQuery', { structuredQuery: { where: { compositeFilter: 1 } } }],
  ['runAggregationQuery', { structuredAggregationQuery: { structuredQuery: {}, aggregations: 'x' } }],
])('a malformed %s is logged with its own error', async (verb, body) => {
  const { rest, requests } = await start();
  expect((await rest.call(verb, body)).status).toBe(400);
  expect(await requests()).toMatchObject([{ method: verb, outcome: 'INVALID_ARGUMENT' }]);
});

test('the log is bounded, can be searched, and keeps a failure through a flood of successes', () => {
  const log = new RequestLog();
  const add = (outcome: string, target: string) => log.add({ outcome, targets: [target], user: {} } as any);
  const find = (search: string, failedOnly = false) =>
    log.list({ search, failedOnly }).map(({ targets }) => targets[0]);
  add('PERMISSION_DENIED', 'c/denied');
  for (const i of range(5000)) add('OK', `c/${i}.`);
  expect([find('').length, find('')[0]]).toEqual([200, 'c/4999.']);
  expect([find('C/4000.'), find('c/3999.'), find('', true)]).toEqual([['c/4000.'], [], ['c/denied']]);
});
