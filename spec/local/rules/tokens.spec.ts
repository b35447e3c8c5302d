import { testToken } from 'kindling-odm/local';
import { refusal } from '../support/rest';
import { set } from '../support/wire';
import { allow, Caller, isAllowed, useRules } from './support';

const jwt = (header: unknown, payload: unknown, signature = '') =>
  [...[header, payload].map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')), signature].join('.');

describe('without rules', () => {
  const { sending } = useRules();

  test.each([undefined, 'Bearer nonsense', 'Basic YTpi', `Bearer ${testToken('ann')}`])(
    '%s may do anything',
    async (header) => {
      const caller = sending(header);
      const answers = [
        await caller.commit(set('c/a')),
        await caller.query(),
        await caller.call('batchWrite', { writes: [set('c/b')] }),
        await caller.call('listCollectionIds'),
        await caller.call('beginTransaction'),
      ];
      expect(answers.map(({ status }) => status)).toEqual([200, 200, 200, 200, 200]);
    },
  );
});

describe('under rules', () => {
  const { setRules, sending, user, nobody } = useRules();
  const holdsFor = (caller: Caller, condition: string) => {
    setRules(allow('get', condition));
    return isAllowed(caller.get('c/a'));
  };

  test.each(['Bearer owner', 'bearer OWNER', 'Bearer ya29.anything'])('%s skips them', async (header) => {
    expect(await holdsFor(sending(header), 'false')).toBe(true);
  });

  test('no header means that request.auth is null', async () => {
    expect([await holdsFor(nobody, 'request.auth == null'), await holdsFor(nobody, 'request.auth != null')]).toEqual([
      true,
      false,
    ]);
  });

  test('request.auth has the uid and all claims, with whole numbers as ints', async () => {
    const editor = user('zoë', { level: 3, share: 0.5, teams: ['a'], org: { id: null } });
    const condition = `request.auth.keys() == ['token', 'uid'] && request.auth.uid == 'zoë' && request.auth.token.sub == 'zoë'
      && [request.auth.token.level, request.auth.token.share] == [3, 0.5] && request.auth.token.teams == ['a']
      && request.auth.token.org == {'id': null} && request.auth.token.firebase.sign_in_provider == 'custom'`;
    expect(await holdsFor(editor, condition)).toBe(true);
  });

  test('signature, expiry and audience go unchecked, and the uid is null without a sub', async () => {
    const expired = jwt({ alg: 'RS256' }, { sub: 'ann', iat: 0, exp: 3600, aud: 'other' }, 'forged');
    expect(await holdsFor(sending(`Bearer ${expired}`), "request.auth.uid == 'ann'")).toBe(true);
    expect(await holdsFor(sending(`Bearer ${jwt({}, { user_id: 'ann' })}`), 'request.auth.uid == null')).toBe(true);
  });

  test('a token that is no JWT is refused, and never counts as signed out', async () => {
    setRules(allow('get', 'true'));
    const deep = JSON.parse(`${'{"a":'.repeat(500)}1${'}'.repeat(500)}`);
    for (const token of ['nonsense', 'a.b.c', jwt({}, ['ann']), jwt('none', {}), `${jwt({}, {})}.`, jwt({}, deep)]) {
      expect(refusal(await sending(`Bearer ${token}`).get('c/a'))).toMatch(/^401 UNAUTHENTICATED: The token/);
    }
    for (const header of ['Basic YTpi', 'Bearer']) {
      expect(refusal(await sending(header).get('c/a'))).toMatch(/^403 PERMISSION_DENIED: .* has no Bearer token/);
    }
  });
});

describe('testToken', () => {
  test('is an unsigned JWT that lasts an hour, whose claims can be replaced', () => {
    const [header, payload, signature] = testToken('ann', { aud: 'mine' }).split('.');
    const [{ alg }, claims] = [header, payload].map((part) => JSON.parse(Buffer.from(part, 'base64url').toString()));
    expect([alg, signature]).toEqual(['none', '']);
    expect(claims).toMatchObject({ sub: 'ann', user_id: 'ann', aud: 'mine', exp: claims.iat + 3600 });
  });

  test('refuses a missing uid, a second one, and claims that are no object', () => {
    expect(() => testToken('')).toThrow("needs a user's id");
    expect(() => testToken({ uid: 'ann' } as never)).toThrow("needs a user's id");
    expect(() => testToken('ann', { sub: 'bob' })).toThrow('another in the claim "sub"');
    expect(() => testToken('ann', 'admin' as never)).toThrow('claims as an object');
  });
});
