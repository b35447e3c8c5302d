import { Auth } from '../../lib/auth/auth';
import { identityOfAuth, identityOfIdToken } from '../../lib/auth/user-identity';
import { AuthError, ModelError } from '../../lib/errors';
import {
  ALL_BOOKS,
  Answer,
  connect,
  DATABASE,
  everythingShown,
  failureOf,
  json,
  refuse,
  reset,
  text,
  until,
} from '../rest/scripted-server';
import { advanceClock, firebaseAuth, isolateEnvironment, jwt, serveAuth } from './fixtures';

isolateEnvironment();
const refusal = (message) => json({ error: { code: 400, message } }, 400);

async function setUp(...answers: Answer[]) {
  const { host, requests } = await serveAuth(...answers);
  const store = {
    token: undefined as string | undefined,
    load: () => store.token,
    save: async (token) => void (store.token = token),
    clear: () => void (store.token = undefined),
  };
  const auth = new Auth({ apiKey: 'SECRET key&', emulatorHost: host, store });
  const changes: unknown[] = [];
  auth.onChange((user) => void changes.push(user?.uid ?? null));
  return { auth, store, changes, requests, host, ...identityOfAuth(auth) };
}

/** An answer that waits until the test lets it go. */
function delayed(answer: Answer) {
  const gate = {
    release: undefined as undefined | (() => void),
    answer: ((...request) => void (gate.release = () => answer(...request))) as Answer,
  };
  return gate;
}

describe('signing in', () => {
  it('sends the key and the password, and keeps the refresh token', async () => {
    const { auth, store, requests, uid } = await setUp();
    expect(await auth.signIn('ann@x.test', 'p&ss')).toEqual({ uid: 'ann', email: 'ann@x.test', isAnonymous: false });
    expect(requests[0].url).toBe('/identitytoolkit.googleapis.com/v1/accounts:signInWithPassword?key=SECRET%20key%26');
    expect(requests[0].body).toEqual({ email: 'ann@x.test', password: 'p&ss', returnSecureToken: true });
    expect([auth.user?.uid, uid(), store.token]).toEqual(['ann', 'ann', 'SECRET:ann:1']);
  });

  it("keeps a provider's token as text", async () => {
    const { auth, requests } = await setUp();
    await auth.signInWithIdp({ providerId: 'apple.com', idToken: 'a&providerId=b', nonce: 'n' });
    expect(requests[0].body.postBody).toBe('providerId=apple.com&id_token=a%26providerId%3Db&nonce=n');
  });

  it('uses FIREBASE_AUTH_EMULATOR_HOST', async () => {
    process.env.FIREBASE_AUTH_EMULATOR_HOST = (await serveAuth()).host;
    expect((await new Auth({ apiKey: 'k' }).signUp('ann@x.test', 'pw')).uid).toBe('ann');
  });

  it('refuses missing input without a request', async () => {
    const { auth, requests } = await setUp();
    const nothing = undefined as any;
    const attempts = [
      auth.signUp(nothing, nothing),
      auth.signIn('ann@x.test', ''),
      auth.signInWithCustomToken(nothing),
      auth.signInWithRefreshToken(''),
      auth.signInWithIdp({ providerId: 'google.com' }),
      auth.signInWithIdp(nothing),
      auth.deleteUser(),
    ];
    for (const error of await Promise.all(attempts.map(failureOf))) expect(error).toBeInstanceOf(AuthError);
    expect(requests).toEqual([]);
  });

  it.each([
    [refusal('INVALID_LOGIN_CREDENTIALS'), 'INVALID_LOGIN_CREDENTIALS'],
    [refusal('WEAK_PASSWORD : SECRET-password is too short'), 'WEAK_PASSWORD'],
    [refusal('API key not valid. Please pass a valid API key.'), 'INVALID_API_KEY'],
    [refusal('Requests with SECRET key& are blocked.'), 'UNKNOWN'],
    [json({ needConfirmation: true }), 'NEED_CONFIRMATION'],
    [json({ mfaPendingCredential: 'SECRET' }), 'MFA_REQUIRED'],
    [json({ errorMessage: 'EMAIL_EXISTS' }), 'EMAIL_EXISTS'],
    [json({}), 'UNAVAILABLE'],
    [text('<html>SECRET', 502), 'UNAVAILABLE'],
    [reset, 'UNAVAILABLE'],
  ])('that fails leaves the user as they were, and shows no secret (%#)', async (answer, code) => {
    const { auth, changes } = await setUp(firebaseAuth(), answer);
    await auth.signIn('ann@x.test', 'SECRET-password');
    const error = await failureOf(auth.signIn('bob@x.test', 'SECRET-password'));
    expect(error).toMatchObject({ name: 'AuthError', code });
    expect(changes).toEqual(['ann']);
    expect(everythingShown([error, auth, auth.user, identityOfAuth(auth)])).not.toContain('SECRET');
  });

  it('fails when the token cannot be stored', async () => {
    const { auth, store } = await setUp();
    store.save = () => Promise.reject(new Error('Disk full.'));
    await expect(auth.signIn('ann@x.test', 'pw')).rejects.toThrow('Disk full.');
    expect(auth.user).toBeNull();
  });

  it.each([
    ['sign-out', (auth) => auth.signOut(), [], undefined],
    ['sign-in', (auth) => auth.signIn('bob@x.test', 'pw'), ['bob'], 'SECRET:bob:1'],
  ])('does not undo a later %s', async (_, later, seen, stored) => {
    const slow = delayed(firebaseAuth());
    const { auth, store, changes } = await setUp(slow.answer, firebaseAuth());
    const first = failureOf(auth.signIn('ann@x.test', 'pw'));
    await until(() => slow.release);
    await later(auth);
    slow.release!();
    expect([(await first).code, changes, store.token]).toEqual(['SUPERSEDED', seen, stored]);
  });
});

