import { dirname, resolve } from 'node:path';
import { AuthError, ModelError } from '../errors';
import { isRecord, parseJson } from '../rest/json';
import { decodeFileText } from '../support/file-text';
import { textOf } from './jwt';
import type { TokenStore } from './token-store';

const FORMAT_VERSION = 1;

const files = (): typeof import('node:fs/promises') => require('node:fs/promises');

/**
 * Keeps the refresh token in a file that only its owner can read. A crash leaves the old token or the new one.
 *
 * @example
 * const auth = new Auth({ apiKey, store: fileTokenStore('.secrets/user.json') });
 * const user = (await auth.restore()) ?? (await auth.signIn(email, password));
 */
export function fileTokenStore(path: string): TokenStore {
  if (!textOf(path)) throw new ModelError('fileTokenStore() takes the path of the file to keep the token in.');
  const file = resolve(path);
  const failed = (verb: string) => (cause: NodeJS.ErrnoException) => {
    const message = `Cannot ${verb} the token file ${file} (${cause.code}): check the path and its permissions.`;
    throw new AuthError('TOKEN_STORE_FAILED', message, { cause });
  };

  return {
    async load() {
      const bytes = await files()
        .readFile(file)
        .catch((error: NodeJS.ErrnoException) => (error.code === 'ENOENT' ? undefined : failed('read')(error)));
      return bytes && tokenIn(decodeFileText(bytes).text, file);
    },
    save: (refreshToken) =>
      replaceFile(file, `${JSON.stringify({ version: FORMAT_VERSION, refreshToken })}\n`).catch(failed('write')),
    clear: () => files().rm(file, { force: true }).catch(failed('remove')),
  };
}

function tokenIn(text: string, file: string): string {
  const parsed = parseJson(text);
  const { version, refreshToken } = isRecord(parsed) ? parsed : ({} as Record<string, unknown>);
  const token = textOf(refreshToken);
  if (version === FORMAT_VERSION && token !== undefined) return token;
  const problem =
    typeof version === 'number' && version > FORMAT_VERSION
      ? `has format ${version}, which is newer than this kindling-odm: upgrade, or delete it`
      : 'is damaged or is not a token file: delete it';
  throw new AuthError('TOKEN_FILE_DAMAGED', `The token file ${file} ${problem} and sign in again.`);
}

async function replaceFile(file: string, text: string): Promise<void> {
  const { mkdir, open, rename, rm } = files();
  const draft = `${file}.${process.pid}.${Math.random().toString(36).slice(2)}.tmp`;
  await mkdir(dirname(file), { recursive: true, mode: 0o700 });
  const handle = await open(draft, 'wx', 0o600);
  try {
    try {
      await handle.writeFile(text);
      await handle.sync();
    } finally {
      await handle.close();
    }
    await rename(draft, file);
  } catch (error) {
    await rm(draft, { force: true });
    throw error;
  }
}
