import { testToken } from 'kindling-odm/local';
import { describeResponse, queryTarget } from '../support/channel';
import { useGrpc } from '../support/grpc';
import { DATABASE as database, name, ROOT as parent, set, where } from '../support/wire';
import { allow, repeat, useRules } from './support';

const { server, setRules, admin } = useRules();
const grpc = useGrpc(() => server().host);
const as = (uid: string) => ({ authorization: `Bearer ${testToken(uid)}` });
const DENIED = /^PERMISSION_DENIED: Missing or insufficient permissions\.\nThe rules deny /;
const structuredQuery = { from: [{ collectionId: 'c' }], where: where('owner', '==', 'ann') };

beforeEach(async () => {
  await admin.seed({ a: { owner: 'ann' } });
  setRules(allow('read, update', 'resource.data.owner == request.auth.uid') + allow('create', "id != 'closed'"));
});

test.each([
  ['GetDocument', { name: name('c/a') }],
  ['BatchGetDocuments', { database, documents: [name('c/a')] }],
  ['RunQuery', { parent, structuredQuery }],
  ['RunAggregationQuery', { parent, structuredAggregationQuery: { structuredQuery, aggregations: [{ count: {} }] } }],
  ['Commit', { database, writes: [set('c/a', { owner: 'ann', n: 1 })] }],
] as const)('%s is judged as the user of its metadata', async (method, request) => {
  for (const headers of [as('bob'), {}]) {
    expect(await grpc().call(method, request, headers).outcome()).toEqual({
      status: expect.stringMatching(DENIED),
      responses: [],
    });
  }
  expect(await grpc().call(method, request, as('ann')).status()).toBe('OK');
});

test('a denied target is removed, and the Listen stream lives on', async () => {
  const call = grpc().open('Listen', as('ann'));
  call.send({ database, ...queryTarget(1) }, { database, ...queryTarget(2, structuredQuery) });
  const responses: any[] = [];
  while (responses.length < 4) responses.push(await call.next());
  expect(responses.map(describeResponse)).toEqual(['ADD 1', 'REMOVE 1', 'ADD 2', 'change c/a in 2']);
  expect(responses[1].targetChange.cause.code).toBe(7);
});

test('a denied write ends the Write stream, and those behind it are not applied', async () => {
  const call = grpc().open('Write', as('bob')).send({ database });
  const { streamToken } = await call.next();
  call.send(...['before', 'closed', 'after'].map((id) => ({ streamToken, writes: [set(`c/${id}`)] })));
  const { status, responses } = await call.outcome();
  expect([status, responses.length]).toEqual([expect.stringMatching(DENIED), 1]);
  expect(await admin.ids()).toEqual(['a', 'before']);
});

test('a long reason in another script still arrives as a denial', async () => {
  setRules(repeat(100, () => allow('get', `id == '${'猫'.repeat(50)}'`), '\n'));
  const status = await grpc()
    .call('GetDocument', { name: name('c/a') }, as('ann'))
    .status();
  expect(status).toMatch(DENIED);
  expect(status).toContain('猫猫猫');
});
