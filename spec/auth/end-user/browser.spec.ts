import { createHash } from 'node:crypto';
import { Auth } from '../../../lib/auth/auth';
import { type Answer, everythingShown, failureOf, json, serve } from '../../rest/scripted-server';
import { isolateEnvironment, serveAuth } from '../fixtures';

isolateEnvironment();

const visit = async (url: string) => {
  const response = await fetch(url);
  return { status: response.status, text: await response.text() };
};

async function setUp(tokenAnswer: Answer = json({ id_token: 'ID', access_token: 'ACCESS' })) {
  const [firebase, provider] = [await serveAuth(), await serve(tokenAnswer)];
  const auth = new Auth({ apiKey: 'key', emulatorHost: firebase.host });
  let page: URLSearchParams;
  /** Comes back from the provider's page with this query, as a browser would. */
  const back = (query: Record<string, string>) =>
    visit(`${page.get('redirect_uri')}?${new URLSearchParams({ state: page.get('state')!, ...query })}`);
  const signIn = (user: () => unknown, options = {}) =>
    auth.signInWithBrowser({
      providerId: 'oidc.acme',
      clientId: 'a&b',
      authorizationEndpoint: `http://${provider.host}/authorize?realm=1`,
      tokenEndpoint: `http://${provider.host}/token`,
      open: (url) => ((page = new URL(url).searchParams), user()),
      ...options,
    });
  return { auth, firebase, provider, signIn, back, page: () => Object.fromEntries(page) };
}

it("proves with PKCE that the code is its own, and hands Firebase the provider's tokens", async () => {
  const { firebase, provider, signIn, back, page } = await setUp();
  const parameters = { login_hint: 'ann+1@x.test', state: 'mine', code_challenge_method: 'plain' };
  await signIn(() => back({ code: 'c/1' }), { clientSecret: 'shh', parameters });
  const { body } = provider.requests[0];
  expect(page()).toEqual({
    realm: '1',
    response_type: 'code',
    client_id: 'a&b',
    scope: 'openid email profile',
    login_hint: 'ann+1@x.test',
    redirect_uri: expect.stringMatching(/^http:\/\/127\.0\.0\.1:\d+\/callback$/),
    state: expect.stringMatching(/^[\w-]{43}$/),
    code_challenge: createHash('sha256').update(body.code_verifier).digest('base64url'),
    code_challenge_method: 'S256',
  });
  expect(body).toEqual({
    grant_type: 'authorization_code',
    code: 'c/1',
    code_verifier: expect.stringMatching(/^[\w-]{43}$/),
    redirect_uri: page().redirect_uri,
    client_id: 'a&b',
    client_secret: 'shh',
  });
  expect(firebase.requests[0].body.postBody).toBe('providerId=oidc.acme&id_token=ID&access_token=ACCESS');
});

it('ignores requests without its state, and stops listening after the one that has it', async () => {
  const { provider, signIn, back, page } = await setUp();
  const statuses: number[] = [];
  await signIn(async () => {
    statuses.push((await back({ code: 'stale', state: 'of an older tab' })).status);
    statuses.push((await visit(new URL('/favicon.ico', page().redirect_uri).href)).status);
    await back({ code: 'real' });
  });
  expect([statuses, provider.requests.map(({ body }) => body.code)]).toEqual([[400, 400], ['real']]);
  await expect(back({ code: 'again' })).rejects.toThrow('fetch failed');
});

it("gives the provider's reason to the caller, and none of its text to the page", async () => {
  const { auth, signIn, back } = await setUp();
  let shown;
  const error = await failureOf(
    signIn(() => (shown = back({ error: 'access_denied', error_description: '<b>No</b>' }))),
  );
  expect(error).toMatchObject({
    code: 'PROVIDER_REFUSED',
    message: expect.stringContaining('access_denied: <b>No</b>'),
  });
  expect([(await shown).text, auth.user]).toEqual([expect.stringMatching(/^You were not signed in[^<]*$/), null]);
});

it.each([400, 200])('keeps secrets out of a refusal with HTTP %i', async (status) => {
  const { signIn, back } = await setUp(
    json({ error: 'invalid_grant', error_description: 'SECRET-c SECRET-s' }, status),
  );
  const error = await failureOf(signIn(() => back({ code: 'SECRET-c' }), { clientSecret: 'SECRET-s' }));
  expect(error.message).toContain('invalid_grant');
  expect(everythingShown(error)).not.toContain('SECRET');
});

it.each<[string, (controller: AbortController) => unknown, object]>([
  ['TIMED_OUT', () => undefined, { timeoutMs: 20 }],
  ['CANCELLED', (controller) => controller.abort(), {}],
  ['OPEN_FAILED', () => Promise.reject(new Error('no display')), {}],
])('frees the port after %s', async (code, user, options) => {
  const { signIn, back } = await setUp();
  const controller = new AbortController();
  expect(await failureOf(signIn(() => user(controller), { ...options, signal: controller.signal }))).toMatchObject({
    code,
  });
  await expect(back({ code: 'late' })).rejects.toThrow('fetch failed');
});

it('leaves alone a user who signed in meanwhile', async () => {
  const { auth, firebase, signIn, back } = await setUp();
  const error = await failureOf(signIn(() => auth.signIn('bob@x.test', 'pw').then(() => back({ code: 'c' }))));
  expect([error.code, auth.user?.uid, firebase.requests.length]).toEqual(['SUPERSEDED', 'bob', 1]);
});

it("knows Google's page", async () => {
  const { auth } = await setUp();
  const open = jest.fn().mockRejectedValue(new Error('not opened'));
  await failureOf(auth.signInWithBrowser({ providerId: 'google.com', clientId: 'c', open }));
  expect(open).toHaveBeenCalledWith(expect.stringMatching(/^https:\/\/accounts\.google\.com\/o\/oauth2\/v2\/auth\?/));
});

it('names a port that is taken', async () => {
  const { provider, signIn } = await setUp();
  const error = await failureOf(signIn(jest.fn(), { port: Number(provider.host.split(':')[1]) }));
  expect(error).toMatchObject({ code: 'PORT_UNAVAILABLE', message: expect.stringContaining(provider.host) });
});

it.each([
  [{ tokenEndpoint: 'http://provider.invalid/token' }, 'tokenEndpoint'],
  [{ authorizationEndpoint: undefined }, 'authorizationEndpoint'],
  [{ clientId: '' }, 'clientId'],
  [{ scopes: 'openid' }, 'scopes'],
  [{ scope: ['openid'] }, '"scope"'],
  [{ port: 70_000 }, 'port'],
  [{ open: undefined }, 'open'],
])('refuses %j before it opens anything', async (options, named) => {
  const { signIn } = await setUp();
  const user = jest.fn();
  expect([(await failureOf(signIn(user, options))).message, user.mock.calls]).toEqual([
    expect.stringContaining(named),
    [],
  ]);
});
