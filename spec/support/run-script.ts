import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { buildSync } from 'esbuild';

/** Runs a script in a process of its own, with imports relative to lib/, and parses what it prints. */
export async function runScript(contents: string, env = process.env) {
  const resolveDir = join(__dirname, '../../lib');
  const options = { bundle: true, write: false, platform: 'node', packages: 'external' } as const;
  const [{ text }] = buildSync({ stdin: { contents, resolveDir }, ...options }).outputFiles!;
  const child = promisify(execFile)(process.execPath, ['-'], { cwd: resolveDir, env, timeout: 25_000 });
  child.child.stdin!.end(text);
  return JSON.parse((await child).stdout);
}
