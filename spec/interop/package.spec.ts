import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

const root = join(__dirname, '../..');
const { devDependencies, version } = require('../../package.json');
const INSTALL_TIMEOUT = 600_000;
let folder: string;
let source: string;
let tarball: string;

/** What a command prints. The deadline is what fails a process that does not exit by itself. */
function run(cwd: string, command: string, args: string[], timeout = 110_000): string {
  const { status, error, stdout, stderr } = spawnSync(command, args, {
    cwd,
    env: process.env,
    encoding: 'utf8',
    timeout,
  });
  if (status === 0) return stdout.trim();
  throw new Error(`${command} ${args.join(' ')} failed: ${error?.message ?? `status ${status}`}\n${stdout}${stderr}`);
}

/** A user's project, outside the checkout. */
function project(name: string, packages: string[]): string {
  const directory = join(folder, name);
  cpSync(join(root, 'spec/package/fixtures/consumer'), directory, { recursive: true });
  writeFileSync(join(directory, 'package.json'), JSON.stringify({ name, private: true }));
  run(directory, 'npm', ['install', '--prefer-offline', '--no-audit', '--no-fund', ...packages], INSTALL_TIMEOUT);
  return directory;
}

// From a copy, since packing deletes dist/, which other tests are using.
beforeAll(() => {
  folder = mkdtempSync(join(tmpdir(), 'kindling-package-'));
  mkdirSync((source = join(folder, 'source')));
  const files = execFileSync('git', ['ls-files', '-zco', '--exclude-standard'], { cwd: root, encoding: 'utf8' });
  for (const file of files.split('\0'))
    if (file && existsSync(join(root, file))) cpSync(join(root, file), join(source, file));
  const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgsign=false'];
  for (const args of [['init'], ['add', '.'], ['commit', '-m', 'Snapshot']]) run(source, 'git', [...identity, ...args]);

  symlinkSync(join(root, 'node_modules'), join(source, 'node_modules'), 'junction');
  run(source, 'npm', ['pack', '--pack-destination', folder], INSTALL_TIMEOUT);
  tarball = join(folder, `kindling-odm-${version}.tgz`);
}, INSTALL_TIMEOUT);
afterAll(() => rmSync(folder, { recursive: true, force: true }));

describe('the tarball', () => {
  const tool = (name: string) => join(__dirname, 'node_modules/.bin', name);

  test('holds the build, the manual and the licence, and nothing else', () => {
    const files = run(folder, 'tar', ['-tzf', tarball]).split('\n');
    const expected = /^package\/(dist\/.*\.(js|d\.ts)|docs\/.*\.(md|png)|package\.json|README\.md|LICENSE)$/;
    expect(files.filter((file) => !expected.test(file))).toEqual([]);
    expect(files).toEqual(expect.arrayContaining(['package/LICENSE', 'package/docs/nestjs.md']));
  });

  test('passes publint', () => {
    expect(run(folder, tool('publint'), ['run', tarball, '--strict'])).toContain('All good');
  });

  test('passes arethetypeswrong', () => {
    expect(run(folder, tool('attw'), [tarball, '--no-definitely-typed'])).toContain('No problems found');
  });
});

describe.each([
  ['tarball', () => tarball],
  ['git', () => `git+${pathToFileURL(source)}`],
])('installed alone, from %s', (name, address) => {
  let directory: string;
  beforeAll(() => void (directory = project(name, [address()])), INSTALL_TIMEOUT);

  test.each(['save-and-find.cjs', 'save-and-find.mjs'])('%s runs, and exits without close()', (script) => {
    expect(run(directory, process.execPath, [script])).toBe('[{"title":"Dune","pages":412}]');
  });

  test('has the kindling command, and does not bring Nest', () => {
    expect(run(directory, join(directory, 'node_modules/.bin/kindling'), ['--version'])).toContain(version);
    expect(existsSync(join(directory, 'node_modules/@nestjs/core'))).toBe(false);
  });
});

describe('in a TypeScript project with Nest and jest', () => {
  const tools = ['typescript', 'jest', 'ts-jest', '@types/jest', '@types/node'];
  const nest = ['@nestjs/common', '@nestjs/core', '@nestjs/testing', 'rxjs'];
  const compilerOptions = { strict: true, target: 'es2022', experimentalDecorators: true, emitDecoratorMetadata: true };
  let directory: string;
  const configure = (options: object, files: string[]) =>
    writeFileSync(
      join(directory, 'tsconfig.json'),
      JSON.stringify({ compilerOptions: { ...compilerOptions, ...options }, files }),
    );

  beforeAll(() => {
    directory = project('typed', [tarball, ...[...tools, ...nest].map((name) => `${name}@${devDependencies[name]}`)]);
    cpSync(join(directory, 'shop.ts'), join(directory, 'shop-esm.mts'));
  }, INSTALL_TIMEOUT);

  test.each([
    ['node10', 'commonjs', ['shop.ts']],
    ['node16', 'node16', ['shop.ts', 'shop-esm.mts']],
    ['bundler', 'esnext', ['shop.ts']],
  ])('all three entries type-check under %s, declarations included', (moduleResolution, module, files) => {
    configure(
      { module, moduleResolution, skipLibCheck: false, types: ['node'], declaration: true, outDir: 'out' },
      files,
    );
    const read = run(directory, join(directory, 'node_modules/.bin/tsc'), ['--listFiles']);
    for (const entry of ['', 'local/', 'nest/']) expect(read).toContain(`kindling-odm/dist/${entry}index.d.ts`);
  });

  test('a build with `declaration`, as `nest new` sets it, can name the types that it infers', () => {
    const options = { module: 'node16', skipLibCheck: true, types: ['node'], declaration: true, outDir: 'out' };
    configure(options, ['inferred-types.ts']);
    expect(run(directory, join(directory, 'node_modules/.bin/tsc'), [])).toBe('');
  });

  test("all three entries run in the user's jest, which exits by itself", () => {
    configure({ module: 'commonjs', skipLibCheck: true, esModuleInterop: true }, []);
    const args = ['--preset', 'ts-jest', '--testRegex', 'shop.test.ts', '--json'];
    const report = JSON.parse(run(directory, join(directory, 'node_modules/.bin/jest'), args));
    expect(report).toMatchObject({ success: true, numPassedTests: 1 });
  });
});
