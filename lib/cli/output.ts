import { randomBytes } from 'node:crypto';
import { constants, copyFile, link, lstat, open, rm } from 'node:fs/promises';
import { UsageError } from '../tools/command/command';

/**
 * Sends text to a file that must not exist yet or, without a path, to standard output. The file appears only once it is
 * whole, so that a command that fails leaves nothing that could pass for its result.
 */
export async function writeOutput(path: string | undefined, chunks: AsyncIterable<string>): Promise<void> {
  if (path === undefined) return print(chunks);
  if (path === '') throw new UsageError("--out needs a file's path.");
  if (await lstat(path).catch(() => undefined)) throw alreadyExists(path);
  const partial = `${path}.${randomBytes(4).toString('hex')}.partial`;
  const file = await open(partial, 'wx').catch(({ code }: NodeJS.ErrnoException) => {
    throw new Error(`Cannot write ${path}: ${code === 'ENOENT' ? 'its folder does not exist' : code}.`);
  });
  try {
    try {
      for await (const chunk of chunks) await file.appendFile(chunk);
      await file.sync();
    } finally {
      await file.close();
    }
    // Unlike a rename, neither of these replaces a file that has appeared meanwhile. Not every file system has links.
    await link(partial, path)
      .catch(() => copyFile(partial, path, constants.COPYFILE_EXCL))
      .catch((error: NodeJS.ErrnoException) => Promise.reject(error.code === 'EEXIST' ? alreadyExists(path) : error));
  } finally {
    await rm(partial, { force: true });
  }
}

async function print(chunks: AsyncIterable<string>): Promise<void> {
  // The callback below gets the same error. Without a listener, a closed pipe would crash the process.
  process.stdout.on('error', () => undefined);
  for await (const chunk of chunks) {
    const error = await new Promise<Error | null | undefined>((resolve) => process.stdout.write(chunk, resolve));
    if (error) throw new Error(`The output was cut short (${error.message}).`);
  }
}

function alreadyExists(path: string): Error {
  return new Error(`${path} already exists, and is never overwritten. Delete it, or choose another name.`);
}
