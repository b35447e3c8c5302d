import { Auth, type AuthOptions, Firestore, ModelError } from 'kindling-odm';
import { startLocalFirestore } from 'kindling-odm/local';
import { afterTest, type Answer, everythingShown, failureOf, json, until } from '../../rest/scripted-server';
import { startFaultProxy } from '../../support/fault-proxy';
import { advanceClock, firebaseAuth, isolateEnvironment, jwt, serveAuth } from '../fixtures';

isolateEnvironment();
const refusal = (message, code = 400) => json({ error: { code, message } }, code);
const grant = (refreshToken, claims = {}) =>
  json({ idToken: jwt({ user_id: 'ann', email: 'ann@x.test', ...claims }), refreshToken, expiresIn: '3600' });
const anonymousGrant = grant('anonymous', { email: undefined, firebase: { sign_in_provider: 'anonymous' } });

async function setUp(answers: Answer[] = [], options: Partial<AuthOptions> = {}) {
  const { host, requests } = await serveAuth(...answers);
  return { auth: new Auth({ apiKey: 'key', emulatorHost: host, ...options }), requests };
}

describe('the options', () => {
  it('may be a whole Firebase configuration', async () => {
    const warn = jest.spyOn(process, 'emitWarning').mockImplementation();
    const config = { authDomain: 'p.firebaseapp.com', projectId: 'p', appId: '1:2:web:3', measurementId: 'G-1' };
    const { auth } = await setUp([], { ...config, tenantId: null });
    expect([(await auth.signIn('ann@x.test', 'pw')).uid, warn.mock.calls]).toEqual(['ann', []]);
  });

  it.each(['tenantID', 'tenant_id', 'tenant', 'appCheckToken'])('warn of %s', (name) => {
    const warn = jest.spyOn(process, 'emitWarning').mockImplementation();
    new Auth({ apiKey: 'key', [name]: 'x' });
    expect(warn).toHaveBeenCalledWith(expect.stringContaining(`"${name}"`));
  });

  it.each<any>([{ tenantId: '' }, { tenantId: 7 }, { appCheck: 'token' }, { appCheck: {} }])('refuse %j', (options) => {
    expect(() => new Auth({ apiKey: 'key', ...options })).toThrow(ModelError);
  });
});

describe('App Check', () => {
  it("goes with sign-ins, refreshes, Firestore's calls and its listeners", async () => {
    const { auth, requests } = await setUp([], { appCheck: { getToken: async () => ({ token: 'attested' }) } });
    const server = await startLocalFirestore();
    const proxy = await startFaultProxy(server.host);
    const db = new Firestore({ projectId: 'demo', emulatorHost: proxy.host, auth });
    afterTest(() =>
      db
        .close()
        .then(proxy.stop)
        .then(() => server.stop()),
    );
    await db.collection('notes').get('signed-out');
    await auth.signIn('ann@x.test', 'pw');
    await auth.getIdToken(true);
    await db.collection('notes').set('a', {});
    const sent = [...requests, ...proxy.requests].map(({ headers }) => headers['x-firebase-appcheck']);
    expect(sent).toEqual(Array(4).fill('attested'));

    await new Promise((resolve) => db.collection('notes').listen().subscribe(resolve));
    expect(decodeURIComponent(proxy.requests[2].body)).toContain('x-firebase-appcheck:attested');
  });

  it.each([
    ['is asked each time for a token without an expiry', () => 'opaque', [2, 3]],
    ['is asked again only as a JWT expires', () => jwt({ exp: Date.now() / 1000 + 3600 }), [1, 2]],
  ])('%s', async (_, token, counts) => {
    const getToken = jest.fn(token);
    const { auth } = await setUp([], { appCheck: { getToken } });
    await auth.signIn('ann@x.test', 'pw');
    await auth.getIdToken(true);
    const early = getToken.mock.calls.length;
    advanceClock(56);
    await auth.getIdToken();
    expect([early, getToken.mock.calls.length]).toEqual(counts);
  });

  it.each([
    [() => Promise.reject(new Error('no attestation')), 'GET_TOKEN_FAILED'],
    [() => 'two\r\nlines', 'INVALID_TOKEN'],
  ])('sends nothing without a usable token', async (getToken, code) => {
    const { auth, requests } = await setUp([], { appCheck: { getToken } });
    const error = await failureOf(auth.signIn('ann@x.test', 'pw'));
    expect([error.code, error.message, requests]).toEqual([code, expect.stringContaining('appCheck.getToken()'), []]);
  });

  it('has its refusal named, without the token', async () => {
    const answer = refusal('Firebase App Check token is invalid: SECRET.', 401);
    const { auth } = await setUp([answer], { appCheck: { getToken: () => 'SECRET' } });
    const error = await failureOf(auth.signIn('ann@x.test', 'pw'));
    expect([error.code, everythingShown(error)]).toEqual(['APP_CHECK_REFUSED', expect.not.stringContaining('SECRET')]);
  });
});

