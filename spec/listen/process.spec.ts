import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { startLocalFirestore, type LocalFirestore } from 'kindling-odm/local';

let server: LocalFirestore;
beforeEach(async () => void (server = await startLocalFirestore()));
afterEach(() => server.stop());

/** Rejects if the process has to be killed. */
const run = (scene: string) =>
  promisify(execFile)(process.execPath, [join(__dirname, 'support/listening-process.cjs'), server.host, scene], {
    timeout: 25_000,
  });

test.each(['stop', 'close'])('500 listeners all get their update, and after %s the process exits', async (scene) => {
  expect(await run(scene)).toEqual({ stdout: '500 updated\n', stderr: '' });
});

test.each(['pushed', 'polled', 'empty'])(
  'a listener that is %s keeps the process alive until it stops',
  async (scene) => {
    expect(await run(scene)).toEqual({ stdout: 'still alive\n', stderr: '' });
  },
);

test('so does one that cannot reach its server', async () => {
  server.failNext({ status: 'UNAVAILABLE', method: 'listen', times: Infinity });
  expect((await run('pushed')).stdout).toBe('still alive\n');
  await server.stop();
  expect((await run('pushed')).stdout).toBe('still alive\n');
});
