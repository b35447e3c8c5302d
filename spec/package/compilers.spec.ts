import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { transformSync } from 'esbuild';
import ts from 'typescript';
import { runNode } from './run-node';

const file = join(__dirname, 'fixtures/orders.ts');
const parsed = new Map<string, ts.SourceFile | undefined>();

/** A whole program, not a lone file, since only that gives true decorator metadata and checks the types. */
function tsc(flags: ts.CompilerOptions): string {
  const options = {
    strict: true,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.Node16,
    types: ['node'],
    ...flags,
  };
  const host = ts.createCompilerHost(options);
  const parse = host.getSourceFile;
  host.getSourceFile = (name, version) => {
    if (!name.endsWith('.d.ts') || !parsed.has(name)) parsed.set(name, parse(name, version));
    return parsed.get(name);
  };
  const program = ts.createProgram([file], options, host);
  const source = program.getSourceFile(file);
  expect(ts.formatDiagnostics(program.getSemanticDiagnostics(source), host)).toBe('');
  let output = '';
  program.emit(source, (_, text) => (output = text));
  return output;
}

function esbuild(compilerOptions: object): string {
  const options = { loader: 'ts', format: 'cjs', target: 'node20', tsconfigRaw: { compilerOptions } } as const;
  return transformSync(readFileSync(file, 'utf8'), options).code;
}

const legacy = (emitDecoratorMetadata: boolean, useDefineForClassFields: boolean) => ({
  experimentalDecorators: true,
  emitDecoratorMetadata,
  useDefineForClassFields,
});

const placed = '1970-01-01T00:00:00.000Z';
const expected = {
  stored: {
    status: 0,
    serial_no: '9007199254740993n',
    lines: [{ item_name: 'tea', price: 4 }],
    payment: { kind: 'card', last_digits: '4242' },
    events: { placed },
    remark: null,
    line_count: 1,
  },
  json: {
    id: 'a',
    shop: 'north',
    status: 0,
    serial: '9007199254740993',
    lines: [{ itemName: 'tea', price: 4 }],
    payment: { lastDigits: '4242' },
    events: { placed },
    remark: null,
    lineCount: 1,
    scratch: 'not stored',
  },
  classes: ['Timestamp', 'Order', 'Date', 'Line', 'Card', 'Date'],
  untouched: { added: [], updated: [], removed: [] },
  changes: { added: [], updated: [{ path: 'status', old: 0, new: 1 }], removed: [] },
  faults: [
    ['typeMismatch', 'serial'],
    ['keyNotFound', 'events'],
  ],
};

test.each([
  ['tsc with metadata and defined fields', () => tsc(legacy(true, true)), /design:type/],
  ['tsc with metadata and assigned fields', () => tsc(legacy(true, false)), /design:type/],
  ['tsc without metadata, with defined fields', () => tsc(legacy(false, true)), /^\s+itemName;/m],
  ['tsc without metadata, with assigned fields', () => tsc(legacy(false, false)), /this\.scratch =/],
  ['tsc with standard decorators', () => tsc({}), /__esDecorate/],
  ['esbuild with defined fields', () => esbuild(legacy(false, true)), /__decorateClass/],
  ['esbuild with assigned fields', () => esbuild(legacy(false, false)), /this\.scratch =/],
  ['esbuild with standard decorators', () => esbuild({}), /__decorateElement/],
])('one model file behaves alike under %s', (_, compile, signOfMode) => {
  const code = compile();
  expect(code).toMatch(signOfMode);
  expect(runNode(code)).toEqual(expected);
});
