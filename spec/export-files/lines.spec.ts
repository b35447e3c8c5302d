import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { ExportFormatError } from '../../lib/export-files/format-error';
import { formatLine, parseLine } from '../../lib/export-files/line';
import { readExport } from '../../lib/export-files/read-export';
import type { WireFields } from '../../lib/values/wire';
import { collect } from '../tools/support/rig';
import { anyEdit, FUZZ_RUNS } from './support/fuzzing';
import { anyFields } from './support/random-fields';

const DATABASE = 'projects/p/databases/(default)';
const TIMES = { createTime: '2030-01-01T00:00:00.000001Z', updateTime: '2030-01-02T00:00:00Z' };

const lineOf = (fields: WireFields, path = 'a/b') =>
  formatLine({ name: `${DATABASE}/documents/${path}`, fields, ...TIMES });

async function fieldsIn(bytes: Buffer, chunkSize = bytes.length) {
  const chunks: Buffer[] = [];
  for (let at = 0; at < bytes.length; at += chunkSize) chunks.push(bytes.subarray(at, at + chunkSize));
  return (await collect(readExport(Readable.from(chunks), DATABASE))).map(({ fields }) => fields);
}

describe('version 1 of the format', () => {
  // Users keep such lines as backups, so every later release has to read them.
  const LINE =
    '{"path":"books/caf\\u00e9","fields":{"pages":{"integerValue":"9007199254740993"},"price":{"doubleValue":4},' +
    '"author":{"referenceValue":"projects/-/databases/-/documents/authors/a"},' +
    '"source":{"referenceValue":"projects/q/databases/d/documents/shops/s"}},' +
    '"createTime":"2030-01-01T00:00:00.000001Z","updateTime":"2030-01-02T00:00:00Z"}';
  const fieldsFor = (database: string) => ({
    pages: { integerValue: '9007199254740993' },
    price: { doubleValue: 4 },
    author: { referenceValue: `${database}/documents/authors/a` },
    source: { referenceValue: 'projects/q/databases/d/documents/shops/s' },
  });

  test('is written', () => expect(lineOf(fieldsFor(DATABASE), 'books/café')).toBe(LINE));

  test.each([LINE, LINE.replace('{', '{"version":1,')])('is read, into any database', (line) => {
    const database = 'projects/copy/databases/two';
    expect(parseLine(line, database)).toEqual({ path: 'books/café', fields: fieldsFor(database), ...TIMES });
  });

  test('is not mistaken for a later one', () => {
    expect(() => parseLine(LINE.replace('{', '{"version":2,'), DATABASE)).toThrow('Upgrade kindling-odm');
  });
});

test('any documents come back exactly, however an editor saves them and however the bytes arrive', async () => {
  const encodings = [
    (text: string) => Buffer.from(text),
    (text: string) => Buffer.from(text, 'utf16le'),
    (text: string) => Buffer.from(text, 'utf16le').swap16(),
  ];
  const saving = fc.record({
    encode: fc.constantFrom(...encodings),
    mark: fc.constantFrom('', '\ufeff'),
    lineBreak: fc.constantFrom('\n', '\r\n', '\r', '\n\n', ' \t\r\n \r\n', '\r\r\n'),
    endsInBreak: fc.boolean(),
    // A JSON tool writes the characters that an export escapes.
    unescaped: fc.boolean(),
    chunkSize: fc.constantFrom(3, 7, 64, 65_536),
  });
  const comesBack = fc.asyncProperty(
    fc.array(anyFields(DATABASE, 1), { minLength: 1, maxLength: 3 }),
    saving,
    async (documents, how) => {
      const lines = documents.map((fields) =>
        how.unescaped ? JSON.stringify(JSON.parse(lineOf(fields))) : lineOf(fields),
      );
      const text = how.mark + lines.join(how.lineBreak) + (how.endsInBreak ? how.lineBreak : '');
      expect(await fieldsIn(how.encode(text), how.chunkSize)).toEqual(documents);
    },
  );
  await fc.assert(comesBack, { seed: 1, numRuns: FUZZ_RUNS / 2 });
});

