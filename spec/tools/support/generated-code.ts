import { join } from 'node:path';
import { transformSync } from 'esbuild';
import * as kindling from 'kindling-odm';
import ts from 'typescript';

/** What the compiler has against some files, under `strict`, with legacy and with standard decorators. */
export function compilerErrors(sources: string[]): string[] {
  const files = new Map(sources.map((source, i) => [join(__dirname, `models-${i}.ts`), source]));
  const options: ts.CompilerOptions = {
    ...{ strict: true, noUnusedLocals: true, noImplicitOverride: true, isolatedModules: true, declaration: true },
    ...{ noEmit: true, skipLibCheck: true, types: [], lib: ['lib.es2022.d.ts'] },
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.ESNext,
    moduleResolution: ts.ModuleResolutionKind.Bundler,
  };
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => files.get(path) ?? ts.sys.readFile(path);
  host.fileExists = (path) => files.has(path) || ts.sys.fileExists(path);
  return [true, false].flatMap((legacy) => {
    const decorators = { experimentalDecorators: legacy, emitDecoratorMetadata: legacy };
    const program = ts.createProgram([...files.keys()], { ...options, ...decorators }, host);
    return ts.getPreEmitDiagnostics(program).map((diagnostic) => ts.formatDiagnostic(diagnostic, host));
  });
}

/** The models that a file exports, compiled by esbuild, which records no types. */
export function loadModels(source: string): kindling.ModelClass<any>[] {
  const tsconfigRaw = { compilerOptions: { experimentalDecorators: true } };
  const { code } = transformSync(source, { loader: 'ts', format: 'cjs', target: 'node20', tsconfigRaw });
  const module = { exports: {} };
  new Function('module', 'require', code)(module, () => kindling);
  return Object.values<any>(module.exports).filter((type) => type.prototype instanceof kindling.Model);
}
