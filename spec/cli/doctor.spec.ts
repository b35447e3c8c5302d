import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { Firestore } from 'kindling-odm';
import { startLocalFirestore, type LocalFirestore } from 'kindling-odm/local';
import { isolateEnvironment, serviceAccount } from '../auth/fixtures';
import { listening, startFront } from '../listen/support/scripted-grpc';
import { ScriptedServer } from '../listen/support/scripted-server';
import { until } from '../listen/support/until';
import { startFaultProxy } from '../support/fault-proxy';

const home = isolateEnvironment();
const stops: (() => unknown)[] = [];
let server: LocalFirestore;

beforeEach(async () => void (server = await startLocalFirestore()));
afterEach(() => Promise.all([server.stop(), ...stops.splice(0).map((stop) => stop())]));

function start(args: string[], variables: object) {
  const env = { ...process.env, ...variables };
  const child = spawn(process.execPath, [join(__dirname, '../../dist/cli/bin.js'), 'doctor', ...args], { env });
  stops.push(() => child.kill('SIGKILL'));
  const [stdout, stderr] = [child.stdout, child.stderr].map(async (stream) =>
    (await stream.setEncoding('utf8').toArray()).join(''),
  );
  const ended = once(child, 'exit').then(async ([code]) => ({ code, stdout: await stdout, stderr: await stderr }));
  return { child, ended };
}

/** A run with `--json`. `results` has each check's result, in order. */
async function reportOf(args: string[], variables = {}) {
  const { code, stdout, stderr } = await start(['--json', ...args], variables).ended;
  const report = JSON.parse(stdout);
  const checks = Object.fromEntries(report.checks.map((check) => [check.name, check]));
  return {
    code,
    output: stdout + stderr,
    report,
    checks,
    results: report.checks.map(({ result }) => result).join(' '),
  };
}
const onEmulator = (host = server.host) => reportOf(['--project', 'demo'], { FIRESTORE_EMULATOR_HOST: host });

async function collections() {
  const db = new Firestore({ projectId: 'demo', emulatorHost: server.host });
  return db.listCollections().finally(() => db.close());
}

/** A server that gives every request the answer that `answer` makes of it. */
async function answering(answer: (request, body: string) => [number, object | string]) {
  const { host, stop } = await listening(
    createServer(async (request, response) => {
      const [status, body] = answer(request, Buffer.concat(await request.toArray()).toString());
      response.writeHead(status).end(typeof body === 'string' ? body : JSON.stringify(body));
    }),
  );
  stops.push(stop);
  return host;
}

test('it checks a healthy database, says what it used, and leaves nothing behind', async () => {
  const { code, stdout, stderr } = await start(['--project', 'demo'], { FIRESTORE_EMULATOR_HOST: server.host }).ended;
  expect([code, stderr]).toEqual([0, '']);
  expect(stdout.replace(/ \(\d+ ms\)/g, '').split('\n')).toEqual([
    expect.stringMatching(/^kindling-odm \d.*, Node v\d/),
    `Database: projects/demo/databases/(default), on the emulator at http://${server.host}`,
    '',
    ...[
      'Credentials',
      'Write',
      'Query',
      'Transaction',
      'Listener over WebChannel',
      'Listener over gRPC',
      'Clean-up',
    ].map((name) => `ok       ${name}`),
    '',
    'All checks passed. Used 8 reads, 4 writes, 1 delete.',
    '',
  ]);
  expect(await collections()).toEqual([]);
});

test('with a key and an endpoint, it signs in, and acts on the project of the key and the database named', async () => {
  const key = home.write(
    'key.json',
    JSON.stringify(serviceAccount(await answering(() => [200, { access_token: 'owner' }]))),
  );
  const { code, report } = await reportOf([
    '--credentials',
    key,
    '--database',
    'shop',
    '--endpoint',
    `http://${server.host}`,
  ]);
  expect(code).toBe(0);
  expect(report).toMatchObject({ ok: true, database: 'projects/from-key/databases/shop', emulated: false });
});

