import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { startLocalFirestore, type LocalFirestore } from 'kindling-odm/local';
import { startFront } from './support/scripted-grpc';
import { ScriptedServer } from './support/scripted-server';

let server: LocalFirestore;
beforeEach(async () => void (server = await startLocalFirestore()));
afterEach(() => server.stop());

/** Rejects if the process has to be killed. */
const run = (scene: string, listenOver = 'auto', host = server.host) =>
  promisify(execFile)(process.execPath, [join(__dirname, 'support/listening-process.cjs'), host, scene, listenOver], {
    timeout: 25_000,
  });

describe.each(['webchannel', 'grpc'])('over %s', (protocol) => {
  test.each(['stop', 'close'])('500 listeners all get their update, and after %s the process exits', async (scene) => {
    expect(await run(scene, protocol)).toEqual({ stdout: '500 updated\n', stderr: '' });
  });

  test('a listener keeps the process alive until it stops, also while it cannot reach its server', async () => {
    expect(await run('pushed', protocol)).toEqual({ stdout: 'still alive\n', stderr: '' });
    server.failNext({ status: 'UNAVAILABLE', method: 'listen', times: Infinity });
    expect((await run('pushed', protocol)).stdout).toBe('still alive\n');
    await server.stop();
    expect((await run('pushed', protocol)).stdout).toBe('still alive\n');
  });

  test('a process exits once its listener has failed', async () => {
    server.failNext({ status: 'PERMISSION_DENIED', method: 'listen' });
    expect((await run('once', protocol)).stdout).toMatch(/^PERMISSION_DENIED\n/);
  });
});

test.each(['polled', 'empty'])('a listener that is %s keeps the process alive until it stops', async (scene) => {
  expect(await run(scene)).toEqual({ stdout: 'still alive\n', stderr: '' });
});

test('the code for gRPC is loaded only once WebChannel has refused, and the process still exits', async () => {
  expect((await run('once')).stdout).toBe('without gRPC\n');

  const refusing = await new ScriptedServer().start();
  refusing.onMessage = (session) => session.refuse('PERMISSION_DENIED');
  const front = await startFront({ http: refusing.host, grpc: server.host });
  const { stdout } = await run('once', 'auto', front.host).finally(() => Promise.all([front.stop(), refusing.stop()]));
  expect(stdout).toBe('with gRPC\n');
});
