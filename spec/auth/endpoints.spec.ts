import { verify } from 'node:crypto';
import { Firestore, ModelError } from 'kindling-odm';
import { startLocalFirestore } from 'kindling-odm/local';
import { MockAgent } from 'undici';
import { claimsOf } from '../../lib/auth/jwt';
import { afterTest, failureOf, serve, TIME } from '../rest/scripted-server';
import { startFaultProxy } from '../support/fault-proxy';
import { countingTokens, isolateEnvironment, keyPair, serviceAccount } from './fixtures';

isolateEnvironment();

/** A dispatcher that answers each query with nothing and each request for a token with one, and opens no socket. */
function recorder() {
  const dispatcher = new MockAgent();
  dispatcher.disableNetConnect();
  const sent: { origin: string; authorization: string }[] = [];
  const reply = ({ origin, path, headers }) => {
    sent.push({ origin, authorization: headers.authorization });
    return path === '/token' ? { access_token: 'traded' } : [{ readTime: TIME }];
  };
  dispatcher
    .get(/./)
    .intercept({ method: 'POST', path: /./ })
    .reply(200, reply as never)
    .persist();
  return { dispatcher, sent };
}

describe('endpoint', () => {
  it('gets the real token, from calls and from listeners', async () => {
    const server = await startLocalFirestore();
    const proxy = await startFaultProxy(server.host);
    const credentials = serviceAccount((await serve(countingTokens())).host);
    const db = new Firestore({ endpoint: `http://${proxy.host}`, credentials });
    afterTest(() =>
      db
        .close()
        .then(proxy.stop)
        .then(() => server.stop()),
    );
    await db.collection('notes').set('a', {});
    await new Promise((resolve) => db.collection('notes').listen().subscribe(resolve));
    expect(proxy.requests[0].headers.authorization).toBe('Bearer SECRET-1');
    expect(proxy.requests[1].body).toContain('SECRET-1');
  });

  it.each([
    ['https://firestore.eu.rep.example.test', 'https://firestore.eu.rep.example.test'],
    ['private.example.test:8443', 'https://private.example.test:8443'],
    ['http://localhost:8080/', 'http://localhost:8080'],
    ['http://[::1]:8080', 'http://[::1]:8080'],
  ])('may be %s', async (endpoint, origin) => {
    const { dispatcher, sent } = recorder();
    const credentials = { getToken: () => 'real' };
    await new Firestore({ projectId: 'p', endpoint, credentials, dispatcher }).collection('notes').find();
    expect(sent).toEqual([{ origin, authorization: 'Bearer real' }]);
  });

  it.each([
    'http://example.test',
    'http://10.0.0.1',
    'http://127.0.0.1.example.test',
    'https://example.test/v1',
    'https://a:SECRET@example.test',
    'ftp://example.test',
    '',
    443,
  ])('cannot be %j', async (endpoint) => {
    const error = await failureOf(() => new Firestore({ endpoint: endpoint as string }));
    expect([error, error.message]).toEqual([expect.any(ModelError), expect.not.stringContaining('SECRET')]);
  });

  it('gives way to an emulator, which gets no real token', async () => {
    const { dispatcher, sent } = recorder();
    process.env.FIRESTORE_EMULATOR_HOST = '127.0.0.1:8080';
    const options = { projectId: 'p', endpoint: 'example.test', credentials: { getToken: () => 'real' }, dispatcher };
    await new Firestore(options).collection('notes').find();
    expect(sent).toEqual([{ origin: 'http://127.0.0.1:8080', authorization: 'Bearer owner' }]);
  });
});

describe("a key's universe_domain", () => {
  it.each([
    [undefined, 'https://firestore.sovereign.test'],
    ['private.test', 'https://private.test'],
  ])('has a service account sign its own token, with the endpoint %s', async (endpoint, origin) => {
    const { dispatcher, sent } = recorder();
    const credentials = serviceAccount('127.0.0.1:1', { universe_domain: 'sovereign.test' });
    await new Firestore({ credentials, endpoint, dispatcher }).collection('notes').find();
    const [, signed, signature] = /^Bearer (.*)\.(.*)$/.exec(sent[0].authorization)!;
    expect([sent.length, sent[0].origin, claimsOf(signed).sub]).toEqual([1, origin, credentials.client_email]);
    expect(verify('sha256', Buffer.from(signed), keyPair().publicKey, Buffer.from(signature, 'base64url'))).toBe(true);
  });

  it("has a login traded in that universe, and not at Google's", async () => {
    const { dispatcher, sent } = recorder();
    const login = { type: 'authorized_user', client_id: 'c', client_secret: 's', refresh_token: 'r' };
    const credentials = { ...login, universe_domain: 'sovereign.test' };
    await new Firestore({ projectId: 'p', credentials, dispatcher }).collection('notes').find();
    expect(sent.map(({ origin }) => origin)).toEqual([
      'https://oauth2.sovereign.test',
      'https://firestore.sovereign.test',
    ]);
  });

  it.each(['a.test/path', 'a.test@b.test', 7])('cannot be %j', async (universe_domain) => {
    const { dispatcher, sent } = recorder();
    const db = new Firestore({ credentials: serviceAccount('127.0.0.1:1', { universe_domain }), dispatcher });
    expect([(await failureOf(db.collection('notes').find())).code, sent]).toEqual(['INVALID_CREDENTIALS', []]);
  });
});
