import { countFlag, defineCommand, UsageError } from '../tools/command/command';
import { interruptible } from '../tools/command/conduct';
import { counted, note, report, showProgress } from '../tools/command/terminal';
import { inferModels, type InferResult } from '../tools/infer/infer-models';
import { pathProblem } from '../values/resource-path';
import { CONNECTION_FLAGS, CONNECTION_USAGE, withDatabase } from './connect';
import { writeOutput } from './output';

/** `kindling infer`: writes models for the data that a database holds. */
export const infer = defineCommand({
  usage: `Usage: kindling infer [COLLECTION…] [--sample N] [--out FILE]

Prints a TypeScript file with a model for each collection, or for those named, and for their subcollections.

Options:
  --sample N          How many documents to read for each model. Default: 1000
  --out FILE          Write to this new file. An existing one is never overwritten
  --json              Print { source, reads }, or with --out { file, reads }
${CONNECTION_USAGE}`,
  flags: { ...CONNECTION_FLAGS, sample: { type: 'string' }, out: { type: 'string' }, json: { type: 'boolean' } },
  maxArguments: Infinity,
  async run(flags, paths) {
    const { out, json } = flags;
    const sample = countFlag('sample', flags.sample);
    const problem = paths.map((path) => pathProblem(path, 'collection')).find(Boolean);
    if (problem) throw new UsageError(`Cannot infer models: ${problem}.`);
    const collections = paths.length === 0 ? undefined : paths;
    const onProgress = ({ collection, reads }: { collection: string; reads: number }): void =>
      showProgress(() => `${counted(reads, 'read')}, now in ${collection}`);

    await withDatabase(flags, async (db) => {
      let result: InferResult | undefined;
      // As a generator, it reads nothing until the file is known to be writable.
      async function* text(signal: AbortSignal): AsyncGenerator<string> {
        result = await inferModels(db, { collections, sample, signal, onProgress });
        note(`Inferred ${counted(result.source.match(/^@Collection\(/gm)?.length ?? 0, 'model')}.`);
        yield json && out === undefined ? `${JSON.stringify(result, undefined, 2)}\n` : result.source;
      }
      await interruptible((signal) => writeOutput(out, text(signal)), 'Nothing was written.');
      if (out !== undefined) report(json, { file: out, reads: result?.reads }, `Wrote ${out}.`);
    });
  },
});
