// Google's real library, in a process whose variables point it at servers on loopback alone.
import { startLocalFirestore } from 'kindling-odm/local';
import { afterTest, type Answer, json, reset, serve, text } from '../rest/scripted-server';
import { startFaultProxy } from '../support/fault-proxy';
import { runScript } from '../support/run-script';
import { isolateEnvironment } from './fixtures';

const home = isolateEnvironment();

/** What `call` gives, or how it fails, on a client with these options. */
async function outcomeOf(call: string, options: object, variables = {}) {
  const server = await startLocalFirestore();
  const proxy = await startFaultProxy(server.host);
  afterTest(() => proxy.stop().then(() => server.stop()));
  const script = `
    const { Firestore } = require('./index');
    const db = new Firestore(${JSON.stringify({ endpoint: `http://${proxy.host}`, ...options })});
    const notes = db.collection('notes');
    (${call})
      .catch((error) => ({ code: error.code ?? error.status, message: error.message, shown: require('node:util').inspect(error, { depth: null }) }))
      .then((outcome) => console.log(JSON.stringify(outcome)))
      .then(() => db.close());`;
  return { outcome: await runScript(script, { ...process.env, ...variables }), requests: proxy.requests };
}

describe('a metadata server', () => {
  const FLAVOR = { 'metadata-flavor': 'Google' };
  const working: Answer = (response, request) =>
    text(
      request.url.includes('/token') ? '{"access_token":"of-machine","expires_in":3600}' : 'machine',
      200,
      FLAVOR,
    )(response, request);
  // With GCE_METADATA_HOST, the library asks that host and no other.
  const at = (host: string) => ({ METADATA_SERVER_DETECTION: 'ping-only', GCE_METADATA_HOST: host });
  const LISTEN =
    'new Promise((resolve, reject) => notes.listen().subscribe(({ models }) => resolve(models.length), reject))';

  it.each([
    ['a call', 'notes.count()', { projectId: 'machine' }, reset],
    ['a listener', LISTEN, { projectId: 'machine' }, reset],
    ['a call that must learn its project', 'notes.count()', {}, text('', 503)],
    ['a listener that must learn its project', LISTEN, {}, text('', 404)],
  ])('that is absent at first is asked again by %s', async (_, call, options, absent) => {
    const { host } = await serve(...Array(4).fill(absent), working);
    const { outcome, requests } = await outcomeOf(call, options, at(host));
    expect([outcome, JSON.stringify(requests[0])]).toEqual([0, expect.stringMatching(/of-machine/)]);
  });

  it('that stays away is named at the deadline', async () => {
    const { host } = await serve(text('', 404));
    const options = { projectId: 'machine', retry: { maxAttempts: 2 } };
    const { outcome } = await outcomeOf('notes.count()', options, at(host));
    expect(outcome).toMatchObject({ code: 'UNAVAILABLE', message: expect.stringContaining('metadata server') });
  });
});

describe('a refused federation', () => {
  const quoting: Answer = (response, request) =>
    json({ error: 'invalid_grant', error_description: `The audience in ${request.body.subject_token} is wrong.` }, 400)(
      response,
      request,
    );
  const denial = json(
    {
      error: {
        code: 403,
        status: 'PERMISSION_DENIED',
        message: "Permission 'iam.serviceAccounts.getAccessToken' denied to ya29.d.SECRET",
      },
    },
    403,
  );

  it.each([
    ['the exchange', [quoting], 'invalid_grant: The audience in [hidden] is wrong.'],
    [
      'the impersonation',
      [json({ access_token: 'ya29.d.SECRET', expires_in: 3600 }), denial],
      "'iam.serviceAccounts.getAccessToken' denied",
    ],
  ])("gives the server's reason for %s, without secrets", async (_, answers, reason) => {
    const { host } = await serve(...answers);
    const credentials = {
      type: 'external_account',
      audience: '//iam.googleapis.com/projects/1/locations/global/workloadIdentityPools/p/providers/ci',
      subject_token_type: 'urn:ietf:params:oauth:token-type:jwt',
      token_url: `http://${host}/v1/token`,
      service_account_impersonation_url: `http://${host}/v1/projects/-/serviceAccounts/a@p.test:generateAccessToken`,
      credential_source: { file: home.write('subject', 'SECRET-subject') },
    };
    const { outcome } = await outcomeOf('notes.count()', { projectId: 'p', credentials });
    expect(outcome).toEqual({
      code: 'CREDENTIALS_REFUSED',
      message: expect.stringContaining(reason),
      shown: expect.not.stringContaining('SECRET'),
    });
  });
});