describe('account calls', () => {
  it.each<[string, ...unknown[]]>([
    ['getIdToken'],
    ['profile'],
    ['updateProfile', { displayName: 'Ann' }],
    ['changePassword', 'new'],
    ['sendEmailVerification'],
    ['link', 'ann@x.test', 'pw'],
  ])('%s needs a user', async (method, ...args) => {
    const { auth } = await setUp();
    expect(await failureOf(auth[method](...args))).toMatchObject({ code: 'NOT_SIGNED_IN' });
  });

  it.each<[string, unknown, string]>([
    ['updateProfile', { name: 'Ann' }, 'displayName'],
    ['updateProfile', { displayName: 7 }, 'a string or null'],
    ['changePassword', '', 'new password'],
    ['sendPasswordReset', undefined, 'email address'],
    ['link', 'ann@x.test', 'password'],
    ['link', undefined, 'email address'],
    ['link', { providerId: 'google.com' }, 'idToken or accessToken'],
  ])('%s refuses %j unsent', async (method, argument, named) => {
    const { auth, requests } = await setUp();
    await auth.signIn('ann@x.test', 'pw');
    expect([(await failureOf(auth[method](argument))).message, requests.length]).toEqual([
      expect.stringContaining(named),
      1,
    ]);
  });

  it('store the refresh token that a new password brings, and outlive a refresh of the revoked one', async () => {
    let refuseOldToken;
    const slowRefusal: Answer = (...request) => (refuseOldToken = () => refusal('TOKEN_EXPIRED')(...request));
    const store = { load: () => null, save: jest.fn(), clear: jest.fn() };
    const { auth, requests } = await setUp([grant('old'), slowRefusal, grant('new:ann'), firebaseAuth()], { store });
    await auth.signIn('ann@x.test', 'pw');
    const refreshing = auth.getIdToken(true);
    await until(() => refuseOldToken);
    await auth.changePassword('better');
    expect(store.save).toHaveBeenLastCalledWith('new:ann');
    refuseOldToken();
    await refreshing;
    expect([auth.user?.uid, requests[3].body.refresh_token, store.clear.mock.calls]).toEqual(['ann', 'new:ann', []]);
  });

  it('are made once more when the ID token is refused', async () => {
    const { auth, requests } = await setUp([grant('r:ann'), refusal('INVALID_ID_TOKEN'), firebaseAuth(), json({})]);
    await auth.signIn('ann@x.test', 'pw');
    await auth.sendEmailVerification();
    expect(requests[3].body).toEqual({ requestType: 'VERIFY_EMAIL', idToken: await auth.getIdToken() });
    expect(requests[3].body.idToken).not.toBe(requests[1].body.idToken);
  });

  it('give no token of a user who has signed out meanwhile', async () => {
    const { auth } = await setUp();
    await auth.signIn('ann@x.test', 'pw');
    const failure = failureOf(auth.getIdToken(true));
    await auth.signOut();
    expect([(await failure).code, auth.user]).toEqual(['USER_CHANGED', null]);
  });

  it("lead to the caller's line, and show no password", async () => {
    const { auth } = await setUp([grant('r'), refusal('WEAK_PASSWORD : SECRET is too short')]);
    await auth.signIn('ann@x.test', 'pw');
    const settingsPage = () => auth.changePassword('SECRET');
    const error = await failureOf(settingsPage());
    expect([error.stack, everythingShown(error)]).toEqual([
      expect.stringContaining('settingsPage'),
      expect.not.stringContaining('SECRET'),
    ]);
  });
});

it("signs in with the pending token when an anonymous user's provider has an account", async () => {
  jest.spyOn(process, 'emitWarning').mockImplementation();
  const taken = json({ errorMessage: 'FEDERATED_USER_ID_ALREADY_LINKED', pendingToken: 'pending' });
  const { auth, requests } = await setUp([anonymousGrant, taken, grant('r', { user_id: 'bob' })]);
  await auth.signInAnonymously();
  expect((await auth.signInWithIdp({ providerId: 'apple.com', idToken: 'once', nonce: 'n' })).uid).toBe('bob');
  expect(requests[2].body).toEqual({
    requestUri: 'http://localhost',
    pendingToken: 'pending',
    returnSecureToken: true,
  });
});
