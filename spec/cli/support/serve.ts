import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { Rest } from '../../local/support/rest';

export const bin = join(__dirname, '../../../dist/cli/bin.js');

/** Runs the built `kindling serve` in a folder, and kills what is left of it after each test. */
export function useServeCommand(cwd: () => string) {
  const running: ((signal: NodeJS.Signals) => Promise<unknown>)[] = [];
  afterEach(() => Promise.all(running.splice(0).map((end) => end('SIGKILL'))));

  /** `launcher` is the command line that runs Node. */
  async function serveWith([command, ...launcher]: string[], ...args: string[]) {
    const child = spawn(command, [...launcher, bin, 'serve', '--port', '0', ...args], { cwd: cwd() });
    const closed = once(child, 'close');
    const end = (signal: NodeJS.Signals) => (child.kill(signal), closed);
    running.push(end);

    let [output, onOutput] = ['', () => {}];
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => ((output += chunk), onOutput()));
    /** Resolves to all the output, once it holds this. */
    const printed = (wanted: string | RegExp) =>
      new Promise<string>((resolve, reject) => {
        onOutput = () =>
          (typeof wanted === 'string' ? output.includes(wanted) : wanted.test(output)) && resolve(output);
        onOutput();
        void closed.then(() => reject(new Error(`The server ended without printing ${wanted}:\n${output}`)));
      });

    const host = /export FIRESTORE_EMULATOR_HOST=(127\.0\.0\.1:\d+)\n/.exec(await printed('Ctrl-C'))![1];
    return { child, host, rest: new Rest(() => host), printed, end };
  }

  return {
    serveWith,
    serve: (...args: string[]) => serveWith([process.execPath], ...args),
    node: (...args: string[]) => spawnSync(process.execPath, args, { cwd: cwd(), encoding: 'utf8', timeout: 20_000 }),
  };
}
