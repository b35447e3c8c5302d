import { execFileSync } from 'node:child_process';
import { join } from 'node:path';

export const root = join(__dirname, '../..');

/** Runs a script in a process of its own, where `kindling-odm` is the built package, and parses what it prints. */
export function runNode(script: string, flags: string[] = []) {
  const options = { cwd: root, env: process.env, input: script, encoding: 'utf8' } as const;
  return JSON.parse(execFileSync(process.execPath, flags, options));
}