describe('after a failure it goes on with what can still be checked, cleans up, and exits with 1', () => {
  test.each([
    ['commit', 'PERMISSION_DENIED', 'ok failed ok skipped ok ok skipped', 'roles/datastore.user'],
    ['all', 'PERMISSION_DENIED', 'ok failed failed skipped skipped skipped skipped', 'roles/datastore.user'],
    ['all', 'UNAUTHENTICATED', 'ok failed skipped skipped skipped skipped skipped', 'clock'],
    ['runQuery', 'RESOURCE_EXHAUSTED', 'ok ok failed ok ok ok ok', 'quotas'],
    ['listen', 'UNAVAILABLE', 'ok ok ok ok failed failed ok', 'poll'],
  ] as const)('%s calls fail with %s', async (method, status, expected, remedy) => {
    server.failNext({ method: method === 'all' ? undefined : method, status, times: Infinity });
    const { code, report, results } = await onEmulator();
    expect([code, report.ok, results]).toEqual([1, false, expected]);
    expect(report.checks.find(({ result }) => result === 'failed')).toMatchObject({
      code: status,
      remedy: expect.stringContaining(remedy),
    });
    if (method !== 'all') expect(await collections()).toEqual([]);
  });

  test('WebChannel is refused, and the doctor does not hide that behind gRPC', async () => {
    server.failNext({ method: 'listen', status: 'PERMISSION_DENIED' });
    const { results, checks } = await onEmulator();
    expect([results, checks.webchannel.remedy]).toEqual([
      'ok ok ok ok failed ok ok',
      expect.stringContaining("listenOver: 'grpc'"),
    ]);
  });

  test('HTTP/2 does not get through', async () => {
    const other = await new ScriptedServer().start();
    const front = await startFront({ http: server.host, grpc: other.host });
    stops.push(front.stop, () => other.stop());
    const { results, checks } = await onEmulator(front.host);
    expect([results, checks.grpc.remedy]).toEqual([
      'ok ok ok ok ok failed ok',
      expect.stringContaining('work over WebChannel'),
    ]);
  });

  test('the server is not running', async () => {
    await server.stop();
    const { results, checks } = await onEmulator();
    expect([results, checks.write.remedy]).toEqual([
      'ok failed skipped skipped skipped skipped skipped',
      expect.stringContaining('kindling serve'),
    ]);
  });
});

describe('its document', () => {
  async function behind(faultOf) {
    const proxy = await startFaultProxy(server.host, faultOf);
    stops.push(() => proxy.stop());
    return proxy.host;
  }
  const isDelete = ({ verb, body }) => verb === 'commit' && JSON.stringify(body).includes('delete');

  test('is deleted although the answers to its write were lost', async () => {
    const { results } = await onEmulator(
      await behind((request) => (request.verb === 'commit' && !isDelete(request) ? 'dropAnswer' : 'none')),
    );
    expect([results, await collections()]).toEqual(['ok failed skipped skipped skipped skipped ok', []]);
  });

  test('is named if it cannot be deleted', async () => {
    let commits = 0;
    const { checks } = await onEmulator(
      await behind(({ verb }) => (verb === 'commit' && commits++ > 0 ? '503' : 'none')),
    );
    expect(checks.cleanup.remedy).toBe(`Delete the document ${await collections()}/probe.`);
  });

  test('is deleted after Ctrl-C', async () => {
    const front = await startFront({ http: server.host });
    stops.push(front.stop);
    const { child, ended } = start(['--project', 'demo'], { FIRESTORE_EMULATOR_HOST: front.host });
    await until(() => front.grpcConnections > 0);
    child.kill('SIGINT');
    expect(await ended).toMatchObject({ code: 1, stdout: expect.stringContaining('Interrupted.') });
    expect(await collections()).toEqual([]);
  });
});

