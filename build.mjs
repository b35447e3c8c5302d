// Bundles each entry into one file: loading the main entry's modules one by one costs three times the CPU.
import { build } from 'esbuild';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, posix } from 'node:path';
import { compileFunction } from 'node:vm';

const MAIN = 'lib/index.ts';
/** These hold users' models, so they take the main bundle's classes and metadata instead of copies. */
const DEPENDENT_ENTRIES = ['lib/nest/index.ts', 'lib/tools/index.ts'];
/** These share nothing with the main bundle. */
const STANDALONE_ENTRIES = ['lib/local/index.ts', 'lib/cli/bin.ts'];
const INTERNALS = "Symbol.for('kindling-odm.internals')";

const OPTIONS = {
  bundle: true,
  platform: 'node',
  target: 'node20',
  packages: 'external',
  write: false,
  metafile: true,
};

/** The files that get a bundle of their own: the entries, and whatever they load lazily with `require('./file')`. */
const dependents = new Set(DEPENDENT_ENTRIES);
/** The main bundle's files that other bundles use. */
const shared = new Set();

const outputOf = (file) => file.replace(/^lib/, 'dist').replace(/\.ts$/, '.js');
const specifierOf = (file, from) => `./${posix.relative(posix.dirname(outputOf(from)), outputOf(file))}`;

function sourceOf({ path, resolveDir }) {
  const base = posix.join(posix.relative(...[process.cwd(), resolveDir].map((dir) => dir.replaceAll('\\', '/'))), path);
  return existsSync(`${base}.ts`) ? `${base}.ts` : `${base}/index.ts`;
}

/** Leaves lazily required files out of a bundle, and takes the files in `hosted` from the main one. */
function splitting(entry, hosted = new Set()) {
  const setup = (bundler) => {
    bundler.onResolve({ filter: /^\./ }, (request) => {
      if (request.kind === 'entry-point' || request.namespace === 'main') return undefined;
      const file = sourceOf(request);
      if (hosted.has(file)) return { path: file, namespace: 'main' };
      if (request.kind !== 'require-call') return undefined;
      if (!STANDALONE_ENTRIES.includes(file)) dependents.add(file);
      return { path: specifierOf(file, entry), external: true };
    });
    bundler.onResolve({ filter: /./, namespace: 'main' }, ({ path }) => ({ path, external: true }));
    bundler.onLoad({ filter: /./, namespace: 'main' }, ({ path }) => {
      const main = `require('${specifierOf(MAIN, entry)}')`;
      if (path === MAIN) return { contents: `module.exports = ${main};` };
      shared.add(path);
      return { contents: `module.exports = ${main}.Firestore[${INTERNALS}]['${path}'];` };
    });
  };
  return [{ name: 'splitting', setup }];
}

/** Runs the file that bundles the local server's page, and puts the text that it exports in its place. */
const prebuiltPage = {
  name: 'prebuilt-page',
  setup(bundler) {
    bundler.onLoad({ filter: /dashboard.page-files\.ts$/ }, async ({ path }) => {
      const [{ text }] = (await build({ ...OPTIONS, entryPoints: [path] })).outputFiles;
      const module = {};
      compileFunction(text, ['module', 'require', '__dirname'])(module, createRequire(path), dirname(path));
      return { contents: JSON.stringify(module.exports), loader: 'json' };
    });
  },
};

/** esbuild renames a class that mentions itself, which errors would show. Its `keepNames` slows every closure. */
function withClassNames(code) {
  const renamed = new Set([...code.matchAll(/^\s*(?:var )?(\w+) = class _\1\b/gm)].map(([, name]) => name));
  return code.replace(/\b_([A-Z]\w*)\b/g, (word, name) => (renamed.has(name) ? name : word));
}

async function emit(entry, options) {
  const [{ text }] = (await build({ ...OPTIONS, ...options })).outputFiles;
  mkdirSync(dirname(outputOf(entry)), { recursive: true });
  writeFileSync(outputOf(entry), withClassNames(text), { mode: text.startsWith('#!') ? 0o755 : 0o644 });
}

/** The main entry, which also hands the shared files to the other bundles. */
function mainSource() {
  return [
    `export * from './${MAIN.slice(0, -3)}';`,
    `import { Firestore } from './${MAIN.slice(0, -3)}';`,
    ...[...shared].flatMap((file, i) => [
      `import * as shared${i} from './${file.slice(0, -3)}';`,
      `Firestore[${INTERNALS}]['${file}'] = shared${i};`,
    ]),
  ].join('\n');
}

const { metafile } = await build({ ...OPTIONS, entryPoints: [MAIN], plugins: splitting(MAIN) });
const hosted = new Set(Object.keys(metafile.inputs));
for (const entry of dependents) await emit(entry, { entryPoints: [entry], plugins: splitting(entry, hosted) });
await emit(MAIN, { stdin: { contents: mainSource(), resolveDir: process.cwd() }, plugins: splitting(MAIN) });
for (const entry of STANDALONE_ENTRIES) await emit(entry, { entryPoints: [entry], plugins: [prebuiltPage] });
// Scripts may run the command by the path that earlier releases gave it.
writeFileSync('dist/local/bin.js', "#!/usr/bin/env node\nrequire('../cli/bin.js');\n", { mode: 0o755 });
