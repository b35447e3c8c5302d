import { createReadStream, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import fc from 'fast-check';
import { EncodeError } from 'kindling-odm';
import { exportData, importData } from 'kindling-odm/tools';
import {
  entityOf,
  SHARED_EXPORT,
  testWithSharedExport,
  writeGoogleExport,
} from '../../export-files/support/google-export';
import { anyFields, anyId } from '../../export-files/support/random-fields';
import { seededRandom, type Fault } from '../../support/fault-proxy';
import { collect, idAt, numbered, useFolders, useProject } from '../support/rig';

const rig = useProject();
const newFolder = useFolders();

const pathsIn = (lines: string[]) => lines.map((line) => JSON.parse(line).path);
const lineOf = (path: string, fields = {}) => JSON.stringify({ path, fields });

function fileOf(content: string | Buffer) {
  const file = join(newFolder(), 'data.jsonl');
  writeFileSync(file, content);
  return file;
}

test('a copy keeps every type exactly, its references follow it, and a second import changes nothing', async () => {
  const path = fc.constantFrom(2, 4).chain((length) => fc.array(anyId, { minLength: length, maxLength: length }));
  const document = fc.tuple(
    path.map((ids) => ids.join('/')),
    anyFields(`projects/${rig.projectId}/databases/(default)`),
  );
  const documents = Object.fromEntries(fc.sample(document, { seed: 1, numRuns: 300 }));
  await rig.storeFields(documents);
  const projectId = rig.newProjectId();
  const expected = JSON.parse(JSON.stringify(documents).replaceAll(rig.name(''), rig.name('', projectId)));
  expect(expected).not.toEqual(documents);
  for (let round = 0; round < 2; round++) {
    const result = await importData(rig.connect({ projectId }), exportData(rig.db));
    expect(result).toEqual({ documents: Object.keys(documents).length });
    expect(await rig.storedFields(projectId)).toEqual(expected);
  }
});

describe('exportData', () => {
  const TREE = ['a/1', 'a/1/b/1', 'a/1/b/1/c/1', 'a/10', 'a/ghost/b/1', 'a0/1', 'ab/1'];

  test.each([
    [undefined, TREE],
    ['a', TREE.slice(0, 5)],
    ['a/1', TREE.slice(0, 3)],
    ['a/1/b', TREE.slice(1, 3)],
    ['a/ghost', ['a/ghost/b/1']],
    ['none', []],
  ])('of %s gives all that is under it, and asks for name order', async (path, paths) => {
    await rig.store(Object.fromEntries(TREE.map((each) => [each, {}])));
    const { db, sent } = await rig.proxied();
    expect(pathsIn(await collect(exportData(db, path)))).toEqual(paths);
    const orders = sent('runQuery').map(({ structuredQuery }) => structuredQuery.orderBy[0].field.fieldPath);
    expect(new Set(orders)).toEqual(new Set(['__name__']));
  });

  test('shows one moment, whatever is written meanwhile, through a faulty network', async () => {
    await rig.store(numbered('a', 2100, () => ({ n: 0 })));
    const before = await collect(exportData(rig.db));
    const random = seededRandom(7);
    const faults: Fault[] = ['none', 'cutBody', 'cutBody', 'dropAnswer', '503'];
    const { db } = await rig.proxied(() => faults[Math.floor(random() * faults.length)]);
    const lines: string[] = [];
    for await (const line of exportData(db)) {
      if (lines.push(line) > 1) continue;
      await rig.store({ [`a/${idAt(1500)}`]: { n: 1 }, 'z/new': {} });
      await rig.db.collection('a').delete(idAt(2050));
    }
    expect(before).toHaveLength(2100);
    expect(lines).toEqual(before);
  });

  test('warns and goes on where the server no longer has that moment', async () => {
    await rig.store(numbered('a', 1001, () => ({})));
    const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
    let count = 0;
    for await (const _ of exportData(rig.db)) {
      if (++count === 1) rig.server.failNext({ status: 'FAILED_PRECONDITION', method: 'runQuery' });
    }
    expect(count).toBe(1001);
    expect(warn.mock.calls).toEqual([
      [expect.stringContaining('not of one moment'), { code: 'KINDLING_EXPORT_NOT_CONSISTENT' }],
    ]);
    warn.mockRestore();
  });

  test('reads large documents a few at a time, and only as they are asked for', async () => {
    for (let i = 0; i < 12; i++) await rig.store({ [`a/${i}`]: { text: 'x'.repeat(900_000) } });
    const lines = exportData(rig.db);
    await lines.next();
    expect(rig.db.usage().reads).toBeLessThan(7);
    expect(await collect(lines)).toHaveLength(11);
  });

  test.each(['', 'a//b', '/a', 7])('refuses the path %j', async (path) => {
    await expect(collect(exportData(rig.db, path as string))).rejects.toThrow('Cannot export');
  });
});

describe('importData', () => {
  const documents = numbered('a', 1200, (i) => ({ text: { stringValue: `é ${i} ${'x'.repeat(50)}` } }));
  const lines = Object.entries(documents).map(([path, fields]) => lineOf(path, fields));
  const text = lines.join('\n');

  test.each<[string, () => Parameters<typeof importData>[1]]>([
    ['an array', () => lines],
    ['an iterator', () => lines.values()],
    ['a file', () => fileOf(text)],
    ['a file from PowerShell', () => fileOf(Buffer.from(`\ufeff${lines.join('\r\n')}\r\n\r\n`, 'utf16le'))],
    ['a stream of bytes', () => createReadStream(fileOf(text))],
    ['a stream of text', () => createReadStream(fileOf(text), 'utf8')],
    ['readline', () => createInterface({ input: createReadStream(fileOf(text)) })],
  ])('takes %s', async (_, source) => {
    expect(await importData(rig.db, source())).toEqual({ documents: 1200 });
    expect(await rig.storedFields()).toEqual(documents);
  });

  test('replaces the documents that it names, the last line winning, and leaves others', async () => {
    await rig.store({ 'a/1': { old: true }, 'a/2': { old: true } });
    await importData(rig.db, [
      lineOf('a/1', { n: { integerValue: '1' } }),
      lineOf('a/1', { n: { integerValue: '2' } }),
    ]);
    expect(await rig.stored('a')).toEqual({ 1: { n: 2 }, 2: { old: true } });
  });

  test('writes nothing if the last line, or the last record, is bad', async () => {
    const file = fileOf(`${text}\n{"path":`);
    await expect(importData(rig.db, file)).rejects.toThrow(EncodeError);
    await expect(importData(rig.db, file)).rejects.toThrow(/data.jsonl, line 1201: .*Nothing was imported/);
    await expect(importData(rig.db, [...lines, '?'].values())).rejects.toThrow('Line 1201');
    const folder = newFolder();
    writeGoogleExport(
      folder,
      Object.entries(documents).map(([path, fields]) => entityOf(path, fields)),
      [Buffer.of(1)],
    );
    await expect(importData(rig.db, folder)).rejects.toThrow('output-1, record 1');
    expect(await rig.storedFields()).toEqual({});
  });

  test("writes nothing if the database's edition cannot store a document", async () => {
    const nested = lineOf('z/1', { grid: { arrayValue: { values: [{ arrayValue: {} }] } } });
    await expect(importData(rig.db, [...lines, nested])).rejects.toThrow('Line 1201: only the Enterprise edition');
    expect(await rig.storedFields()).toEqual({});
  });

  test.each<[string, () => unknown]>([
    ['no such file or folder', () => join(newFolder(), 'absent')],
    ['ENOENT', () => createReadStream(join(newFolder(), 'absent'))],
    ['must be a path', () => lines[0]],
    ['a line must be text', () => [{ path: 'a/b' }]],
    ['or an iterable of lines', () => undefined],
    ['download the export first', () => 'gs://bucket/backup'],
  ])('explains a wrong source: %s', async (message, source) => {
    await expect(importData(rig.db, source() as string)).rejects.toThrow(message);
  });

  test('a signal ends the wait for a source', async () => {
    const controller = new AbortController();
    async function* stalled() {
      yield lines[0];
      await new Promise(() => controller.abort());
    }
    await expect(importData(rig.db, stalled(), { signal: controller.signal })).rejects.toMatchObject({
      status: 'CANCELLED',
    });
    expect(await rig.storedFields()).toEqual({});
  });

  testWithSharedExport("stores all of the emulator's export", async () => {
    expect(await importData(rig.db, SHARED_EXPORT)).toEqual({ documents: 50 });
    expect(Object.keys(await rig.storedFields())).toHaveLength(50);
  });
});

test.each([
  '{"path":"a/b","fields":{"n":{"integerValue":"1"},"\\u006e":{"integerValue":"2"}}}',
  '{"path":"a/b","fields":{},"path":"a/c"}',
])('a line that names a member twice is refused: %s', async (line) => {
  const sound = JSON.stringify({ path: 'a/a', fields: { '":\\': { stringValue: '\\":' } } });
  await expect(importData(rig.db, [sound, line])).rejects.toThrow('Line 2: an object has two members of the same name');
  expect(await rig.storedFields()).toEqual({});
});
