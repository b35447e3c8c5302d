import { execFile, execFileSync } from 'node:child_process';
import { createPublicKey, generateKeyPairSync, verify } from 'node:crypto';
import { cpSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { startLocalFirestore } from 'kindling-odm/local';
import { afterTest, json, serve } from '../rest/scripted-server';
import { startFaultProxy } from '../support/fault-proxy';

const root = join(__dirname, '../..');
const runtimes = join(__dirname, 'runtimes');
const INSTALL_TIMEOUT = 600_000;
const QUIET = { DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1', WRANGLER_SEND_METRICS: 'false', NO_COLOR: '1' };
const BANNER = "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);";
const WORKER_BANNER = BANNER.replace('import.meta.url', "'/'");
const platform = `${process.platform}-${process.arch}`;
const privateKey = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey;
let app: string;

const binary = (name: string, file: string) => join(runtimes, 'node_modules', `${name}-${platform}`, file);
const hasBinaries = `bun-${platform}` in require('./runtimes/package.json').optionalDependencies;

/** A Node of this major version: the one that `KINDLING_NODE_<major>` names, this one, or one on PATH. */
function nodeOf(major: number): string | undefined {
  const onPath = (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, 'node'));
  const isIt = (file: string) => existsSync(file) && execFileSync(file, ['-v']).toString().startsWith(`v${major}.`);
  return process.env[`KINDLING_NODE_${major}`] || [process.execPath, ...onPath].find(isIt);
}
const [node20, node24] = [nodeOf(20), nodeOf(24)];

/** What a command prints. The deadline is what fails a process that does not exit by itself. */
async function run(cwd: string, [command, ...args]: string[], variables = {}, timeout = 100_000): Promise<string> {
  const env = { ...process.env, ...QUIET, DENO_DIR: join(app, '.deno'), FIRESTORE_EMULATOR_HOST: '', ...variables };
  return (await promisify(execFile)(command, args, { cwd, env, timeout })).stdout;
}

/** An ESM bundle, with the banner of docs/runtimes.md. */
async function bundle(entry: string, js = BANNER): Promise<string> {
  const outfile = join(app, 'out', entry);
  await build({
    entryPoints: [join(app, entry)],
    outfile,
    bundle: true,
    format: 'esm',
    platform: 'node',
    banner: { js },
  });
  return outfile;
}

/** Miniflare itself needs a recent Node. */
async function worker(compatibilityDate: string): Promise<string[]> {
  return [node24!, join(runtimes, 'run-worker.mjs'), await bundle('worker.mjs', WORKER_BANNER), compatibilityDate];
}

describe('the packed package', () => {
  beforeAll(async () => {
    app = mkdtempSync(join(tmpdir(), 'kindling-runtimes-'));
    const npm = (cwd: string, ...args: string[]) => run(cwd, ['npm', ...args, '--ignore-scripts'], {}, INSTALL_TIMEOUT);
    if (!existsSync(join(runtimes, 'node_modules'))) await npm(runtimes, 'ci', '--no-audit', '--no-fund');
    await npm(root, 'pack', '--pack-destination', app);
    const [tarball] = readdirSync(app);
    cpSync(join(runtimes, 'app'), app, { recursive: true });
    writeFileSync(join(app, 'package.json'), JSON.stringify({ name: 'app', private: true }));
    await npm(app, 'install', '--prefer-offline', '--no-audit', '--no-fund', `./${tarball}`);
  }, INSTALL_TIMEOUT);
  afterAll(() => rmSync(app, { recursive: true, force: true }));

  const denoRun = [binary('deno', 'deno'), 'run', '--allow-net=127.0.0.1', '--allow-env', '--allow-read'];
  const cases: [name: string, needs: unknown, command: () => string[] | Promise<string[]>][] = [
    ['Node 20 (KINDLING_NODE_20)', node20, () => [node20!, 'main.mjs']],
    ['Node 24 (KINDLING_NODE_24)', node24, () => [node24!, 'main.mjs']],
    ['Node, as an ESM bundle', true, async () => [process.execPath, await bundle('main.mjs')]],
    ['Bun', hasBinaries, () => [binary('bun', 'bin/bun'), '--no-install', 'main.mjs']],
    ['Deno', hasBinaries, () => [...denoRun, 'main.mjs']],
    ['workerd, with the oldest date that the docs name (KINDLING_NODE_24)', node24, () => worker('2025-09-23')],
    ['workerd, with a recent date (KINDLING_NODE_24)', node24, () => worker('2026-07-01')],
  ];
  for (const [name, needs, command] of cases) {
    (needs ? test : test.skip)(`saves, finds, transacts and listens on ${name}`, async () => tryOut(await command()));
  }

  async function tryOut(command: string[]) {
    const server = await startLocalFirestore();
    const proxy = await startFaultProxy(server.host, ({ verb, body }) =>
      body.includes('"increment"') ? 'dropAnswer' : verb === 'runQuery' ? 'gzip' : 'none',
    );
    afterTest(() => proxy.stop().then(() => server.stop()));
    const tokens = await serve(json({ access_token: 'signed-for', expires_in: 3600 }));
    const credentials = {
      project_id: 'demo',
      client_email: 'robot@demo.iam.gserviceaccount.com',
      private_key: privateKey.export({ type: 'pkcs8', format: 'pem' }),
      token_uri: `http://${tokens.host}/token`,
    };

    const SETTINGS = JSON.stringify({ endpoint: `http://${proxy.host}`, credentials });
    expect(await run(app, command, { SETTINGS })).toBe(
      `${JSON.stringify({
        found: ['Dune é😀'],
        invalid: 'ValidationError',
        pushed: [12, 20],
        lostAnswer: 'UnknownOutcomeError',
        stock: 21,
        streamed: 300,
        lastPage: 1,
      })}\n`,
    );

    const [, signed, signature] = /^(.*)\.(.*)$/.exec(tokens.requests[0].body.assertion)!;
    const isGenuine = verify(
      'sha256',
      Buffer.from(signed),
      createPublicKey(privateKey),
      Buffer.from(signature, 'base64url'),
    );
    expect([isGenuine, proxy.requests[0].headers.authorization]).toEqual([true, 'Bearer signed-for']);
    expect(proxy.requests.some(({ verb }) => verb.includes('/Listen/channel'))).toBe(true);
  }
});
