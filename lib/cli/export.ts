import { defineCommand, UsageError } from '../tools/command/command';
import { interruptible } from '../tools/command/conduct';
import { counted, note, report, showProgress } from '../tools/command/terminal';
import { exportData, exportPathProblem } from '../tools/transfer/export-data';
import { CONNECTION_FLAGS, CONNECTION_USAGE, withDatabase } from './connect';
import { writeOutput } from './output';

const CHUNK_CHARACTERS = 256 * 1024;

/** `kindling export`: writes documents as JSON Lines. */
export const exportCommand = defineCommand({
  usage: `Usage: kindling export [PATH] [--out FILE]

Prints the whole database, or a collection or document with all that is under it, one document a line.

Options:
  --out FILE          Write to this new file. An existing one is never overwritten
  --json              With --out, print { file, documents }
${CONNECTION_USAGE}`,
  flags: { ...CONNECTION_FLAGS, out: { type: 'string' }, json: { type: 'boolean' } },
  maxArguments: 1,
  async run(flags, [path]: (string | undefined)[]) {
    const { out, json } = flags;
    const problem = path === undefined ? undefined : exportPathProblem(path);
    if (problem) throw new UsageError(`Cannot export: ${problem}.`);

    await withDatabase(flags, async (db) => {
      let documents = 0;
      async function* chunks(signal: AbortSignal): AsyncGenerator<string> {
        let chunk = '';
        for await (const line of exportData(db, path, { signal })) {
          documents++;
          if ((chunk += `${line}\n`).length < CHUNK_CHARACTERS) continue;
          if (out !== undefined || !process.stdout.isTTY)
            showProgress(() => `Exported ${counted(documents, 'document')}`);
          yield chunk;
          chunk = '';
        }
        yield chunk;
      }
      const advice = out === undefined ? 'The export is not complete.' : `${out} was not written.`;
      await interruptible((signal) => writeOutput(out, chunks(signal)), advice);
      const summary = `Exported ${counted(documents, 'document')}`;
      if (out === undefined) note(`${summary}.`);
      else report(json, { file: out, documents }, `${summary} to ${out}.`);
    });
  },
});
