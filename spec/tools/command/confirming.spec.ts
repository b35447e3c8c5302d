import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { runCommand } from 'kindling-odm/tools';
import { importCommand } from '../../../lib/cli/import';
import * as connect from '../../../lib/cli/connect';
import { actOn } from '../../../lib/tools/command/conduct';
import { dispatch } from '../../../lib/tools/command/dispatch';
import { useFolders, useProject } from '../support/rig';

const rig = useProject();
const file = join(useFolders()(), 'data.jsonl');
writeFileSync(file, '{"path":"books/a"}\n');

/** The local server, reached as a real one is. */
const realClient = () =>
  rig.connect({ emulatorHost: '', endpoint: `http://${rig.server.host}`, credentials: { getToken: () => 'owner' } });

const COMMANDS = {
  migrate: (args: string[]) =>
    runCommand({
      db: realClient(),
      migrations: [{ name: 'm', collection: 'books', up() {} }],
      args: ['migrate', ...args],
    }),
  import(args: string[]) {
    const db = realClient();
    jest.spyOn(connect, 'withDatabase').mockImplementation((_, task) => actOn(db, (target) => task(db, target)));
    return dispatch({ name: 'kindling', usage: '', commands: { import: () => importCommand } }, [
      'import',
      file,
      ...args,
    ]);
  },
};

afterEach(() => {
  jest.restoreAllMocks();
  process.exitCode = undefined;
});

describe.each(Object.keys(COMMANDS))('%s, on a server that is no emulator', (name) => {
  test.each([
    ['is refused without a terminal', undefined, [], 2],
    ['runs with --yes', undefined, ['--yes'], 0],
    ['runs after a yes', 'y\n', [], 0],
    ['does not run after a bare Enter', '\n', [], 1],
  ])('%s', async (_, answer, args, exitCode) => {
    const stdin = Object.assign(new PassThrough().end(answer), { isTTY: answer !== undefined });
    jest.spyOn(process, 'stdin', 'get').mockReturnValue(stdin as never);
    jest.spyOn(process.stderr, 'write').mockReturnValue(true);
    for (const method of ['log', 'error'] as const) jest.spyOn(console, method).mockReturnValue();
    expect(await COMMANDS[name](args)).toBe(exitCode);
    expect(Object.keys(await rig.storedFields())).toHaveLength(exitCode === 0 ? 1 : 0);
  });
});
