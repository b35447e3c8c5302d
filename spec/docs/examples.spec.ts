import { existsSync, readFileSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';

const root = join(__dirname, '../..');
const manual = readdirSync(join(root, 'docs')).filter((name) => name.endsWith('.md'));
const pages = ['README.md', ...manual.map((name) => `docs/${name}`)];
const textOf = (page: string) => readFileSync(join(root, page), 'utf8');

/** Each example as a module, in a folder for its page. One that begins with `// book.ts` can be imported by the rest. */
function examplesOf(page: string): [string, string][] {
  const folder = join(__dirname, page.replace(/\W/g, '-'));
  return [...textOf(page).matchAll(/^```(?:ts|typescript)\n([^]*?)^```/gm)].map(({ 1: code, index }) => {
    const name =
      /^\/\/ ([\w./-]+\.ts)\n/.exec(code)?.[1] ?? `line-${textOf(page).slice(0, index).split('\n').length}.ts`;
    return [join(folder, name), `${code}\nexport {};`];
  });
}

function problemsOf(files: Map<string, string>) {
  const options: ts.CompilerOptions = {
    ...{ strict: true, noEmit: true, skipLibCheck: true, experimentalDecorators: true, emitDecoratorMetadata: true },
    ...{
      target: ts.ScriptTarget.ES2022,
      module: ts.ModuleKind.ESNext,
      moduleResolution: ts.ModuleResolutionKind.Bundler,
    },
    types: ['node', 'jest'],
  };
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => files.get(path) ?? ts.sys.readFile(path);
  host.fileExists = (path) => files.has(path) || ts.sys.fileExists(path);
  host.directoryExists = undefined;
  const diagnostics = ts.getPreEmitDiagnostics(ts.createProgram([...files.keys()], options, host));
  return diagnostics.map((diagnostic) => ts.formatDiagnostic(diagnostic, host));
}

test('every TypeScript example compiles against the built package', () => {
  const examples = pages.flatMap(examplesOf);
  const wrong = [
    join(__dirname, 'wrong.ts'),
    "import { Firestore } from 'kindling-odm';\nnew Firestore({ projectId: 1 });",
  ] as const;
  expect(examples.length).toBeGreaterThan(pages.length);
  expect(problemsOf(new Map([...examples, wrong]))).toEqual([expect.stringContaining('wrong.ts(2,')]);
}, 120_000);

test.each(pages)('the links of %s lead somewhere', (page) => {
  const anchorsOf = (file: string) =>
    [...textOf(file).matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w\s-]/g, '')
        .replace(/\s/g, '-'),
    );
  const broken = [...textOf(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].filter(([, path, anchor]) => {
    const file = path ? join(dirname(page), path) : page;
    return !existsSync(join(root, file)) || (anchor !== undefined && !anchorsOf(file).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});
