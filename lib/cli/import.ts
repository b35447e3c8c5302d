import { defineCommand, UsageError } from '../tools/command/command';
import { confirm, interruptible, mustAsk } from '../tools/command/conduct';
import { counted, report, showProgress } from '../tools/command/terminal';
import { importAfter } from '../tools/transfer/import-data';
import { CONNECTION_FLAGS, CONNECTION_USAGE, withDatabase } from './connect';

/** `kindling import`: writes the documents of an export. */
export const importCommand = defineCommand({
  usage: `Usage: kindling import PATH [--yes]

Writes the documents of a file from "kindling export", of a folder that Google's tools exported, or with "-" of
standard input. Each replaces the document at its path. All are checked before any is written.

Options:
  -y, --yes           Do not ask first
  --json              Print { documents }
${CONNECTION_USAGE}`,
  flags: { ...CONNECTION_FLAGS, yes: { type: 'boolean', short: 'y' }, json: { type: 'boolean' } },
  maxArguments: 1,
  async run(flags, [path]) {
    if (!path) throw new UsageError('Give the path of the file or folder to import.');
    const onProgress = ({ checked, written }: { checked: number; written: number }): void =>
      showProgress(() =>
        written === 0 ? `Checked ${counted(checked, 'document')}` : `Wrote ${written} of ${checked}`,
      );

    await withDatabase(flags, async (db, target) => {
      mustAsk(target, flags.yes);
      const agree = (count: number): Promise<void> =>
        confirm(target, flags.yes, `Write ${counted(count, 'document')}, replacing any at the same paths,`);
      const result = await interruptible(
        (signal) => importAfter(agree, db, path === '-' ? process.stdin : path, { signal, onProgress }),
        'Some documents may have been written. Import again to write them all.',
      );
      report(flags.json, result, `Imported ${counted(result.documents, 'document')}.`);
    });
  },
});
