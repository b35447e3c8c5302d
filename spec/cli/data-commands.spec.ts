import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startScript } from '../tools/support/processes';
import { useFolders, useProject } from '../tools/support/rig';

const rig = useProject();
const newFolder = useFolders();
let cwd: string;

const kindling = (line: string, input?: string) =>
  startScript(
    [join(__dirname, '../../dist/cli/bin.js'), ...line.split(' ')],
    { FIRESTORE_EMULATOR_HOST: rig.server.host, GOOGLE_CLOUD_PROJECT: rig.projectId },
    { cwd, input },
  ).ended;

beforeEach(async () => {
  cwd = newFolder();
  await rig.store({ 'books/a': { title: 'É' }, 'books/a/notes/1': {}, 'shops/s': {} });
});

test('export and import copy a database through a file, and say what they did', async () => {
  expect(await kindling('export --out all.jsonl')).toEqual({
    status: 0,
    stdout: 'Exported 3 documents to all.jsonl.\n',
    stderr: expect.stringMatching(new RegExp(`^Database: projects/${rig.projectId}/.*\nUsed 3 reads, 0 writes.\n$`)),
  });
  expect(readdirSync(cwd)).toEqual(['all.jsonl']);
  const { status, stdout, stderr } = await kindling('import all.jsonl --project copy --json');
  expect([status, JSON.parse(stdout)]).toEqual([0, { documents: 3 }]);
  expect(stderr).toMatch(/projects\/copy\/[^]*Used 0 reads, 3 writes/);
  expect(await rig.storedFields('copy')).toEqual(await rig.storedFields());
});

test('and through a pipe', async () => {
  const { stdout } = await kindling('export books');
  expect(await kindling('import - --project copy', stdout)).toMatchObject({
    status: 0,
    stdout: 'Imported 2 documents.\n',
  });
  expect(Object.keys(await rig.storedFields('copy'))).toEqual(['books/a', 'books/a/notes/1']);
});

test('infer prints the models of the named collections, or writes them', async () => {
  const { stdout } = await kindling('infer books --sample 10');
  expect(stdout.match(/(?<=^export class )\w+/gm)).toEqual(['Book', 'Note']);
  expect(await kindling('infer books --out models.ts')).toMatchObject({ status: 0 });
  expect(readFileSync(join(cwd, 'models.ts'), 'utf8')).toBe(stdout);
});

test.each(['infer', 'export'])('%s never overwrites a file, and leaves none when it fails', async (command) => {
  writeFileSync(join(cwd, 'mine'), 'edited');
  expect(await kindling(`${command} --out mine`)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('mine already exists'),
  });
  rig.server.failNext({ status: 'PERMISSION_DENIED' });
  expect(await kindling(`${command} --out new`)).toMatchObject({ status: 1 });
  expect([readdirSync(cwd), readFileSync(join(cwd, 'mine'), 'utf8')]).toEqual([['mine'], 'edited']);
});

test.each([
  ['import', 2, 'Give the path'],
  ['import absent.jsonl', 1, 'absent.jsonl: no such file or folder'],
  ['export a//b', 2, 'an id cannot be empty'],
  ['infer books/a', 2, "not a collection's path"],
  ['infer --sample many', 2, '--sample must be a whole number'],
])('"kindling %s" ends with %i', async (line, status, message) => {
  expect(await kindling(line)).toMatchObject({ status, stdout: '', stderr: expect.stringContaining(message) });
});
