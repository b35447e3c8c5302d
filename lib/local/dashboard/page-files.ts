// Bundles the page from its sources. The build runs this file and puts the result in its place, so the package
// carries the page as text and needs no esbuild. Only tests, which run from the sources, load it as it is.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';

const sourceOf = (name: string): string => join(__dirname, 'page', name);

function bundle(entry: string): string {
  const options = { bundle: true, write: false, format: 'esm', target: 'es2022' } as const;
  return buildSync({ ...options, entryPoints: [sourceOf(entry)] }).outputFiles[0].text;
}

/** The text of each of the page's files. */
export const PAGE_FILES = {
  html: readFileSync(sourceOf('index.html'), 'utf8'),
  icon: readFileSync(sourceOf('icon.svg'), 'utf8'),
  script: bundle('main.ts'),
  style: bundle('styles/main.css'),
};