describe('with real credentials, at an endpoint', () => {
  const TOKEN = 'opaque-access-token';

  /** One host gives the token, and refuses all else with the answer that `refuse` makes. */
  async function refusedWith(refuse: (request) => [number, object | string]) {
    const host = await answering((request) =>
      request.url === '/token' ? [200, { access_token: TOKEN }] : refuse(request),
    );
    const key = home.write('key.json', JSON.stringify(serviceAccount(host)));
    return reportOf(['--endpoint', `http://${host}`], { GOOGLE_APPLICATION_CREDENTIALS: key });
  }

  test.each([
    [403, 'PERMISSION_DENIED', 'Cloud Firestore API has not been used in project p before.', 'gcloud services enable'],
    [403, 'PERMISSION_DENIED', 'This API method requires billing to be enabled.', 'billing account'],
    [403, 'PERMISSION_DENIED', 'Request had insufficient authentication scopes.', 'access scope'],
    [404, 'NOT_FOUND', 'The database (default) does not exist for project p.', 'databases create'],
    [400, 'FAILED_PRECONDITION', 'Not available for Firestore in Datastore Mode database p.', 'Native mode'],
    [403, '', '<h1>Blocked by policy</h1>', 'did not come from Firestore'],
  ])('it names the remedy for HTTP %i %s "%s"', async (code, status, message, remedy) => {
    const { checks } = await refusedWith(() => [code, status ? { error: { status, message } } : message]);
    expect(checks.write.remedy).toContain(remedy);
  });

  test('it shows no token, key, login or address that a server quotes, and no control character', async () => {
    const { private_key, client_email } = serviceAccount('');
    const others = `ya29.other-token via http://ann:hunter2@proxy:1 for ${client_email} \x1b[2J ${private_key}`;
    const { checks } = await refusedWith(({ headers }) => [
      403,
      { error: { message: `No ${headers.authorization} ${others}` } },
    ]);
    expect(checks.write.message).toBe('No Bearer [hidden] [token] via http://[login]@proxy:1 for [address] [2J [key]');
  });

  test('nor what the token service quotes, nor where the key lies', async () => {
    let assertion = '';
    const host = await answering((_, body) => {
      assertion = new URLSearchParams(body).get('assertion')!;
      return [
        400,
        { error: 'invalid_grant', error_description: `Bad JWT ${assertion} of robot@from-key.iam.gserviceaccount.com` },
      ];
    });
    const key = home.write('ann-smith/key.json', JSON.stringify(serviceAccount(host)));
    const { results, checks, output } = await reportOf(['--credentials', key, '--endpoint', `http://${host}`]);
    expect(results).toBe('failed skipped skipped skipped skipped skipped skipped');
    expect(checks.credentials).toMatchObject({
      code: 'CREDENTIALS_REFUSED',
      message: expect.stringContaining('invalid_grant'),
    });
    for (const secret of [assertion.slice(-20), 'robot@', 'ann-smith', home.path]) expect(output).not.toContain(secret);
  });

  test.each([
    [[], 'NO_PROJECT_ID', /--project/],
    [['--project', 'p'], 'NO_CREDENTIALS', /--credentials/],
    [['--credentials', '/SECRET/key.json'], 'INVALID_CREDENTIALS', /ENOENT/],
    [['--credentials', '{"private_key":"SECRET'], 'INVALID_CREDENTIALS', /not valid JSON/],
    [
      ['--credentials', '{"client_email":"a","private_key":"SECRET","project_id":"p"}'],
      'INVALID_CREDENTIALS',
      /END line/,
    ],
  ])('it explains the flags %j', async (args, code, explanation) => {
    const { checks, output } = await reportOf([...args, '--endpoint', `http://${server.host}`]);
    expect(checks.credentials.code).toBe(code);
    expect(output).toMatch(explanation);
    expect(output).not.toContain('SECRET');
  });
});

test.each(['extra', '--yes', '--project a/b', '--endpoint ftp://127.0.0.1'])(
  '"kindling doctor %s" exits with 2',
  async (line) => {
    const { ended } = start(line.split(' '), { FIRESTORE_EMULATOR_HOST: server.host });
    expect(await ended).toEqual({ code: 2, stdout: '', stderr: expect.stringContaining('Usage: kindling doctor') });
  },
);
