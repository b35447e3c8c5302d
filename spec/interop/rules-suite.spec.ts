import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';

const suite = join(__dirname, 'rules-suite/suite.cjs');

test.each([
  ['Node', 'gRPC', []],
  ['browser', 'WebChannel', ['--require', join(__dirname, 'support/browser-globals.cjs')]],
])('a rules-unit-testing suite passes against `kindling serve` with the %s build, over %s', async (_, __, flags) => {
  const server = spawn(process.execPath, [join(__dirname, '../../dist/cli/bin.js'), 'serve', '--port', '0']);
  try {
    const [banner] = await once(server.stdout, 'data');
    server.stdout.resume();
    const env = { ...process.env, FIRESTORE_EMULATOR_HOST: /FIRESTORE_EMULATOR_HOST=(\S+)/.exec(String(banner))![1] };
    // The browser build leaves timers behind, which would keep the process for 45 s.
    const args = [...flags, '--test-reporter=tap', '--test-force-exit', suite];
    // A failure is read from the report, which says more than the exit code.
    const report = await new Promise<string>((resolve) =>
      execFile(process.execPath, args, { env, timeout: 100_000 }, (_, stdout, stderr) => resolve(stdout + stderr)),
    );
    expect(report).toMatch(/^# tests 17\n(.*\n)?# pass 17$/m);
  } finally {
    server.kill();
  }
});
