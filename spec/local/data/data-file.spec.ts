import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { DataFolder } from '../../../lib/local/data/data-folder';
import { filesIn, useFolder, useServers } from '../support/folder';
import { ok } from '../support/rest';
import { DATABASE, fields, name, range, ref, remove, set } from '../support/wire';

const inFolder = useFolder();
const start = useServers();
const data = () => inFolder('data');
const file = () => inFolder('data', 'kindling.data');

afterEach(() => void jest.restoreAllMocks());

function put(bytes: Buffer | string): void {
  mkdirSync(data(), { recursive: true });
  writeFileSync(file(), bytes);
}

/** What the folder holds, read as a server does when it starts. */
function read() {
  const warnings: string[] = [];
  const { folder, contents } = DataFolder.open(data(), (message) => warnings.push(message));
  folder.close();
  return { paths: (contents.databases.get(DATABASE) ?? []).map(({ path }) => path).sort(), warnings };
}

/** Makes the commits, and gives the file with its length and its documents after each. */
async function record(...commits: object[][]) {
  const rest = await start({ data: data() });
  const stateNow = async () => ({ end: statSync(file()).size, paths: (await rest.ids()).map((id) => `c/${id}`) });
  const states = [await stateNow()];
  for (const writes of commits) {
    ok(await rest.commit(...writes));
    states.push(await stateNow());
  }
  await rest.server.stop();
  return { bytes: readFileSync(file()), states };
}

const SMALL_COMMITS = [[set('c/a', { text: 'é\n\u{1F600}' }), set('c/b')], [remove('c/a'), set('c/c')], [set('c/d')]];

describe('format version 1', () => {
  // Users have folders in this format. A change that fails these tests needs a new version, and must still read this.
  const VERSION_1 = readFileSync(`${__dirname}/version-1.data`, 'utf8').replaceAll('\r\n', '\n');

  test('is what is written', async () => {
    jest.spyOn(Date, 'now').mockReturnValue(Date.parse('2030-01-31T09:30:00Z'));
    const own = { referenceValue: 'projects/-/databases/-/documents/c/b' };
    const rest = await start({ data: data(), seed: [JSON.stringify({ path: 'c/seeded', fields: { to: own } })] });
    ok(await rest.commit(set('c/a', { n: 1 }), set('c/b', { text: 'é' })));
    ok(await rest.commit(set('c/a', { n: 1.5 }), remove('c/b')));
    ok(await rest.send('DELETE', '//emulator/v1/projects/cleared/databases/(default)/documents'));
    expect(readFileSync(file(), 'utf8')).toBe(VERSION_1);
  });

  test.each([
    ['as written', VERSION_1],
    ['with the line ends that Git gives it on Windows', VERSION_1.replaceAll('\n', '\r\n')],
  ])('is read %s, and can be added to', async (_case, text) => {
    put(text);
    const rest = await start({ data: data() });
    expect(ok(await rest.get('c/a'))).toEqual({
      name: name('c/a'),
      fields: fields({ n: 1.5 }),
      createTime: '2030-01-31T09:30:00.000002Z',
      updateTime: '2030-01-31T09:30:00.000003Z',
    });
    expect(await rest.fieldsOf('c/seeded')).toEqual({ to: ref('c/b') });
    expect(ok(await rest.send('GET', '//v1/projects/cleared/databases/(default)/documents/c'))).toEqual({});
    await rest.seed({ new: {} });
    await rest.server.stop();
    expect(read()).toEqual({ paths: ['c/a', 'c/new', 'c/seeded'], warnings: [] });
  });

  test('is the only one that is read', () => {
    put(VERSION_1.replace('"version":1', '"version":2'));
    expectRefused('has format version 2, and this release of kindling-odm reads version 1');
  });
});

