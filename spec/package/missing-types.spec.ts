import { transformSync } from 'esbuild';
import { runNode } from './run-node';

/** The warnings of a program that esbuild compiles, as it does for Vitest and tsx: without recorded types. */
function warningsOf(models: string, experimentalDecorators = true): string[] {
  const source = `
    import { Collection, DocumentId, Field, Firestore, Model, ServerTimestamp } from 'kindling-odm';
    const warnings = [];
    process.on('warning', ({ message }) => warnings.push(message));
    ${models}
    for (const model of [Book, Shelf]) new Firestore({ projectId: 'demo', emulatorHost: '127.0.0.1:1' }).repository(model);
    setImmediate(() => console.log(JSON.stringify(warnings)));`;
  const tsconfigRaw = { compilerOptions: { experimentalDecorators } };
  const { code } = transformSync(source, { loader: 'ts', format: 'cjs', target: 'es2022', tsconfigRaw });
  return runNode(code, ['--no-warnings']);
}

test.each([true, false])('fields without a type get one warning (experimentalDecorators: %s)', (legacy) => {
  const models = `
    @Collection('books') class Book extends Model { @Field() pages!: number; @Field() title!: string; }
    @Collection('shelves') class Shelf extends Model { @Field() row!: number; }`;
  expect(warningsOf(models, legacy)).toEqual([expect.stringMatching(/^Book\.pages.*no recorded type.*type: \(\) =>/)]);
});

test('fields that say their types get none', () => {
  const models = `
    @Collection('books') class Book extends Model {
      @DocumentId() id!: string;
      @Field({ type: () => Number }) pages!: number;
      @Field({ enum: ['a'] }) kind!: 'a';
      @ServerTimestamp() at?: Date;
    }
    @Collection('shelves') class Shelf extends Model { @Field({ type: () => Object }) anything: unknown; }`;
  expect(warningsOf(models)).toEqual([]);
});
