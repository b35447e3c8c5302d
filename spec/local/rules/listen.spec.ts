import { testToken } from 'kindling-odm/local';
import { describeResponse, queryTarget, RawChannel } from '../support/channel';
import { name, ref, remove, where } from '../support/wire';
import { allow, DOCS, useRules } from './support';

const { server, setRules, admin } = useRules();
const documentTarget = (targetId: number, path: string) => ({
  addTarget: { targetId, documents: { documents: [name(path)] } },
});
const OWN = 'resource.data.owner == request.auth.uid';

/** A channel opened as the web SDK does, with its headers in a parameter. */
async function listen(request: object, token = testToken('ann')) {
  const channel = new RawChannel(server().host);
  const response = await channel.post(
    { 'X-HTTP-Session-Id': 'gsessionid', $httpHeaders: `Authorization:Bearer ${token}\r\n` },
    [request],
  );
  const greeting = await response.text();
  const SID = JSON.parse(greeting.slice(greeting.indexOf('\n')))[0][1][1];
  channel.session = { SID, gsessionid: response.headers.get('x-http-session-id')! };
  return channel;
}

beforeEach(() => admin.seed({ mine: { owner: 'ann' }, theirs: { owner: 'bob' } }));

test('a denied target is added and removed with code 7, and the stream lives on', async () => {
  setRules(allow('read', OWN));
  const channel = await listen(documentTarget(1, 'c/theirs'));
  const responses = await channel.responses();
  expect(responses.map(describeResponse)).toEqual(['ADD 1', 'REMOVE 1']);
  expect(responses[1].targetChange.cause).toEqual({
    code: 7,
    message: expect.stringContaining('deny get on "c/theirs"'),
  });
  await channel.send(queryTarget(1, { where: where('owner', '==', 'ann') }));
  expect(await channel.lines()).toEqual(['ADD 1', 'change c/mine in 1', 'CURRENT 1', 'point']);
});

test('a document target is a get, and a query target a list', async () => {
  const lastLines = async () => [
    (await (await listen(documentTarget(1, 'c/mine'))).lines()).at(-1),
    (await (await listen(queryTarget(1))).lines()).at(-1),
  ];
  setRules(allow('get', 'true'));
  expect(await lastLines()).toEqual(['point', 'REMOVE 1']);
  setRules(allow('list', 'true'));
  expect(await lastLines()).toEqual(['REMOVE 1', 'point']);
});

test.each([
  ['a document', documentTarget(1, 'c/mine')],
  ['a query for one name', queryTarget(1, { where: where('__name__', '==', ref('c/mine')) })],
])('%s is judged again when it changes, and the refused version is not sent', async (_, target) => {
  setRules(allow('read', OWN));
  const channel = await listen(target);
  await channel.lines();
  await admin.seed({ mine: { owner: 'ann', n: 1 } });
  expect(await channel.lines()).toEqual(['change c/mine in 1', 'point']);
  await admin.seed({ mine: { owner: 'bob', text: 'secret' } });
  expect([...(await channel.lines()), ...(await channel.lines())]).toEqual(['REMOVE 1', 'point']);
  await admin.seed({ mine: { owner: 'ann' } });
  await channel.send(documentTarget(2, 'c/mine'));
  expect(await channel.lines()).toEqual(['ADD 2', 'change c/mine in 2', 'CURRENT 2', 'point']);
  expect(channel.frames.join()).not.toContain('secret');
});

test.each([
  ['a document that the rule looks up is deleted', () => admin.commit(remove('members/ann'))],
  ['the rules are replaced', () => setRules(allow('read', 'false'))],
])('after %s, a listener ends instead of getting its next change', async (_, revoke) => {
  await admin.seed({ 'members/ann': {} });
  setRules(allow('read', `exists(${DOCS}/members/$(request.auth.uid))`));
  const channel = await listen(queryTarget(1));
  await channel.lines();
  await revoke();
  await admin.seed({ later: {} });
  expect(await channel.lines()).toEqual(['REMOVE 1']);
});

test("a bad token is the target's refusal", async () => {
  setRules(allow('read', 'true'));
  const [{ targetChange }] = await (await listen(queryTarget(1), 'nonsense')).responses();
  expect(targetChange).toMatchObject({ targetChangeType: 'REMOVE', cause: { code: 16 } });
});