describe('a file that is cut short', () => {
  function expectCutsToKeepWholeCommits({ bytes, states }: Awaited<ReturnType<typeof record>>, lengths: number[]) {
    for (const length of lengths) {
      put(bytes.subarray(0, length));
      const { end, paths } = states.findLast((state) => state.end <= length)!;
      const warnings = end === length ? [] : [expect.stringContaining('was not completely written')];
      expect({ length, ...read(), size: statSync(file()).size }).toEqual({ length, paths, warnings, size: end });
    }
  }

  test('at any byte of any commit keeps the commits before, and none of that one', async () => {
    const recorded = await record(...SMALL_COMMITS);
    expectCutsToKeepWholeCommits(recorded, range(recorded.bytes.length + 1).slice(recorded.states[0].end));
  }, 120_000);

  test('around each line of a commit of several lines, or each block that is read, keeps none of it', async () => {
    const large = range(3).map((i) => set(`c/${i}`, { text: '.'.repeat(600_000) }));
    const recorded = await record([set('c/a')], large);
    const lineEnds = [...recorded.bytes.toString('latin1').matchAll(/\n/g)].slice(3).map(({ index }) => index + 1);
    expect(lineEnds).toHaveLength(3);
    const lengths = [...lineEnds, 2 ** 20].flatMap((at) => [at - 2, at - 1, at, at + 1, at + 9, at + 16]);
    expectCutsToKeepWholeCommits(
      recorded,
      lengths.filter((length) => length <= recorded.bytes.length),
    );
  });

  test('takes new commits in the place of the torn one', async () => {
    jest.spyOn(process, 'emitWarning').mockImplementation();
    put((await record(...SMALL_COMMITS)).bytes.subarray(0, -5));
    const rest = await start({ data: data() });
    await rest.seed({ e: {} });
    await rest.server.stop();
    expect(read()).toEqual({ paths: ['c/b', 'c/c', 'c/e'], warnings: [] });
  });

  test('and filled up with zeros, as after a power cut, keeps the commits before', async () => {
    const { bytes, states } = await record(...SMALL_COMMITS);
    put(Buffer.concat([bytes.subarray(0, states[2].end), Buffer.alloc(4096)]));
    expect(read().paths).toEqual(states[2].paths);
  });

  test('before its first commit is damaged, since no crash can do that', async () => {
    const { bytes, states } = await record(...SMALL_COMMITS);
    for (const length of range(states[0].end)) {
      put(bytes.subarray(0, length));
      expectRefused('is damaged');
    }
  });

  test('while it was being written anew is thrown away, and the old one counts', async () => {
    const { bytes, states } = await record(...SMALL_COMMITS);
    for (const length of [0, 10, states[1].end, bytes.length]) {
      writeFileSync(`${file()}.new`, bytes.subarray(0, length));
      expect([read(), readdirSync(data())]).toEqual([{ paths: states[3].paths, warnings: [] }, ['kindling.data']]);
    }
  });
});

describe('other damage is named, and nothing is overwritten:', () => {
  test('any one changed byte', async () => {
    const { bytes } = await record(...SMALL_COMMITS);
    for (const at of range(bytes.length)) {
      put(Buffer.from(bytes).fill(bytes[at] ^ 0x01, at, at + 1));
      expectRefused(/is damaged|has format version 0/);
    }
  }, 120_000);

  test.each([
    ['a missing line', (lines: string[]) => lines.toSpliced(2, 1), 3],
    ['a repeated line', (lines: string[]) => lines.toSpliced(2, 0, lines[2]), 4],
    ['lines that changed places', (lines: string[]) => lines.with(3, lines[4]).with(4, lines[3]), 4],
    ['an edit of the last line', (lines: string[]) => lines.with(4, lines[4].replace('c/d', 'c/dd')), 5],
    ['the marks of a merge conflict', (lines: string[]) => lines.toSpliced(4, 0, '<<<<<<< HEAD'), 5],
  ])('%s', async (_case, damage, line) => {
    const lines = damage((await record(...SMALL_COMMITS)).bytes.toString().split('\n'));
    put(lines.join('\n'));
    const offset = Buffer.byteLength(lines.slice(0, line - 1).join('\n')) + 1;
    expectRefused(`kindling.data is damaged: line ${line}, at byte ${offset}, does not match its checksum`);
  });

  test('a file of something else, also when there is a seed', async () => {
    put('{"path":"c/a","fields":{}}\n');
    const files = filesIn(data());
    await expect(start({ data: data(), seed: ['{"path":"c/b"}'] })).rejects.toThrow('or is not a data file');
    expect(filesIn(data())).toEqual(files);
  });
});

function expectRefused(message: string | RegExp): void {
  const files = filesIn(data());
  expect(read).toThrow(message);
  expect(filesIn(data())).toEqual(files);
}
