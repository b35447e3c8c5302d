// Bundles the package: loading its modules one by one costs three times the CPU.
import { build } from 'esbuild';
import { mkdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { compileFunction } from 'node:vm';
import { bundlesOf, outputOf } from './build-chunks.mjs';

/** These hold users' models, so they take the main bundle's classes and metadata instead of copies. */
const DEPENDENT_ENTRIES = ['lib/nest/index.ts', 'lib/tools/index.ts'];
/** These share nothing with the main bundle. */
const STANDALONE_ENTRIES = ['lib/local/index.ts', 'lib/cli/bin.ts'];

const OPTIONS = {
  bundle: true,
  platform: 'node',
  target: 'node20',
  packages: 'external',
  write: false,
  metafile: true,
};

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

async function emit(output, options) {
  const [{ text }] = (await build({ ...OPTIONS, ...options })).outputFiles;
  mkdirSync(dirname(output), { recursive: true });
  writeFileSync(output, withClassNames(text), { mode: text.startsWith('#!') ? 0o755 : 0o644 });
}

for (const [output, options] of await bundlesOf(DEPENDENT_ENTRIES, STANDALONE_ENTRIES, OPTIONS))
  await emit(output, options);
for (const entry of STANDALONE_ENTRIES) await emit(outputOf(entry), { entryPoints: [entry], plugins: [prebuiltPage] });
// Scripts may run the command by the path that earlier releases gave it.
writeFileSync('dist/local/bin.js', "#!/usr/bin/env node\nrequire('../cli/bin.js');\n", { mode: 0o755 });
