import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileTokenStore } from '../../lib/auth/file-token-store';
import { everythingShown, failureOf } from '../rest/scripted-server';
import { isolateEnvironment } from './fixtures';

const home = isolateEnvironment();
const SAVED = '{"version":1,"refreshToken":"SECRET"}';

describe('fileTokenStore', () => {
  it('saves, loads and clears, making the folder', async () => {
    const file = join(home.path, 'new/user.json');
    const store = fileTokenStore(file);
    expect(await store.load()).toBeUndefined();
    await store.save('SECRET');
    expect(readFileSync(file, 'utf8')).toBe(`${SAVED}\n`);
    expect(await fileTokenStore(file).load()).toBe('SECRET');
    await store.clear();
    await store.clear();
    expect(readdirSync(join(home.path, 'new'))).toEqual([]);
  });

  (process.platform === 'win32' ? it.skip : it)(
    'lets only the owner read, even where the old file was open',
    async () => {
      const file = home.write('user.json', SAVED);
      await fileTokenStore(file).save('new');
      expect(statSync(file).mode & 0o777).toBe(0o600);
    },
  );

  it('never shows a reader half a file', async () => {
    const store = fileTokenStore(home.write('user.json', SAVED));
    const tokens = ['SECRET', 'a'.repeat(200_000), 'b'.repeat(100_000)];
    const rounds = Array.from({ length: 20 }, async (_, i) => {
      await store.save(tokens[i % 3]);
      return tokens.includes((await store.load())!);
    });
    expect(await Promise.all(rounds)).not.toContain(false);
    expect(readdirSync(home.path)).toEqual(['user.json']);
  });

  it.each([`\uFEFF${SAVED}\r\n`, Buffer.from(`\uFEFF${SAVED}`, 'utf16le')])(
    'reads what an editor saved (%#)',
    async (content) => {
      expect(await fileTokenStore(home.write('user.json', content)).load()).toBe('SECRET');
    },
  );

  it.each(['', 'SECRET', SAVED.slice(0, -2), 'null', '{"version":1}', SAVED.replace('1', '2')])(
    'names a file that holds %j, and leaves it',
    async (content) => {
      const file = home.write('user.json', content);
      const error = await failureOf(() => fileTokenStore(file).load());
      expect(error).toMatchObject({ code: 'TOKEN_FILE_DAMAGED', message: expect.stringContaining(file) });
      expect(everythingShown(error)).not.toContain('SECRET');
      expect(readFileSync(file, 'utf8')).toBe(content);
    },
  );

  it('leaves no draft behind when it cannot write', async () => {
    home.write('taken/by-a-folder', '');
    const error = await failureOf(() => fileTokenStore(join(home.path, 'taken')).save('SECRET'));
    expect(error.message).toMatch(/Cannot write the token file .*taken/);
    expect(readdirSync(home.path)).toEqual(['taken']);
  });
});
