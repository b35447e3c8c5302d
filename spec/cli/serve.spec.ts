import { spawn, spawnSync, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

import { queryTarget, RawChannel } from '../local/support/channel';
import { ok, refusal, Rest } from '../local/support/rest';
import { asc } from '../local/support/wire';

const root = join(__dirname, '../..');
const folder = mkdtempSync(join(tmpdir(), 'kindling-'));
const bin = join(root, 'dist/cli/bin.js');
const options = { cwd: folder };
const NEEDY = { orderBy: [asc('a'), asc('b')] };
const children: ChildProcess[] = [];

afterEach(() => children.splice(0).forEach((child) => child.kill()));
afterAll(() => rmSync(folder, { recursive: true }));

const node = (...args: string[]) =>
  spawnSync(process.execPath, args, { ...options, encoding: 'utf8', timeout: 20_000 });

async function serve(...args: string[]) {
  const child = spawn(process.execPath, [bin, 'serve', '--port', '0', ...args], options);
  children.push(child);
  const [banner] = await once(child.stdout, 'data');
  const host = /export FIRESTORE_EMULATOR_HOST=(127\.0\.0\.1:\d+)\n/.exec(String(banner))![1];
  return { child, host, rest: new Rest(() => host) };
}

test('--help and --version', () => {
  expect(node(bin, '--help')).toMatchObject({ status: 0, stdout: expect.stringContaining('Usage: kindling serve') });
  expect(node(bin, '--version')).toMatchObject({ status: 0, stdout: `${require('../../package.json').version}\n` });
});

test.each([
  ['', 'No command given.'],
  ['start', 'Unknown command "start".'],
  ['serve --host x', 'Unknown option --host.'],
  ['serve 8080', 'Unexpected argument "8080".'],
  ['serve --port http', '--port must be a whole number from 0 to 65535, not "http".'],
  ['serve --write-indexes', '--write-indexes needs --indexes FILE to write to.'],
])('"kindling %s" is explained', (line, message) => {
  const { status, stderr } = node(bin, ...line.split(' ').filter(Boolean));
  expect([status, stderr.split('\n')[0]]).toEqual([2, `kindling: ${message}`]);
});

test('it serves, explains its port to a second one, and stops cleanly on Ctrl-C', async () => {
  const { child, host, rest } = await serve();
  await (await RawChannel.open(host, queryTarget(2))).responses();
  ok(await rest.call('beginTransaction'));
  const port = host.split(':')[1];
  expect(node(bin, 'serve', '--port', port)).toMatchObject({
    status: 1,
    stderr: `kindling: Port ${port} on 127.0.0.1 is already in use. Choose another port, or 0 for any free one.\n`,
  });
  child.kill('SIGINT');
  expect(await once(child, 'exit')).toEqual([0, null]);
});

test('--write-indexes makes the file that --indexes then enforces', async () => {
  const writer = await serve('--indexes', 'made.json', '--write-indexes');
  ok(await writer.rest.query(NEEDY));
  ok(await writer.rest.query(NEEDY));
  expect(JSON.parse(readFileSync(join(folder, 'made.json'), 'utf8')).indexes).toHaveLength(1);
  const { rest } = await serve('--indexes', 'made.json');
  ok(await rest.query(NEEDY));
  expect(refusal(await rest.query({ orderBy: [asc('b'), asc('a')] }))).toContain('The query requires an index.');
});

test('a file that breaks is left alone, while running and at the start', async () => {
  const { rest } = await serve('--indexes', 'broken.json', '--write-indexes');
  writeFileSync(join(folder, 'broken.json'), '{ "indexes": [');
  expect(refusal(await rest.query(NEEDY))).toContain('could not be added. broken.json:1:15: this is not valid JSON');
  expect(node(bin, 'serve', '--port', '0', '--indexes', 'broken.json', '--write-indexes')).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^kindling: broken.json:1:15: [^\n]+\n$/),
  });
  expect(readFileSync(join(folder, 'broken.json'), 'utf8')).toBe('{ "indexes": [');
});

test('the entry loads no dependency, and after stop() the process ends by itself', () => {
  const script = `require(${JSON.stringify(join(root, 'dist/local'))}).startLocalFirestore().then(async (server) => {
    await fetch('http://' + server.host + '/v1/projects/p/databases/d/documents:beginTransaction', { method: 'POST' });
    await server.stop();
    console.log(Object.keys(require.cache).filter((path) => path.includes('node_modules')));
  })`;
  expect(node('-e', script)).toMatchObject({ status: 0, stdout: '[]\n' });
});
