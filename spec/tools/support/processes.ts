import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';

/** Starts Node on a script, with no environment but the given one. `ended` gives its exit code and what it printed. */
export function startScript(
  args: string[],
  env: Record<string, string>,
  options: { cwd?: string; input?: string } = {},
) {
  const child = spawn(process.execPath, args, { cwd: options.cwd, env: { METADATA_SERVER_DETECTION: 'none', ...env } });
  child.stdin.end(options.input);
  const ended = Promise.all([once(child, 'exit'), text(child.stdout), text(child.stderr)]);
  return { child, ended: ended.then(([[status], stdout, stderr]) => ({ status, stdout, stderr })) };
}
