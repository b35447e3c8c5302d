// Splits the client into the main bundle and chunks that are loaded on first use.
//
// A `require('./file')` in the source marks where a chunk begins. Every file is in exactly one bundle, so that classes
// and their state exist once: in the main one if that imports it, and else with the files that the same roots import.
// A chunk exports a function of the main bundle's `load`. It never requires the main bundle, which after a test
// runner's reset of its modules would be a second copy.
import { build } from 'esbuild';
import { existsSync } from 'node:fs';
import { posix } from 'node:path';

const MAIN = 'lib/index.ts';
const LOAD = "Firestore[Symbol.for('kindling-odm.internals')].load";

export const outputOf = (file) => file.replace(/^lib/, 'dist').replace(/\.ts$/, '.js');
const specifierOf = (output, from) => JSON.stringify(`./${posix.relative(posix.dirname(from), output)}`);

function sourceOf({ path, resolveDir }) {
  const base = posix.join(posix.relative(...[process.cwd(), resolveDir].map((dir) => dir.replaceAll('\\', '/'))), path);
  return [base, `${base}.ts`, `${base}/index.ts`].find((file) => file.endsWith('.ts') && existsSync(file));
}

/** For each file that the entries lead to: what it imports, what it requires lazily, and the names that it exports. */
async function graphOf(entries, separate, options) {
  const leaveOut = (bundler) =>
    bundler.onResolve({ filter: /^\./ }, (request) =>
      separate.includes(sourceOf(request)) ? { external: true } : null,
    );
  const all = { ...options, outdir: 'dist', outbase: 'lib' };
  const { inputs } = (await build({ ...all, entryPoints: entries, plugins: [{ name: 'apart', setup: leaveOut }] }))
    .metafile;
  const { outputs } = (
    await build({ ...all, entryPoints: Object.keys(inputs), bundle: false, format: 'esm', logLevel: 'error' })
  ).metafile;
  return new Map(
    Object.entries(inputs).map(([file, { imports }]) => {
      const own = (wanted) =>
        imports.filter(({ kind, external }) => !external && kind === wanted).map(({ path }) => path);
      return [
        file,
        { imports: own('import-statement'), lazy: own('require-call'), names: outputs[outputOf(file)].exports },
      ];
    }),
  );
}

/** The path of the bundle that holds each file. */
function ownersOf(graph, entries) {
  const reach = (file, found = new Set()) => {
    if (!found.has(file)) graph.get(file).imports.forEach((next) => reach(next, found.add(file)));
    return found.add(file);
  };
  const roots = [...new Set([...entries, ...[...graph.values()].flatMap(({ lazy }) => lazy)])];
  const reached = roots.map((root) => [root, reach(root)]);
  const bundles = new Map(entries.map((entry) => [entry, outputOf(entry)]));
  const owners = new Map();
  // A chunk is named after its root or, if several share it, its first file.
  for (const file of new Set([...roots, ...graph.keys()])) {
    const users = reached.filter(([, files]) => files.has(file)).map(([root]) => root);
    const key = users.includes(MAIN) ? MAIN : users.join();
    const name = file.replace(/^lib\/|(\/index)?\.ts$/g, '').replaceAll('/', '-');
    if (!bundles.has(key)) bundles.set(key, `dist/chunks/${name}.js`);
    owners.set(file, bundles.get(key));
  }
  return owners;
}

/** Takes the files of other bundles from those. `separate` are entries that are required as they are. */
function linking(output, graph, owners, separate) {
  const setup = (bundler) => {
    bundler.onResolve({ filter: /./, namespace: 'elsewhere' }, ({ path }) => ({ path, external: true }));
    bundler.onResolve({ filter: /^\./ }, (request) => {
      const file = sourceOf(request);
      if (separate.includes(file)) return { path: JSON.parse(specifierOf(outputOf(file), output)), external: true };
      return owners.get(file) === output ? null : { path: `${request.kind} ${file}`, namespace: 'elsewhere' };
    });
    bundler.onLoad({ filter: /./, namespace: 'elsewhere' }, ({ path }) => {
      const [kind, file] = path.split(' ');
      const owner = owners.get(file);
      const read = owner === outputOf(MAIN) ? '' : `, () => require(${specifierOf(owner, output)})`;
      const exported = `__load('${owner}'${read})['${file}']`;
      // Constants, since a getter for each imported name would slow every call across bundles.
      const names = `export const { ${graph.get(file).names} } = ${exported};`;
      return { contents: kind === 'require-call' ? `module.exports = ${exported};` : names };
    });
  };
  return { name: 'linking', setup };
}

/** The import statements for a bundle's files that others use, and the object in which it offers them. */
function offerOf(output, graph, owners) {
  const used = [...graph].flatMap(([file, { imports, lazy }]) =>
    owners.get(file) === output ? [] : [...imports, ...lazy],
  );
  const files = [...new Set(used)].filter((file) => owners.get(file) === output);
  const each = (file, i, joint) => graph.get(file).names.map((name) => `${name}${joint}${name}$${i}`);
  return {
    imports: files.map((file, i) => `import { ${each(file, i, ' as ')} } from './${file}';`).join('\n'),
    offer: `{ ${files.map((file, i) => `'${file}': { ${each(file, i, ': ')} }`)} }`,
  };
}

/** What esbuild needs to make each bundle of the main entry and of the entries that depend on it, by its path. */
export async function bundlesOf(dependents, separate, options) {
  const entries = [MAIN, ...dependents];
  const graph = await graphOf(entries, separate, options);
  const owners = ownersOf(graph, entries);
  return [...new Set(owners.values())].map((output) => {
    const { imports, offer } = offerOf(output, graph, owners);
    const entry = entries.find((file) => outputOf(file) === output);
    let parts = {
      banner: 'module.exports = (function (__load) {\n"use strict";\nlet __offer;',
      contents: `${imports}\n__offer = ${offer};`,
      footer: 'return __offer;\n});',
    };
    if (entry === MAIN) {
      parts = {
        banner:
          '"use strict";\nconst __bundles = {};\nconst __load = (id, read) => (__bundles[id] ??= read ? read()(__load) : __load.main());',
        contents: `export * from './${MAIN}';\nimport { Firestore } from './${MAIN}';\n${imports}
          __load.main = () => (${offer});\n${LOAD} = __load;`,
      };
    } else if (entry) {
      const banner = `"use strict";\nconst __load = require(${specifierOf(outputOf(MAIN), output)}).${LOAD};`;
      parts = { banner, contents: `export * from './${entry}';` };
    }
    const { banner, contents, footer = '' } = parts;
    const plugins = [linking(output, graph, owners, separate)];
    return [
      output,
      { stdin: { contents, resolveDir: process.cwd() }, banner: { js: banner }, footer: { js: footer }, plugins },
    ];
  });
}