test('a damaged file is refused with its line, or holds just what is read', async () => {
  const isNeverMisread = fc.asyncProperty(anyFields(DATABASE), anyEdit, async (fields, edit) => {
    const bytes = edit(Buffer.from(`${lineOf({})}\n${lineOf(fields)}\n`));
    const outcome = await fieldsIn(bytes).catch((error) => error);
    if (outcome instanceof ExportFormatError) return expect(outcome.message).toMatch(/^Line \d: /);
    const lines = bytes
      .toString()
      .split(/[\r\n]/)
      .filter((line) => line.trim());
    const namesIn = (map) => Object.keys(map ?? {});
    expect(outcome.map(namesIn)).toEqual(lines.map((line) => namesIn(JSON.parse(line.trim()).fields)));
    expect(outcome.map((read) => parseLine(lineOf(read), DATABASE).fields)).toEqual(outcome);
  });
  await fc.assert(isNeverMisread, { seed: 2, numRuns: FUZZ_RUNS });
});

test('any JSON in the place of a value is a value or a format error', () => {
  const type = fc.constantFrom(
    ...'null boolean string integer double timestamp bytes reference geoPoint array map'.split(' '),
  );
  const failsCleanly = fc.property(type, fc.jsonValue(), (name, content) => {
    try {
      parseLine(JSON.stringify({ path: 'a/b', fields: { x: { [`${name}Value`]: content } } }), DATABASE);
    } catch (error) {
      expect(error).toBeInstanceOf(ExportFormatError);
    }
  });
  fc.assert(failsCleanly, { seed: 3, numRuns: FUZZ_RUNS });
});

const withValue = (json: string) => `{"path":"a/b","fields":{"x":${json}}}`;

test.each([
  ['{"path":"a/b"', 'not valid JSON'],
  ['[]', 'one JSON object'],
  ['{"fields":{}}', '"path" is wrong: it is missing'],
  ['{"path":"a"}', "not a document's path"],
  ['{"path":"a/b","data":{}}', 'unknown member "data"'],
  ['{"path":"a/b","updateTime":"today"}', '"updateTime" must be a time'],
  ['{"path":"a/b","fields":{"__x__":{"nullValue":null}}}', 'field __x__: names like this are reserved'],
  [withValue('"plain"'), 'field x: a value must be an object with one member'],
  [withValue('{"integerValue":9007199254740993}'), 'a whole number of 64 bits, in quotes'],
  [withValue('{"integerValue":"9223372036854775808"}'), 'a whole number of 64 bits'],
  [withValue('{"doubleValue":"1,5"}'), 'doubleValue must be a number'],
  [withValue('{"timestampValue":"2030-02-30T00:00:00Z"}'), 'timestampValue must be a time'],
  [withValue('{"timestampValue":"2030-01-01T00:00:00"}'), 'timestampValue must be a time'],
  [withValue('{"bytesValue":"not base64!"}'), 'base64 text'],
  [withValue('{"stringValue":"\\ud800"}'), 'well-formed text'],
  [withValue('{"referenceValue":"a/b"}'), "a document's full name"],
  [withValue('{"arrayValue":{"values":[{"geoPointValue":{"latitude":91}}]}}'), 'field x[0]: geoPointValue must be'],
  [withValue(`${'{"mapValue":{"fields":{"y":'.repeat(30)}{}${'}}}'.repeat(30)}`), 'cannot nest more than 20 deep'],
  [withValue(`{"stringValue":"${'x'.repeat(1_100_000)}"}`), 'larger than 1048576 bytes'],
])('bad line %# is named, counting blank lines', async (line, message) => {
  const error = await fieldsIn(Buffer.from(`${lineOf({})}\r\n\r\n${line}`)).catch((thrown) => thrown);
  expect(error.message).toMatch(/^Line 3: /);
  expect(error.message).toContain(message);
});

test.each([
  [Buffer.from(withValue('{"stringValue":"café"}'), 'latin1'), 'Save the file as UTF-8'],
  [gzipSync(lineOf({})), 'compressed with gzip'],
  [Buffer.from(lineOf({}), 'utf16le').subarray(0, -1), 'in the middle of a UTF-16 character'],
])('file %# in another encoding is refused, not guessed at', async (bytes, message) => {
  await expect(fieldsIn(bytes)).rejects.toThrow(message);
});
