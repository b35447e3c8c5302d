import fs, { cpSync, existsSync, mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { filesIn, useFolder, useServers } from '../support/folder';
import { ok, refusal } from '../support/rest';
import { EVERY_TYPE, fields, range, remove, set } from '../support/wire';

const inFolder = useFolder();
const start = useServers();
const data = () => inFolder('data');
const open = () => start({ data: data() });
const sizeOnDisk = () => readdirSync(data()).reduce((sum, name) => sum + statSync(join(data(), name)).size, 0);
const OTHER = '//v1/projects/other/databases/named/documents';
let warnings: jest.SpyInstance;

beforeEach(() => void (warnings = jest.spyOn(process, 'emitWarning').mockImplementation()));
afterEach(() => void jest.restoreAllMocks());

async function restart({ server }: Awaited<ReturnType<typeof open>>) {
  await server.stop();
  return open();
}

describe('after a restart', () => {
  test('every value and time is as it was, in every database', async () => {
    const first = await open();
    await first.seed({ all: { old: true }, empty: {}, gone: {}, 'missing/parent/c/é\n': { n: 1 } });
    ok(await first.commit(set('c/all', EVERY_TYPE), remove('c/gone')));
    const other = ok(await first.send('PATCH', `${OTHER}/c/all`, { fields: fields({ n: 2 }) }));
    const everything = { from: [{ allDescendants: true }] };
    const documentsOf = async (rest) => ok(await rest.query(everything)).map(({ document }) => document);
    const before = await documentsOf(first);

    const second = await restart(first);
    expect(await documentsOf(second)).toEqual(before);
    expect(await second.ids(everything)).toEqual(['all', 'empty', 'missing/parent/c/é\n']);
    expect(await second.fieldsOf('c/all')).toEqual(fields(EVERY_TYPE));
    expect(ok(await second.send('GET', `${OTHER}/c/all`))).toEqual(other);
    ok(await second.commit(set('c/all', {}, { currentDocument: { updateTime: before[0].updateTime } })));
    expect(warnings).not.toHaveBeenCalled();
  });

  test('commits are later than the stored ones, even if the clock has been set back', async () => {
    const clock = jest.spyOn(Date, 'now').mockReturnValue(Date.parse('2099-01-01T00:00:00Z'));
    const first = await open();
    const earlier = await first.seed({ a: {} });
    await first.server.stop();
    clock.mockRestore();
    expect((await (await open()).seed({ b: {} })) > earlier).toBe(true);
  });

  test('a refused commit has left nothing', async () => {
    const first = await open();
    expect((await first.commit(set('c/a'), remove('c/b', { currentDocument: { exists: true } }))).status).toBe(404);
    expect(await (await restart(first)).ids()).toEqual([]);
  });

  test('what reset() deleted stays deleted', async () => {
    const first = await open();
    await first.seed({ a: {} });
    first.server.reset();
    await first.seed({ b: {} });
    expect(await (await restart(first)).ids()).toEqual(['b']);
  });

  test("the emulator's route has emptied one database only", async () => {
    const first = await open();
    await first.seed({ a: {} });
    ok(await first.send('PATCH', `${OTHER}/c/a`, {}));
    ok(await first.send('DELETE', '//emulator/v1/projects/demo/databases/(default)/documents'));
    const second = await restart(first);
    expect([await second.ids(), (await second.send('GET', `${OTHER}/c/a`)).status]).toEqual([[], 200]);
  });
});

describe('the size of the folder', () => {
  const text = (i: number) => String(i).padEnd(50_000, '.');

  test('stays level while one document is written again and again', async () => {
    const first = await open();
    let largest = 0;
    for (const i of range(100)) {
      await first.seed({ a: { text: text(i) } });
      largest = Math.max(largest, sizeOnDisk());
    }
    expect(largest).toBeLessThan(400_000);
    expect(await (await restart(first)).fieldsOf('c/a')).toEqual(fields({ text: text(99) }));
  });

  test('stays level over many short runs', async () => {
    for (const i of range(20)) {
      const rest = await open();
      await rest.seed({ a: { text: text(i) } });
      await rest.server.stop();
    }
    expect(sizeOnDisk()).toBeLessThan(400_000);
  });

  test('shrinks when documents are deleted', async () => {
    const rest = await open();
    ok(await rest.commit(...range(40).map((i) => set(`c/${i}`, { text: text(i) }))));
    expect(sizeOnDisk()).toBeGreaterThan(2_000_000);
    ok(await rest.commit(...range(39).map((i) => remove(`c/${i}`))));
    expect(await (await restart(rest)).ids()).toEqual(['39']);
    expect(sizeOnDisk()).toBeLessThan(60_000);
  });
});

describe('the lock', () => {
  const IN_USE = `it is in use by another server (process ${process.pid}). Stop that one, or choose another folder.`;

  test('keeps out a second server, which changes nothing, until the first has stopped', async () => {
    const first = await open();
    await first.seed({ a: {} });
    const files = filesIn(data());
    await expect(open()).rejects.toThrow(`Cannot use the data folder ${data()}: ${IN_USE}`);
    await expect(start({ data: join(data(), '..', 'data', '.') })).rejects.toThrow(IN_USE);
    expect(filesIn(data())).toEqual(files);
    await first.server.stop();
    expect(readdirSync(data())).toEqual(['kindling.data']);
    expect(await (await open()).ids()).toEqual(['a']);
  });

  test('is given up by a server that cannot get its port', async () => {
    const port = Number((await start({})).server.host.split(':')[1]);
    await expect(start({ data: data(), port })).rejects.toThrow('already in use');
    expect(await (await open()).ids()).toEqual([]);
  });

  test('does not hold a copy of the folder', async () => {
    await (await open()).seed({ a: {} });
    cpSync(data(), inFolder('copy'), { recursive: true });
    expect(await (await start({ data: inFolder('copy') })).ids()).toEqual(['a']);
  });

  test('of another machine counts as held, and the error says how to remove it', async () => {
    const lock = join(data(), 'kindling.lock.7.ab');
    mkdirSync(data());
    writeFileSync(lock, JSON.stringify({ host: `not-${hostname()}` }));
    await expect(open()).rejects.toThrow(`If no such server is running, delete ${lock}`);
  });

  (existsSync('/proc/self/stat') ? test : test.skip)('of an earlier process with the same id is removed', async () => {
    const lock = join(data(), `kindling.lock.${process.pid}.ab`);
    mkdirSync(data());
    writeFileSync(lock, JSON.stringify({ started: '0' }));
    await open();
    expect(existsSync(lock)).toBe(false);
  });
});

describe('when the folder cannot be written', () => {
  /** Lets so many more bytes be written, to any file that `isFull` picks. */
  function fillDisk(room: number, isFull = (_bytes: Buffer) => true) {
    const writeSync = fs.writeSync;
    return jest.spyOn(fs, 'writeSync').mockImplementation(((fd, bytes, offset, length, position) => {
      if (!isFull(bytes)) return writeSync(fd, bytes, offset, length, position);
      if (room === 0) throw Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
      const written = writeSync(fd, bytes, offset, Math.min(length, room), position);
      room -= written;
      return written;
    }) as any);
  }

  test.each([0, 30, 700_000])('a commit fails whole if only %d bytes fit, and later ones are kept', async (room) => {
    const first = await open();
    await first.seed({ before: {} });
    const disk = fillDisk(room);
    const large = range(3).map((i) => set(`c/${i}`, { text: '.'.repeat(600_000) }));
    expect(refusal(await first.commit(...large))).toMatch(/^429 RESOURCE_EXHAUSTED: Nothing was stored.*disk is full/);
    expect(await first.ids()).toEqual(['before']);
    expect(warnings.mock.calls).toEqual([[expect.stringContaining('the disk is full')]]);

    disk.mockRestore();
    await first.seed({ after: {} });
    expect(await (await restart(first)).ids()).toEqual(['after', 'before']);
  });

  test('commits go on if there is no room to write the file anew', async () => {
    const first = await open();
    const disk = fillDisk(0, (bytes) => bytes.includes('"format"'));
    for (const i of range(10)) await first.seed({ a: { i, text: '.'.repeat(50_000) } });
    expect(disk.mock.results.some(({ type }) => type === 'throw')).toBe(true);
    expect(warnings).toHaveBeenCalledWith(expect.stringContaining('could not be compacted: the disk is full'));
    const second = await restart(first);
    expect(await second.fieldsOf('c/a')).toMatchObject(fields({ i: 9 }));
  });

  test('reset() throws, and deletes nothing', async () => {
    const first = await open();
    await first.seed({ a: {} });
    const disk = fillDisk(10);
    expect(() => first.server.reset()).toThrow('the disk is full');
    disk.mockRestore();
    expect([await first.ids(), await (await restart(first)).ids()]).toEqual([['a'], ['a']]);
  });

  test('a commit fails if the folder has been deleted', async () => {
    const rest = await open();
    rmSync(data(), { recursive: true });
    expect(refusal(await rest.commit(set('c/a')))).toMatch(/^400 FAILED_PRECONDITION: .* deleted or replaced/);
  });
});

test.each([[''], [7], [true]])('data: %j is refused', async (value) => {
  await expect(start({ data: value as any })).rejects.toThrow("The data option must be a folder's path");
});
