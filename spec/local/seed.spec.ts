import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { queryTarget, RawChannel } from './support/channel';
import { useFolder, useServers } from './support/folder';
import { ok } from './support/rest';
import { asc, EVERY_TYPE, fields, ref, remove } from './support/wire';

const inFolder = useFolder();
const start = useServers();
const line = (path: string, data: object = {}) => JSON.stringify({ path, fields: fields(data) });
const SEED = [line('c/a', { n: 2 }), line('c/b', { n: 1 })];
const GOOGLE_EXPORT = join(__dirname, '../../../shared/exports/emulator');

async function* slowly(lines: string[]) {
  yield* lines;
}

function saved(lines: string[]): string {
  writeFileSync(inFolder('seed.jsonl'), lines.join('\n'));
  return inFolder('seed.jsonl');
}

test.each([
  ['a file', saved],
  ['an array', (lines: string[]) => lines],
  ['an async iterable', slowly],
])('a seed from %s is there at the start, and again after each reset()', async (_case, sourceOf) => {
  const rest = await start({ seed: sourceOf(SEED) });
  for (let round = 0; round < 3; round++) {
    expect(await rest.ids({ orderBy: [asc('n')] })).toEqual(['b', 'a']);
    await rest.seed({ a: { n: 0 }, extra: { n: 3 } });
    rest.server.reset();
  }
});

(existsSync(GOOGLE_EXPORT) ? test : test.skip)("a seed may be an export by Google's emulator", async () => {
  const rest = await start({ seed: GOOGLE_EXPORT });
  expect(await rest.ids({ from: [{ allDescendants: true }] })).toHaveLength(50);
});

test('every type is kept, and of two lines with one path the later counts', async () => {
  const rest = await start({ seed: [line('c/a', { old: true }), line('c/a', EVERY_TYPE)] });
  expect(await rest.fieldsOf('c/a')).toEqual(fields(EVERY_TYPE));
});

test('each database has a copy of its own, whose references point into it', async () => {
  const rest = await start({ seed: [line('c/a', { to: { referenceValue: 'projects/-/databases/-/documents/c/b' } })] });
  expect(await rest.fieldsOf('c/a')).toEqual({ to: ref('c/b') });
  ok(await rest.commit(remove('c/a')));
  const other = 'projects/other/databases/named/documents';
  expect(ok(await rest.send('GET', `//v1/${other}/c/a`)).fields).toEqual({ to: { referenceValue: `${other}/c/b` } });
});

test('a listener sees reset() put the seed back', async () => {
  const rest = await start({ seed: [line('c/a')] });
  ok(await rest.commit(remove('c/a')));
  const channel = await RawChannel.open(rest.host(), queryTarget(2));
  expect(JSON.stringify(await channel.responses())).not.toContain('/c/a');
  rest.server.reset();
  expect(await channel.responses()).toContainEqual({
    documentChange: expect.objectContaining({ document: ok(await rest.get('c/a')) }),
  });
});

describe('with a data folder', () => {
  const open = (seed?: string[]) => start({ data: inFolder('data'), seed });

  test('the seed is kept there, with its times', async () => {
    const first = await open(SEED);
    const document = ok(await first.get('c/a'));
    await first.server.stop();
    expect(ok(await (await open()).get('c/a'))).toEqual(document);
  });

  test('a folder that was never written to still gets the seed', async () => {
    await (await open()).server.stop();
    expect(await (await open(SEED)).ids()).toEqual(['a', 'b']);
  });

  test('deleted documents do not come back at a restart, but reset() loads the seed that is given now', async () => {
    const first = await open(SEED);
    ok(await first.commit(remove('c/a'), remove('c/b')));
    await first.server.stop();

    const second = await open([line('c/new')]);
    expect(await second.ids()).toEqual([]);
    second.server.reset();
    await second.server.stop();
    expect(await (await open()).ids()).toEqual(['new']);
  });

  test.each([
    ['broken JSON', [line('c/a'), '{"path":'], /line 2.*not valid JSON/i],
    ["a collection's path", [line('c')], /line 1.*not a document's path/i],
    ['what a commit would refuse', [line('c/a', { __reserved__: 1 })], /line 1.*__reserved__/i],
    ['a number', 7, /The seed option must be an export's path or its lines, not 7/],
    ['an object', { 'c/a': {} }, /must be a file's path, an export folder's path, or an iterable of lines/],
  ])('a seed of %s is refused, and no folder is made', async (_case, seed, message) => {
    await expect(open(seed as any)).rejects.toThrow(message);
    expect(existsSync(inFolder('data'))).toBe(false);
  });
});
