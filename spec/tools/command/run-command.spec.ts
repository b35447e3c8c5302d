import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startScript } from '../support/processes';
import { idAt, numbered, useProject } from '../support/rig';

const rig = useProject();

const start = (line: string, env = {}) =>
  startScript([join(__dirname, '../support/tasks.cjs'), ...line.split(' ')], {
    FIRESTORE_EMULATOR_HOST: rig.server.host,
    GOOGLE_CLOUD_PROJECT: rig.projectId,
    ...env,
  });
const run = (line: string) => start(line).ended;

test('audit fails on a finding, migrate mends it, and each says where and how much', async () => {
  await rig.store({ 'books/a\u001b[2J': {}, 'books/b': { n: 1 } });
  expect(await run('audit')).toEqual({
    status: 1,
    stdout: expect.stringContaining(
      'Book (books): 2 documents, 1 faulty.\n  n: keyNotFound in 1 document, such as books/a\\x1b[2J\n',
    ),
    stderr: `Database: projects/${rig.projectId}/databases/(default), on the emulator at http://${rig.server.host}\nUsed 2 reads, 0 writes.\n`,
  });
  expect(await run('migrate --dry-run')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('  books/b\n    n: 1 -> 2\n'),
  });
  expect(await run('status')).toMatchObject({ status: 0, stdout: 'pending  count\n' });
  expect(JSON.parse((await run('migrate --json')).stdout)).toEqual([
    { name: 'count', state: 'applied', scanned: 2, changed: 2 },
  ]);
  const { status, stdout } = await run('audit Book --json');
  expect([status, JSON.parse(stdout)]).toMatchObject([0, [{ model: 'Book', documents: 2, faults: [] }]]);
});

test("a dry run's JSON gives a 64-bit integer as text", async () => {
  await rig.store({ 'books/a': { n: 2n ** 60n } });
  const [{ samples }] = JSON.parse((await run('migrate --dry-run --json')).stdout);
  expect(samples[0].changes).toEqual([{ path: 'n', old: '1152921504606846976', new: '1152921504606846977' }]);
});

test('Ctrl-C leaves a migration ready to resume', async () => {
  await rig.store(numbered('books', 300, () => ({})));
  const { child, ended } = start('migrate', { STALL_AT: idAt(280) });
  while (!(await rig.stored('signs')).stalled && child.exitCode === null) await sleep(20);
  child.kill('SIGINT');
  expect(await ended).toMatchObject({ status: 1, stderr: expect.stringContaining('Interrupted. Run it again') });
  expect(JSON.parse((await run('status --json')).stdout)).toEqual([{ name: 'count', state: 'stopped' }]);
  expect(await run('migrate')).toMatchObject({ status: 0 });
  expect(Object.values(await rig.stored('books'))).toEqual(Array(300).fill({ n: 1 }));
});

test.each([
  ['undo', 'Unknown command "undo".'],
  ['migrate --dryrun', 'Unknown option --dryrun.'],
  ['audit Author', 'Unknown model "Author". The models are Book.'],
  ['migrate --project other', 'the flags name another'],
])('"%s" is a wrong command line', async (line, message) => {
  expect(await run(line)).toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
  expect(await rig.storedFields()).toEqual({});
});
