// The layers of lib/. eslint-plugin-import passes over `import type`, and a circle of types tangles code as much.
const { existsSync, readFileSync } = require('node:fs');
const { dirname, join, relative, sep } = require('node:path');
const ts = require('typescript');

/** The source file that a relative import names. */
function resolve(from, specifier) {
  if (!specifier.startsWith('.')) return undefined;
  const base = join(dirname(from), specifier);
  return [`${base}.ts`, join(base, 'index.ts')].find(existsSync);
}

/** The files that a text imports in any way: as values, as types, or lazily. */
function importsOf(file, text) {
  return ts
    .preProcessFile(text, true, true)
    .importedFiles.map(({ fileName, pos }) => ({ target: resolve(file, fileName), pos }))
    .filter(({ target }) => target !== undefined);
}

const savedImports = new Map();

/** A chain of imports that leads from one file to another, if there is one. */
function chainBetween(from, to, seen = new Set()) {
  if (from === to) return [to];
  if (seen.has(from)) return undefined;
  seen.add(from);
  if (!savedImports.has(from)) savedImports.set(from, importsOf(from, readFileSync(from, 'utf8')));
  for (const { target } of savedImports.get(from)) {
    const chain = chainBetween(target, to, seen);
    if (chain) return [from, ...chain];
  }
  return undefined;
}

/** A rule that reports what `problemOf` finds wrong with an import. */
function importRule(problemOf) {
  const create = (context) => ({
    Program() {
      const { filename, sourceCode, options, cwd } = context;
      const nameOf = (file) => relative(join(cwd, 'lib'), file).replaceAll(sep, '/');
      for (const { target, pos } of importsOf(filename, sourceCode.text)) {
        const message = problemOf({ file: filename, target, nameOf, ...options[0] });
        if (message) context.report({ loc: sourceCode.getLocFromIndex(pos), message });
      }
    },
  });
  return { meta: { type: 'problem', schema: [{ type: 'object' }] }, create };
}

module.exports = {
  layers: importRule(({ file, target, nameOf, order, only }) => {
    const [from, to] = [file, target].map((path) => nameOf(path).split('/')[0]);
    if (!order.includes(from)) return `lib/${from} is in no layer. Give it a place in .eslintrc.json.`;
    const allowed = only[from] ?? order.slice(0, order.indexOf(from));
    return from === to || allowed.includes(to) ? undefined : `lib/${from} may not import from lib/${to}.`;
  }),
  'no-cycle': importRule(({ file, target, nameOf }) => {
    const chain = chainBetween(target, file);
    return chain && `Circular import: ${[file, ...chain].map(nameOf).join(' -> ')}.`;
  }),
};
