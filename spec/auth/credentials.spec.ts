import { verify } from 'node:crypto';
import { MockAgent } from 'undici';
import { serverIdentity } from '../../lib/auth/credentials';
import { AuthError, ModelError } from '../../lib/errors';
import {
  afterTest,
  ALL_BOOKS,
  connect,
  DATABASE,
  everythingShown,
  failureOf,
  json,
  refuse,
  reset,
  serve,
  text,
} from '../rest/scripted-server';
import { advanceClock, countingTokens, isolateEnvironment, jwt, keyPair, serviceAccount } from './fixtures';

const home = isolateEnvironment();
const identity = (credentials?, more = {}) => serverIdentity({ credentials, emulated: false, ...more });
const tokenOf = async (credentials?) => identity(credentials).tokens.token();
const pretty = (key) => JSON.stringify(key, null, 2);
const withKeyText = (change) => (key) => ({ ...key, private_key: change(key.private_key) });

function readAssertion(assertion: string) {
  const [header, claims, signature] = assertion.split('.');
  const decode = (part) => JSON.parse(Buffer.from(part, 'base64url').toString());
  const signed = Buffer.from(`${header}.${claims}`);
  const valid = verify('sha256', signed, keyPair().publicKey, Buffer.from(signature, 'base64url'));
  return { header: decode(header), claims: decode(claims), valid };
}