describe('onChange', () => {
  it('fires at once for another user or none, but not for a refresh or the same user', async () => {
    const { auth, changes, tokens } = await setUp();
    const unsubscribed = jest.fn();
    auth.onChange(unsubscribed)();
    await auth.signIn('ann@x.test', 'pw');
    await auth.signIn('ann@x.test', 'pw');
    advanceClock(60);
    await tokens.token();
    await auth.signIn('bob@x.test', 'pw');
    const leaving = auth.signOut();
    expect([changes, tokens.token()]).toEqual([['ann', 'bob', null], undefined]);
    await leaving;
    expect(unsubscribed).not.toHaveBeenCalled();
  });

  it('reaches every handler although one throws', async () => {
    const warn = jest.spyOn(process, 'emitWarning').mockImplementation();
    const { auth } = await setUp();
    const last = jest.fn();
    auth.onChange(() => {
      throw new Error('Oops.');
    });
    auth.onChange(last);
    await auth.signInAnonymously();
    expect([last.mock.calls.length, warn.mock.calls.length]).toEqual([1, 1]);
  });
});

describe('refreshing', () => {
  it('happens once for all callers, and stores the new refresh token', async () => {
    const { auth, store, tokens, requests } = await setUp();
    await auth.signIn('ann@x.test', 'pw');
    advanceClock(56);
    expect(new Set(await Promise.all(Array.from({ length: 10 }, () => tokens.token()))).size).toBe(1);
    expect(requests.slice(1).map(({ body }) => body)).toEqual([
      { grant_type: 'refresh_token', refresh_token: 'SECRET:ann:1' },
    ]);
    expect(store.token).toBe('SECRET:ann:2');
  });

  it.each([
    ['signs out a user whose session was revoked', refusal('TOKEN_EXPIRED'), ['ann', null], undefined],
    ['keeps the user through an outage', reset, ['ann'], 'SECRET:ann:1'],
  ])('%s', async (_, answer, seen, stored) => {
    const { auth, store, tokens, changes } = await setUp(firebaseAuth(), answer);
    await auth.signIn('ann@x.test', 'pw');
    advanceClock(61);
    expect(await failureOf(() => tokens.token())).toBeInstanceOf(AuthError);
    expect([changes, store.token]).toEqual([seen, stored]);
  });

  it('does not store a token after sign-out', async () => {
    const slow = delayed(firebaseAuth());
    const { auth, store, tokens } = await setUp(firebaseAuth(), slow.answer);
    await auth.signIn('ann@x.test', 'pw');
    advanceClock(61);
    const refreshing = tokens.token();
    await until(() => slow.release);
    await auth.signOut();
    slow.release!();
    await refreshing;
    expect([auth.user, store.token]).toEqual([null, undefined]);
  });
});

describe('restore', () => {
  it('gives the stored user, or null', async () => {
    const { auth, store } = await setUp();
    expect(await auth.restore()).toBeNull();
    store.token = 'SECRET:ann:0';
    expect((await auth.restore())?.uid).toBe('ann');
  });

  it('keeps the token through an outage, and drops a revoked one', async () => {
    const { auth, store } = await setUp(reset, refusal('USER_DISABLED'));
    store.token = 'old';
    await expect(auth.restore()).rejects.toMatchObject({ code: 'UNAVAILABLE' });
    expect(store.token).toBe('old');
    expect([await auth.restore(), store.token]).toEqual([null, undefined]);
  });
});

describe('a call begun as one user', () => {
  it.each([
    ['another user', (auth) => auth.signIn('bob@x.test', 'pw')],
    ['nobody', (auth) => auth.signOut()],
  ])('is not retried as %s', async (_, change) => {
    const { auth, tokens } = await setUp();
    await auth.signIn('ann@x.test', 'pw');
    const failLater: Answer = (...request) => change(auth).then(() => refuse(503, 'UNAVAILABLE')(...request));
    const { backend, requests } = await connect([failLater, json([])], { tokens });
    expect(await failureOf(backend.runQuery(DATABASE, ALL_BOOKS, () => {}, {}))).toMatchObject({
      code: 'USER_CHANGED',
    });
    expect(requests).toHaveLength(1);
  });
});

describe('faulty set-up', () => {
  it('is refused', async () => {
    expect(() => new Auth({ apiKey: undefined as any })).toThrow(/needs an apiKey/);
    expect(() => new Auth({ apiKey: 'k', store: 'token.json' as any })).toThrow(/fileTokenStore/);
    expect(() => identityOfAuth({} as Auth)).toThrow(ModelError);
    await expect(new Auth({ apiKey: 'k' }).restore()).rejects.toThrow(/needs a store/);
  });
});

describe('an ID token', () => {
  it('is sent as it is, and names its user', () => {
    const token = jwt({ sub: 'zoë' });
    const { tokens, uid } = identityOfIdToken(token);
    expect([tokens.token(), uid(), tokens.invalidate({ value: token })]).toEqual([{ value: token }, 'zoë', false]);
    expect(identityOfIdToken('opaque').uid()).toBeUndefined();
  });

  it.each(['', '  ', undefined, null, 7, ['a'], 'Bearer SECRET', 'SECRET\n', 'SECRÉT'])(
    'cannot be %j',
    async (token) => {
      const error = await failureOf(() => identityOfIdToken(token as string));
      expect(error).toBeInstanceOf(AuthError);
      expect(error.message).not.toContain('SECR');
    },
  );
});
