import { spawnSync } from 'node:child_process';

// The checks import the built package, so they see the declarations that users see.
test('what should compile does, and what should not does not, at a bounded cost', () => {
  const tsc = [require.resolve('typescript/bin/tsc'), '-p', __dirname, '--extendedDiagnostics'];
  const { stdout, status } = spawnSync(process.execPath, tsc, { encoding: 'utf8' });
  expect(stdout.match(/^.*error TS.*$/gm)).toBeNull();
  expect(status).toBe(0);
  // A count rather than a time, which would depend on the machine.
  expect(Number(/^Instantiations:\s+(\d+)/m.exec(stdout)?.[1])).toBeLessThan(1_000_000);
}, 120_000);
