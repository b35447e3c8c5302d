import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { ExportFormatError } from '../../lib/export-files/format-error';
import { readEntity } from '../../lib/export-files/google/entity';
import { readLog } from '../../lib/export-files/google/leveldb-log';
import { readExport } from '../../lib/export-files/read-export';
import { collect, useFolders } from '../tools/support/rig';
import {
  entityOf,
  logOf,
  property,
  SHARED_EXPORT,
  testWithSharedExport,
  writeGoogleExport,
} from './support/google-export';
import { anyEdit, FUZZ_RUNS } from './support/fuzzing';
import { anyFields, anyId } from './support/random-fields';

const EXPORTED = 'projects/exported/databases/(default)';
const newFolder = useFolders();

const read = async (path: string, database = EXPORTED) =>
  (await collect(readExport(path, database))).map(({ path, fields }) => [path, fields] as const);
const textOf = (length: number) => ({ text: { stringValue: 'x'.repeat(length) } });

describe("the emulator's export", () => {
  testWithSharedExport('is read from its folder, its inner folder and each metadata file', async () => {
    const documents = await read(SHARED_EXPORT);
    expect(documents).toHaveLength(50);
    const types = new Set(JSON.stringify(documents).match(/(?<=")\w+Value(?=":)/g));
    const classic = 'array boolean bytes double geoPoint integer map null reference string timestamp'.split(' ');
    expect(types).toEqual(new Set(classic.map((type) => `${type}Value`)));
    for (const path of [
      'firebase-export-metadata.json',
      'firestore_export',
      'firestore_export/firestore_export.overall_export_metadata',
    ]) {
      expect(await read(join(SHARED_EXPORT, path))).toEqual(documents);
    }
  });

  testWithSharedExport('has the very framing that these tests write', async () => {
    const file = join(SHARED_EXPORT, 'firestore_export/all_namespaces/all_kinds/output-0');
    expect(logOf(await collect(readLog(file))).equals(readFileSync(file))).toBe(true);
  });
});

test('any document comes back exactly', () => {
  const comesBack = fc.property(anyId, anyFields(EXPORTED), (id, fields) => {
    expect(readEntity(entityOf(`a/__id7__/b/${id}`, fields), EXPORTED)).toEqual({ path: `a/__id7__/b/${id}`, fields });
  });
  fc.assert(comesBack, { seed: 1, numRuns: 300 });
});

test('references into the exported database follow it, and others stay', () => {
  const to = (database: string) => ({ referenceValue: `${database}/documents/a/b` });
  const other = to('projects/other/databases/(default)');
  const { fields } = readEntity(entityOf('a/b', { own: to(EXPORTED), other }), 'projects/p/databases/d');
  expect(fields).toEqual({ own: to('projects/p/databases/d'), other });
});

test('records span blocks, wherever the one before them ends, in any number of files', async () => {
  const folder = newFolder();
  const overhead = entityOf('a/1', textOf(32_000)).length - 32_000 + 7;
  for (let left = 0; left <= 9; left++) {
    const documents = [
      ['a/1', textOf(32_768 - overhead - left)],
      ['a/2', textOf(100_000)],
      ['a/3', {}],
    ] as const;
    const records = documents.map(([path, fields]) => entityOf(path, fields));
    writeGoogleExport(folder, records, [], records.slice(2));
    expect(await read(folder)).toEqual([...documents, documents[2]]);
  }
});

describe('damage', () => {
  const records = [entityOf('a/1', textOf(5)), entityOf('a/2', textOf(40_000)), entityOf('a/3', textOf(5))];
  const flip = (bytes: Buffer, at: number) => Buffer.from(bytes).fill(bytes[at] ^ 1, at, at + 1);

  test.each<[string, (file: string, bytes: Buffer) => void, RegExp]>([
    [
      'a flipped bit',
      (file, bytes) => writeFileSync(file, flip(bytes, 35_000)),
      /output-0, record 2, .*checksum is wrong/,
    ],
    ['a cut in a record', (file, bytes) => writeFileSync(file, bytes.subarray(0, 32_768)), /record 2, .*cut short/],
    [
      'a cut between records',
      (file) => writeFileSync(file, logOf(records.slice(0, 2))),
      /should hold 3 documents here, but holds 2/,
    ],
    ['a missing file', (file) => rmSync(file), /output-0: no such file/],
  ])('%s is named', async (_, damage, message) => {
    const folder = newFolder();
    const [file] = writeGoogleExport(folder, records);
    damage(file, readFileSync(file));
    await expect(read(folder)).rejects.toThrow(message);
  });

  test('a type that is not known does not pass for another', () => {
    const record = Buffer.concat([entityOf('a/1', {}), property('x', 99)()]);
    expect(() => readEntity(record, EXPORTED)).toThrow('field "x" has an unknown type (meaning 99)');
  });

  test('a folder that is no export says what one holds', async () => {
    await expect(read(newFolder())).rejects.toThrow("this is not an export's folder");
  });

  test('whatever happens to any of its files, an export is read as it was, or refused', async () => {
    const folder = newFolder();
    const small = [records[0], records[2]];
    const files = [
      ...writeGoogleExport(folder, small),
      join(folder, 'backup.overall_export_metadata'),
      join(folder, 'all_kinds/all.export_metadata'),
    ];
    const whole = await read(folder);
    const isNeverMisread = fc.asyncProperty(fc.constantFrom(...files), anyEdit, async (file, edit) => {
      const bytes = readFileSync(file);
      writeFileSync(file, edit(bytes));
      const outcome = await read(folder).catch((error) => error);
      writeFileSync(file, bytes);
      if (!(outcome instanceof ExportFormatError)) expect(outcome).toEqual(whole);
    });
    await fc.assert(isNeverMisread, { seed: 2, numRuns: FUZZ_RUNS });
  });

  test('a record of any bytes is a document or a format error', () => {
    const failsCleanly = fc.property(anyFields(EXPORTED), anyEdit, (fields, edit) => {
      try {
        readEntity(edit(entityOf('a/b', fields)), EXPORTED);
      } catch (error) {
        expect(error).toBeInstanceOf(ExportFormatError);
      }
    });
    fc.assert(failsCleanly, { seed: 3, numRuns: FUZZ_RUNS });
  });
});