describe('a service-account key', () => {
  it('is traded at its token_uri for a token', async () => {
    const { host, requests } = await serve(countingTokens());
    const token = await tokenOf(serviceAccount(host, { quota_project_id: 'payer' }));
    expect(token).toEqual({ value: 'SECRET-1', expiresAt: expect.any(Number), quotaProject: 'payer' });
    expect(requests[0].body.grant_type).toBe('urn:ietf:params:oauth:grant-type:jwt-bearer');
    const { header, claims, valid } = readAssertion(requests[0].body.assertion);
    expect([header, valid]).toEqual([{ alg: 'RS256', typ: 'JWT', kid: 'k1' }, true]);
    expect(claims).toEqual({
      iss: 'robot@from-key.iam.gserviceaccount.com',
      scope: 'https://www.googleapis.com/auth/datastore',
      aud: `http://${host}/token`,
      iat: expect.any(Number),
      exp: claims.iat + 3600,
    });
  });

  it("goes to Google by default, through the user's dispatcher", async () => {
    const dispatcher = new MockAgent();
    dispatcher.disableNetConnect();
    const route = dispatcher.get('https://oauth2.googleapis.com').intercept({ method: 'POST', path: '/token' });
    route.reply(200, { access_token: 'mocked' });
    const { tokens } = identity(serviceAccount('', { token_uri: undefined }), { dispatcher });
    expect((await tokens.token())?.value).toBe('mocked');
  });

  it.each<[string, (key) => unknown]>([
    ['a file', (key) => home.write('key.json', pretty(key))],
    ['a file with a byte-order mark', (key) => home.write('key.json', `\uFEFF${pretty(key)}`)],
    ['a file with CRLF', (key) => home.write('key.json', pretty(key).replaceAll('\n', '\r\n'))],
    ['a UTF-16 file', (key) => home.write('key.json', Buffer.from(`\uFEFF${pretty(key)}`, 'utf16le'))],
    ['a big-endian file', (key) => home.write('key.json', Buffer.from(pretty(key), 'utf16le').swap16())],
    ['a quoted path', (key) => `"${home.write('my key.json', pretty(key))}"\n`],
    ['text', (key) => `\uFEFF ${pretty(key)}\n`],
    ['quoted text', (key) => `'${JSON.stringify(key)}'`],
    ['text whose \\n became line breaks', (key) => JSON.stringify(key).replaceAll('\\n', '\n')],
    ['bytes', (key) => Buffer.from(pretty(key))],
    ['a private key with \\n as text', withKeyText((pem) => pem.replaceAll('\n', '\\n'))],
    ['a private key with \\r\\n as text, in quotes', withKeyText((pem) => `"${pem.replaceAll('\n', '\\r\\n')}"`)],
    ['a private key with spaces for line breaks', withKeyText((pem) => pem.replaceAll('\n', ' '))],
    ['a PKCS#1 private key', withKeyText(() => keyPair().privateKey.export({ type: 'pkcs1', format: 'pem' }))],
    [
      'camel case',
      ({ project_id, client_email, private_key, token_uri }) => ({
        projectId: project_id,
        clientEmail: client_email,
        privateKey: private_key,
        token_uri,
      }),
    ],
    ['base64', (key) => btoa(pretty(key))],
    ['base64 in lines', (key) => btoa(JSON.stringify(key)).replace(/.{76}/g, '$&\n')],
    ['JSON that was quoted as JSON', (key) => JSON.stringify(pretty(key))],
    ['the same through a .env loader', (key) => JSON.stringify(pretty(key)).slice(1, -1).replaceAll('\\n', '\n')],
  ])('loads from %s', async (_, form) => {
    const { host, requests } = await serve(countingTokens());
    const { tokens, projectId } = identity(form(serviceAccount(host)));
    expect(projectId()).toBe('from-key');
    await tokens.token();
    expect(readAssertion(requests[0].body.assertion).valid).toBe(true);
  });

  it.each<[string, (key) => unknown, RegExp]>([
    ['a missing file', () => `${home.path}/none.json`, /Cannot read the key file .*none\.json \(ENOENT\)/],
    ['a folder', () => home.path, /Cannot read the key file/],
    ['an empty string', () => '', /neither a key file's path nor its JSON/],
    ['a token', () => 'ya29.SECRET', /neither a key file's path nor its JSON/],
    ['a bare private key', (key) => key.private_key, /neither a key file's path nor its JSON/],
    ['a cut file', (key) => home.write('key.json', pretty(key).slice(0, 900)), /key\.json is not valid JSON/],
    ['an OAuth client', () => ({ installed: { client_secret: 'SECRET' } }), /OAuth client's secret/],
    ["an app's configuration", () => ({ apiKey: 'SECRET', projectId: 'p' }), /Firebase app's configuration/],
    ['package.json', () => ({ name: 'app', type: 'module' }), /is not a service-account key/],
    ['a key without its private part', withKeyText(() => undefined), /has no private_key/],
    ['a shortened private key', withKeyText((pem) => pem.slice(0, 300) + pem.slice(400)), /damaged private_key/],
    ['a token_uri in the clear', (key) => ({ ...key, token_uri: 'ftp://127.0.0.1/' }), /not an https address/],
    ['null', () => null, /must be a key file's path/],
  ])('is refused when it is %s, in one sentence without secrets', async (_, form, message) => {
    const key = serviceAccount('127.0.0.1:1');
    const error = await failureOf(tokenOf(form(key)));
    expect(error).toBeInstanceOf(AuthError);
    expect(error.message).toMatch(message);
    expect(error.message).not.toMatch(/\n|\. [A-Z]/);
    expect(everythingShown(error)).not.toContain('SECRET');
    expect(everythingShown(error)).not.toContain(key.private_key.slice(100, 120).split('\n')[0]);
  });

  it('that Google refuses gives the reason, but not the assertion', async () => {
    const { host, requests } = await serve((response, request) =>
      json({ error: 'invalid_grant', error_description: `Bad ${request.body.assertion}` }, 400)(response, request),
    );
    const error = await failureOf(tokenOf(serviceAccount(host)));
    expect(error).toMatchObject({ code: 'CREDENTIALS_REFUSED', message: expect.stringContaining('invalid_grant') });
    expect(everythingShown(error)).not.toContain(requests[0].body.assertion);
  });
});

describe('tokens', () => {
  async function client(tokenAnswers, firestoreAnswer = json([])) {
    const endpoint = await serve(...tokenAnswers);
    const { tokens } = identity(serviceAccount(endpoint.host));
    const { backend, requests } = await connect([firestoreAnswer], { tokens });
    const tenCalls = () =>
      Promise.all(Array.from({ length: 10 }, () => backend.runQuery(DATABASE, ALL_BOOKS, () => {}, {})));
    return {
      tokens,
      tenCalls,
      fetched: endpoint.requests,
      sent: () => requests.map(({ headers }) => headers.authorization),
    };
  }

  it('are refreshed ahead of expiry, once for ten calls', async () => {
    const { tenCalls, fetched, sent } = await client([countingTokens()]);
    await tenCalls();
    advanceClock(50);
    await tenCalls();
    expect(fetched).toHaveLength(1);
    advanceClock(6);
    await tenCalls();
    expect(fetched).toHaveLength(2);
    expect(sent().slice(20)).toEqual(Array(10).fill('Bearer SECRET-2'));
  });

  it('are refreshed once when ten calls get a 401', async () => {
    const { tenCalls, fetched, sent } = await client([countingTokens()], (response, request) =>
      (request.headers.authorization === 'Bearer SECRET-1' ? refuse(401, 'UNAUTHENTICATED') : json([]))(
        response,
        request,
      ),
    );
    await tenCalls();
    expect([fetched.length, sent().length]).toEqual([2, 20]);
  });

  it('are fetched again after an outage', async () => {
    const { tenCalls, sent } = await client([reset, text('<html>', 502), countingTokens()]);
    await tenCalls();
    expect(sent()).toEqual(Array(10).fill('Bearer SECRET-1'));
  });

  it('serve until they expire while the token service is down', async () => {
    const { tokens } = await client([countingTokens(), reset]);
    await tokens.token();
    advanceClock(57);
    expect((await tokens.token())?.value).toBe('SECRET-1');
    advanceClock(4);
    expect(await failureOf(() => tokens.token())).toMatchObject({ code: 'UNAVAILABLE' });
  });
});

describe('getToken', () => {
  it.each([
    ['text', () => 'abc\n', { value: 'abc' }],
    ['a promise', async () => ({ token: 'abc', expiresAt: 5e12 }), { value: 'abc', expiresAt: 5e12 }],
    ['a date', () => ({ token: 'abc', expiresAt: new Date(5e12) }), { value: 'abc', expiresAt: 5e12 }],
    ['a JWT', () => jwt({ exp: 5e9 }), { value: jwt({ exp: 5e9 }), expiresAt: 5e12 }],
  ])('may give %s', async (_, getToken, token) => {
    expect(await tokenOf({ getToken })).toEqual(token);
  });

  it('may throw while the token that it gave is still good', async () => {
    const getToken = jest.fn().mockRejectedValue(new Error('away'));
    getToken.mockReturnValueOnce({ token: 'old', expiresAt: Date.now() + 3_600_000 });
    const { tokens } = identity({ getToken });
    await tokens.token();
    advanceClock(57);
    expect((await tokens.token())?.value).toBe('old');
    advanceClock(4);
    expect(await failureOf(() => tokens.token())).toMatchObject({ code: 'GET_TOKEN_FAILED' });
  });

  it('may be slow while the token that it gave is still good', async () => {
    jest.useFakeTimers();
    afterTest(() => jest.useRealTimers());
    let answer;
    const getToken = jest.fn().mockReturnValue(new Promise((resolve) => (answer = resolve)));
    getToken.mockReturnValueOnce({ token: 'old', expiresAt: Date.now() + 3_600_000 });
    const { tokens } = identity({ getToken });
    await tokens.token();
    jest.advanceTimersByTime(57 * 60_000);
    const waiting = tokens.token();
    await jest.advanceTimersByTimeAsync(2000);
    expect([await waiting, tokens.token()]).toMatchObject([{ value: 'old' }, { value: 'old' }]);
    answer('new');
    await jest.advanceTimersByTimeAsync(0);
    expect(tokens.token()).toMatchObject({ value: 'new' });
  });

  it('is asked again after a minute when it names no expiry', async () => {
    const getToken = jest.fn(() => 'abc');
    const { tokens } = identity({ getToken });
    await tokens.token();
    expect(tokens.token()).toEqual({ value: 'abc' });
    advanceClock(1);
    await tokens.token();
    expect(getToken).toHaveBeenCalledTimes(2);
  });

  it('is asked again when an earlier call hangs', async () => {
    const getToken = jest
      .fn()
      .mockReturnValueOnce(new Promise(() => {}))
      .mockReturnValue('abc');
    const { tokens } = identity({ getToken });
    void tokens.token();
    advanceClock(1);
    expect(await tokens.token()).toEqual({ value: 'abc' });
  });

  it.each(['', undefined, null, {}, 'Bearer SECRET', 'SECRET\r\nx-evil: 1'])('may not give %j', async (token) => {
    const error = await failureOf(tokenOf({ getToken: () => token }));
    expect(error.code).toBe('INVALID_TOKEN');
    expect(everythingShown(error)).not.toContain('SECRET');
  });

  it('passes on the message of its failure, and nothing else', async () => {
    const failure = Object.assign(new Error('Vault is sealed.'), { config: { password: 'SECRET' } });
    const error = await failureOf(tokenOf({ getToken: () => Promise.reject(failure) }));
    expect(error.message).toContain('Vault is sealed.');
    expect(everythingShown(error)).not.toContain('SECRET');
  });
});

describe('Application Default Credentials', () => {
  it('come from GOOGLE_APPLICATION_CREDENTIALS, which may be UTF-16 too', async () => {
    const { host } = await serve(countingTokens());
    const bytes = Buffer.from(`\uFEFF${pretty(serviceAccount(host))}`, 'utf16le');
    process.env.GOOGLE_APPLICATION_CREDENTIALS = home.write('key.json', bytes);
    process.env.GOOGLE_CLOUD_QUOTA_PROJECT = 'payer';
    expect(identity().projectId()).toBe('from-key');
    expect(await tokenOf()).toMatchObject({ value: 'SECRET-1', quotaProject: 'payer' });
  });

  it("come from gcloud's login, with its project", async () => {
    const { host, requests } = await serve(countingTokens());
    const secrets = { client_id: 'id', client_secret: 'a&b', refresh_token: '1//r+t' };
    const login = { type: 'authorized_user', ...secrets, quota_project_id: 'payer', token_uri: `http://${host}/` };
    home.write('gcloud/application_default_credentials.json', pretty(login));
    home.write('gcloud/active_config', 'work\n');
    home.write(
      'gcloud/configurations/config_work',
      '[other]\nproject = no\n[core]\r\naccount = a\r\nproject = mine\r\n',
    );
    expect(identity().projectId()).toBe('mine');
    expect(await tokenOf()).toMatchObject({ value: 'SECRET-1', quotaProject: 'payer' });
    expect(requests[0].body).toEqual({ grant_type: 'refresh_token', ...secrets });
  });

  it('say what to do when there are none', async () => {
    await expect(tokenOf()).rejects.toThrow(/^No Google credentials were found: pass `credentials`/);
    await expect(identity().projectId()).rejects.toThrow(/^No project id was found: pass `projectId`/);
  });

  it('name the variable when its file is missing', async () => {
    process.env.GOOGLE_APPLICATION_CREDENTIALS = `${home.path}/none.json`;
    await expect(tokenOf()).rejects.toThrow(/correct the path in GOOGLE_APPLICATION_CREDENTIALS/);
  });
});

describe('the project id', () => {
  it('comes from the option, then the given key, then the environment', () => {
    process.env.FIREBASE_CONFIG = '{"projectId":"from-firebase"}';
    expect(identity().projectId()).toBe('from-firebase');
    process.env.GCLOUD_PROJECT = 'from-variable\r';
    expect(identity().projectId()).toBe('from-variable');
    expect(identity(serviceAccount('')).projectId()).toBe('from-key');
    expect(identity(serviceAccount(''), { projectId: 'from-option' }).projectId()).toBe('from-option');
  });

  it.each(['', 'projects/p', 'my shop', 7])('cannot be %j', (projectId) => {
    expect(() => identity(undefined, { projectId })).toThrow(ModelError);
  });
});

describe('with an emulator', () => {
  it('no credentials are looked up or asked for', () => {
    process.env.GOOGLE_APPLICATION_CREDENTIALS = home.write('key.json', pretty(serviceAccount('')));
    const getToken = jest.fn();
    for (const credentials of [undefined, { getToken }, './none.json']) {
      const { tokens, projectId } = identity(credentials, { emulated: true });
      expect(tokens.token()).toEqual({ value: 'owner' });
      expect(projectId).toThrow(/No project id/);
    }
    expect(getToken).not.toHaveBeenCalled();
  });

  it('a given key still names the project', () => {
    expect(identity(serviceAccount(''), { emulated: true }).projectId()).toBe('from-key');
  });
});
