// Bundles each entry into one file: loading the main entry's 160 modules one by one costs three times the CPU.
import { build } from 'esbuild';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';

const { outputFiles } = await build({
  entryPoints: ['lib/index.ts', 'lib/local/index.ts', 'lib/local/bin.ts', 'lib/nest/index.ts'],
  outdir: 'dist',
  bundle: true,
  platform: 'node',
  target: 'node20',
  packages: 'external',
  // The Nest entry shares the others, so that there is one copy of each class and of the metadata.
  external: ['../index', '../local'],
  write: false,
});

/** esbuild renames a class that mentions itself, which errors would show. Its `keepNames` slows every closure. */
function withClassNames(code) {
  const renamed = new Set([...code.matchAll(/^var (\w+) = class _\1\b/gm)].map(([, name]) => name));
  return code.replace(/\b_([A-Z]\w*)\b/g, (word, name) => (renamed.has(name) ? name : word));
}

for (const { path, text } of outputFiles) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, withClassNames(text), { mode: text.startsWith('#!') ? 0o755 : 0o644 });
}
