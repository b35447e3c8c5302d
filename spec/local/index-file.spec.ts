import { lstatSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startLocalFirestore } from 'kindling-odm/local';
import { extendIndexFile, readIndexFile } from '../../lib/local/indexes/index-file';
import { indexNeeds } from '../../lib/local/indexes/index-need';
import { Rest } from './support/rest';
import { asc, group } from './support/wire';

let folder: string;
let file: string;
beforeEach(() => (file = join((folder = mkdtempSync(join(tmpdir(), 'kindling-'))), 'firestore.indexes.json')));
afterEach(() => rmSync(folder, { recursive: true }));

const needsOf = (query) => indexNeeds({ from: [{ collectionId: 'c' }], ...query }, []);
const COMPOSITE = needsOf({ orderBy: [asc('x'), asc('y')] });
const GROUP = needsOf({ from: group('c'), orderBy: [asc('`é`')] });

const COMMENTED = `{
  // Reviewed by Zoë.
  "indexes": [
    { "collectionGroup": "c", "queryScope": "COLLECTION", "density": "SPARSE_ALL", "fields": [
      { "fieldPath": "a", "order": "ASCENDING" }, { "fieldPath": "b", "order": "ASCENDING" }
    ] } // the front page, mostly
  ],
  "fieldOverrides": [
    { "collectionGroup": "c", "fieldPath": "é", "ttl": true, "indexes": [] }, /* trailing comma */
  ]
}
`;

const isSubsequence = (short: string, long: string) =>
  [...long].reduce((at, char) => at + Number(char === short[at]), 0) === short.length;

describe.each([
  ['UTF-8', (text) => Buffer.from(text)],
  ['UTF-8 with a mark and CRLF', (text) => Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`)],
  ['UTF-16', (text) => Buffer.from(`\uFEFF${text}`, 'utf16le')],
  ['big-endian UTF-16', (text) => Buffer.from(`\uFEFF${text}`, 'utf16le').swap16()],
])('a commented file in %s', (_case, encode) => {
  beforeEach(() => writeFileSync(file, encode(COMMENTED)));

  test('is enforced', async () => {
    const server = await startLocalFirestore({ indexes: file });
    const rest = new Rest(() => server.host);
    const answers = [await rest.query({ orderBy: [asc('a'), asc('b')] }), await rest.query({ orderBy: [asc('`é`')] })];
    await server.stop();
    expect(answers.map(({ status }) => status)).toEqual([200, 400]);
  });

  test('is extended once, with all that was there kept', () => {
    const needs = [...COMPOSITE, ...GROUP];
    expect(extendIndexFile(file, needs).changed).toBe(true);
    const { text, definitions } = readIndexFile(file);
    const plain = text.replaceAll('\r', '');
    expect(readFileSync(file).equals(encode(plain))).toBe(true);
    expect(isSubsequence(COMMENTED, plain)).toBe(true);
    expect(plain).toContain('] }, // the front page, mostly\n    {\n      "collectionGroup": "c",');
    expect(definitions.indexes).toHaveLength(2);
    expect(definitions.fieldOverrides).toEqual([
      { collectionGroup: 'c', fieldPath: '`é`', indexes: [{ order: 'ASCENDING', queryScope: 'COLLECTION_GROUP' }] },
    ]);
    expect(extendIndexFile(file, needs).changed).toBe(false);
  });
});

test.each([
  '{}',
  '{"indexes":[]}',
  '{ "indexes": [ // none yet\n] // nor overrides\n}',
  '{\n\t"fieldOverrides": [],\n}',
])('%j gains both kinds of index', (text) => {
  writeFileSync(file, text);
  extendIndexFile(file, [...COMPOSITE, ...GROUP]);
  expect(readIndexFile(file).definitions).toMatchObject({ indexes: [{}], fieldOverrides: [{}] });
  expect(isSubsequence(text, readFileSync(file, 'utf8'))).toBe(true);
});

test('a file laid out by JSON.stringify stays so, and a link stays a link', () => {
  writeFileSync(join(folder, 'real.json'), JSON.stringify({ indexes: [], fieldOverrides: [] }, null, 4));
  symlinkSync('real.json', file);
  extendIndexFile(file, [...COMPOSITE, ...GROUP, ...needsOf({ orderBy: [asc('y'), asc('x')] })]);
  const text = readFileSync(file, 'utf8');
  expect(text).toBe(JSON.stringify(JSON.parse(text), null, 4));
  expect(lstatSync(file).isSymbolicLink()).toBe(true);
  expect(readdirSync(folder)).toHaveLength(2);
});

test("the Firebase CLI's early format is read", () => {
  writeFileSync(
    file,
    '{"indexes":[{"collectionId":"c","fields":[{"fieldPath":"x","mode":"ASCENDING"},{"fieldPath":"y","mode":"ASCENDING"}]}]}',
  );
  expect(extendIndexFile(file, COMPOSITE).changed).toBe(false);
});

test.each([
  ['', ':1:1: this is not valid JSON (value expected).'],
  ['{\r\n  "indexes": []\r\n  "fieldOverrides": []\r\n}', ':3:3: this is not valid JSON (comma expected).'],
  ['{"indexes": [],\n"indexes": []}', ':2:1: "indexes" appears twice.'],
  ['{"indexes": null}', ':1:13: indexes must be a list, not null.'],
  ['{"indexes": [\n {"collectionGroup": "c"}]}', ':2:2: indexes[0].fields must be a list, but is missing.'],
  [
    COMMENTED.replace('"ASCENDING"', '"asc"'),
    ':5:36: indexes[0].fields[0].order must be "ASCENDING" or "DESCENDING", not "asc".',
  ],
  [Buffer.from(COMMENTED, 'latin1'), ':2:20: the file is neither UTF-8 nor UTF-16. Save it as UTF-8.'],
])('broken file %# is named with the place, and left untouched', async (content, message) => {
  writeFileSync(file, content);
  await expect(startLocalFirestore({ indexes: file })).rejects.toThrow(file + message);
  expect(() => extendIndexFile(file, COMPOSITE)).toThrow(file + message);
  expect(readFileSync(file).equals(Buffer.from(content))).toBe(true);
});

test('a missing file and a folder are named', async () => {
  await expect(startLocalFirestore({ indexes: file })).rejects.toThrow(`${file}: there is no such file.`);
  await expect(startLocalFirestore({ indexes: folder })).rejects.toThrow(`${folder}: it is a folder.`);
});
